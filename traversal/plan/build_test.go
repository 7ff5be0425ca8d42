package plan_test

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

func anyBytecode(t *rapid.T, depth int) *bytecode.Bytecode {
	code := &bytecode.Bytecode{}
	for range rapid.IntRange(0, 3).Draw(t, "steps") {
		var args []any
		for range rapid.IntRange(0, 2).Draw(t, "arguments") {
			args = append(args, anyArgument(t, depth))
		}
		code.Add(rapid.SampledFrom(plan.StepNames()).Draw(t, "step"), args...)
	}
	return code
}

func anyArgument(t *rapid.T, depth int) any {
	switch kind := rapid.IntRange(0, 5).Draw(t, "kind"); {
	case kind == 0 && depth > 0:
		return anyBytecode(t, depth-1)
	case kind == 1:
		return rapid.SampledFrom(structure.Tokens()).Draw(t, "token")
	case kind == 2 && depth > 0:
		name := rapid.SampledFrom([]string{"eq", "within", "between", "and", "not", "regex", "typeOf", "nonsense"}).Draw(t, "predicate")
		return &bytecode.P{Name: name, Args: []any{anyArgument(t, depth-1)}[:rapid.IntRange(0, 1).Draw(t, "operands")]}
	}
	return rapid.SampledFrom([]any{
		nil, "", "a", "~id", int32(-1), int64(1 << 62), 0.5, true, []any{}, []any{"a", nil}, []byte{1}, structure.MapOf("a", []any{nil}),
	}).Draw(t, "value")
}

func TestAnyBytecodeGivesAPlanOrAnError(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for range 20 {
			code := anyBytecode(t, 2)
			code.Steps = append([]bytecode.Instruction{{Op: rapid.SampledFrom([]string{"V", "addV", "mergeE"}).Draw(t, "start")}}, code.Steps...)
			p, err := plan.Build(code, plan.Options{})
			if err == nil && p.String() == "" || err != nil && err.Error() == "" {
				t.Fatalf("neither a plan nor a message for %v", code)
			}
		}
	})
}
