package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"github.com/hgraphd/hgraphd/structure/spelling"
)

const (
	configFlag     = "config"
	variablePrefix = "HGRAPHD_"
	// passwordVariable has no flag, since other users can read a command line.
	passwordVariable = variablePrefix + "PASSWORD"
)

// configure gives each flag that is not on the command line the value of its
// environment variable, or else that of its key in the configuration file.
// Afterwards, Changed still means "given on the command line".
func configure(cmd *cobra.Command, environ []string) error {
	flags := cmd.Flags()
	fromEnvironment := map[string]bool{}
	for _, entry := range environ {
		variable, value, _ := strings.Cut(entry, "=")
		if !strings.HasPrefix(variable, variablePrefix) || value == "" {
			continue
		}
		flag := settable(flags, flagName(strings.TrimPrefix(variable, variablePrefix)))
		if flag == nil {
			if err := checkVariable(cmd.Root(), variable); err != nil {
				return err
			}
			continue
		}
		values := []string{value}
		if _, isList := flag.Value.(pflag.SliceValue); isList {
			values = strings.Split(value, ",")
		}
		if err := setDefault(flag, values); err != nil {
			return fmt.Errorf("%s: %w", variable, err)
		}
		fromEnvironment[flag.Name] = true
	}
	if path := flags.Lookup(configFlag).Value.String(); path != "" {
		return readConfig(cmd, path, fromEnvironment)
	}
	return nil
}

func flagName(key string) string { return strings.ToLower(strings.ReplaceAll(key, "_", "-")) }

func variableName(flag string) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// settable returns nil for a flag that does not exist or is no setting.
func settable(flags *pflag.FlagSet, name string) *pflag.Flag {
	if name == "help" || name == "version" {
		return nil
	}
	return flags.Lookup(name)
}

func setDefault(flag *pflag.Flag, values []string) error {
	if flag.Changed {
		return nil
	}
	if list, ok := flag.Value.(pflag.SliceValue); ok {
		for i := range values {
			values[i] = strings.TrimSpace(values[i])
		}
		return list.Replace(values)
	}
	if len(values) != 1 {
		return fmt.Errorf("it takes one value here, not %d: choose with --%s", len(values), flag.Name)
	}
	if err := flag.Value.Set(values[0]); err != nil {
		return fmt.Errorf("invalid value %q: %w", values[0], err)
	}
	return nil
}

// checkVariable refuses a misspelt variable. One that resembles no flag is left
// alone: Kubernetes, for one, sets HGRAPHD_PORT for a service of that name.
func checkVariable(root *cobra.Command, variable string) error {
	known := []string{passwordVariable}
	var collect func(cmd *cobra.Command)
	collect = func(cmd *cobra.Command) {
		for _, name := range flagNames(cmd.LocalFlags()) {
			known = append(known, variableName(name))
		}
		for _, sub := range cmd.Commands() {
			collect(sub)
		}
	}
	collect(root)
	best, distance := spelling.Nearest(variable, known)
	if distance > 0 && distance <= min(2, len(strings.TrimPrefix(variable, variablePrefix))/5) {
		return fmt.Errorf("unknown variable %s: did you mean %s?", variable, best)
	}
	return nil
}

// readConfig applies a file. Every command takes the keys of serve and uses those
// that it has, so that the tools can read the server's file.
func readConfig(cmd *cobra.Command, path string, skip map[string]bool) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return fmt.Errorf("reading the configuration: %w", err)
	}
	var document yaml.Node
	if err := yaml.Unmarshal(text, &document); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if len(document.Content) == 0 || document.Content[0].Tag == "!!null" {
		return nil
	}
	top := document.Content[0]
	if top.Kind != yaml.MappingNode {
		return fmt.Errorf(`%s:%d: the file must hold keys and values, such as "listen: 127.0.0.1:8182"`, path, top.Line)
	}
	known := slices.Concat(flagNames(cmd.Flags()), flagNames(newServeCommand().Flags()))
	known = slices.DeleteFunc(known, func(name string) bool { return name == configFlag })
	seen := map[string]bool{}
	for pair := range slices.Chunk(top.Content, 2) {
		key, name := pair[0], flagName(pair[0].Value)
		if !slices.Contains(known, name) {
			best, _ := spelling.Nearest(name, known)
			return fmt.Errorf("%s:%d: unknown key %q: did you mean %q?", path, key.Line, key.Value, best)
		}
		if seen[name] {
			return fmt.Errorf("%s:%d: the key %q appears twice", path, key.Line, key.Value)
		}
		seen[name] = true
		values, err := scalars(pair[1])
		if flag := cmd.Flags().Lookup(name); err == nil && flag != nil && !skip[name] {
			err = setDefault(flag, values)
		}
		if err != nil {
			return fmt.Errorf("%s:%d: %s: %w", path, key.Line, key.Value, err)
		}
	}
	return nil
}

func scalars(node *yaml.Node) ([]string, error) {
	items := []*yaml.Node{node}
	if node.Kind == yaml.SequenceNode {
		items = node.Content
	}
	values := make([]string, len(items))
	for i, item := range items {
		if item = cmp.Or(item.Alias, item); item.Kind != yaml.ScalarNode || item.Tag == "!!null" {
			return nil, errors.New("it needs a value, or a list of values")
		}
		values[i] = item.Value
	}
	return values, nil
}

func flagNames(flags *pflag.FlagSet) []string {
	var names []string
	flags.VisitAll(func(flag *pflag.Flag) {
		if settable(flags, flag.Name) != nil {
			names = append(names, flag.Name)
		}
	})
	return names
}

func explainFlagError(cmd *cobra.Command, err error) error {
	var unknown *pflag.NotExistError
	if errors.As(err, &unknown) && unknown.GetSpecifiedShortnames() == "" {
		best, _ := spelling.Nearest(unknown.GetSpecifiedName(), flagNames(cmd.Flags()))
		return fmt.Errorf("%w: did you mean --%s?", err, best)
	}
	return fmt.Errorf("%w (see %s --help)", err, cmd.CommandPath())
}
