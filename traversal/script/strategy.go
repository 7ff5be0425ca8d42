package script

import (
	"slices"
	"strings"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// strategyNames are offered for completion. The planner decides which exist.
var strategyNames = strings.Fields(`EdgeLabelVerificationStrategy ElementIdStrategy OptionsStrategy PartitionStrategy
	ProductiveByStrategy ReadOnlyStrategy ReservedKeysVerificationStrategy SeedStrategy SubgraphStrategy`)

const computerStrategyName = "VertexProgramStrategy"

func isStrategy(name string) bool {
	return strings.HasSuffix(name, "Strategy") && 'A' <= name[0] && name[0] <= 'Z'
}

// newStrategy is new SeedStrategy(seed: 1).
func newStrategy(name string, args []any) (any, error) {
	strategy := &bytecode.Strategy{Name: name, Config: structure.NewMap(0)}
	if len(args) == 0 {
		return strategy, nil
	}
	if name == "SeedStrategy" && accepts("Integer", args) {
		return configure(strategy, "seed", args)
	}
	config, ok := args[0].(*structure.Map)
	if !ok || len(args) > 1 {
		return nil, wrongArguments(name, "key:value...", args)
	}
	strategy.Config = config
	return strategy, nil
}

// configure is a method of a strategy's builder. The strategy is its own builder.
func configure(s *bytecode.Strategy, option string, args []any) (any, error) {
	if err := checkData(args); err != nil {
		return nil, err
	}
	var value any = true
	switch option {
	case "create":
		return s, nil
	case "with", "configure":
		if !accepts("String Object?", args) {
			return nil, wrongArguments(option, "String Object?", args)
		}
		option, args = args[0].(string), args[1:]
	case "reservedKeys":
		option = "keys"
	case "readPartitions", "productiveKeys":
		if accepts("String...", args) {
			args = []any{slices.Clone(args)}
		}
	}
	if len(args) > 1 {
		return nil, wrongArguments(option, "Object?", args)
	}
	if len(args) == 1 {
		value = args[0]
	}
	config := structure.NewMap(1)
	if s.Config != nil {
		config = s.Config.Clone()
	}
	config.Put(option, value)
	return &bytecode.Strategy{Name: s.Name, Config: config}, nil
}

// computerStrategy reads the arguments of withComputer().
func computerStrategy(args []any) (any, error) {
	if len(args) == 0 {
		return newStrategy(computerStrategyName, nil)
	}
	if !accepts(computerStrategyName, args) {
		return nil, wrongArguments("withComputer", "Computer?", args)
	}
	return args[0], nil
}
