package main

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hgraphd/hgraphd/protocol/auth"
)

const rightsHelp = `
A right is GRAPH=LEVEL, or a LEVEL alone for every graph that is not named.
The levels are none, read, write and admin; each includes those before it.`

// userEditor changes one users file.
type userEditor struct {
	path, passwordFile string
}

func newUserCommand() *cobra.Command {
	var e userEditor
	cmd := &cobra.Command{
		Use:   "user",
		Short: "Maintain the file of users, passwords and rights",
		Long:  "Maintain the file that \"hgraphd serve --users\" reads. A running server follows its changes within a second.",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.PersistentFlags().StringVar(&e.path, "users", "", "the users `FILE`")

	add := e.command("add NAME [RIGHT]...", "Add a user, creating the file if need be", cobra.MinimumNArgs(1), e.add)
	add.Example = "  hgraphd user add --users users.yaml ann read g=write"
	grant := e.command("grant NAME RIGHT...", "Change a user's rights", cobra.MinimumNArgs(2), e.grant)
	add.Long, grant.Long = add.Short+".\n"+rightsHelp, grant.Short+".\n"+rightsHelp
	password := e.command("password NAME", "Change a user's password", cobra.ExactArgs(1), e.setPassword)
	for _, sub := range []*cobra.Command{add, password} {
		sub.Flags().StringVar(&e.passwordFile, "password-file", "", passwordFileUsage)
	}
	cmd.AddCommand(add, grant, password,
		e.command("remove NAME", "Remove a user", cobra.ExactArgs(1), e.remove),
		&cobra.Command{Use: "list", Short: "List the users and their rights", Args: cobra.NoArgs, RunE: e.list},
	)
	return cmd
}

func (e *userEditor) read() (*auth.File, error) {
	if e.path == "" {
		return nil, errors.New("name the users file with --users")
	}
	return auth.ReadFile(e.path)
}

// command makes a subcommand that applies a change to the named user.
func (e *userEditor) command(use, short string, args cobra.PositionalArgs, change func(f *auth.File, name string, rights []string) error) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(cmd *cobra.Command, args []string) error {
		adding, name := cmd.Name() == "add", args[0]
		f, err := e.read()
		if adding && errors.Is(err, fs.ErrNotExist) {
			f, err = new(auth.File), nil
		}
		switch {
		case err != nil:
			return err
		case adding && f.Users[name] != nil:
			return fmt.Errorf("%s already has the user %q", e.path, name)
		case !adding && f.Users[name] == nil:
			return fmt.Errorf("%s has no user %q", e.path, name)
		}
		if err := change(f, name, args[1:]); err != nil {
			return err
		}
		return f.Write(e.path)
	}}
}

func (e *userEditor) add(f *auth.File, name string, rights []string) error {
	if err := auth.CheckName(name); err != nil {
		return err
	}
	if f.Users == nil {
		f.Users = map[string]*auth.User{}
	}
	f.Users[name] = new(auth.User)
	if err := e.grant(f, name, rights); err != nil {
		return err
	}
	return e.setPassword(f, name, nil)
}

func (e *userEditor) grant(f *auth.File, name string, rights []string) error {
	user := f.Users[name]
	if user.Rights == nil {
		user.Rights = map[string]auth.Level{}
	}
	for _, right := range rights {
		graph, levelName, named := strings.Cut(right, "=")
		if !named {
			graph, levelName = auth.AllGraphs, right
		}
		var level auth.Level
		if err := level.UnmarshalText([]byte(levelName)); err != nil {
			return err
		}
		user.Rights[graph] = level
	}
	return nil
}

func (e *userEditor) setPassword(f *auth.File, name string, _ []string) error {
	password, err := readPassword(e.passwordFile, true)
	if err != nil {
		return err
	}
	return f.Users[name].SetPassword(password)
}

func (e *userEditor) remove(f *auth.File, name string, _ []string) error {
	delete(f.Users, name)
	return nil
}

func (e *userEditor) list(cmd *cobra.Command, _ []string) error {
	f, err := e.read()
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(f.Users)) {
		line, user := name, f.Users[name]
		for _, graph := range slices.Sorted(maps.Keys(user.Rights)) {
			line += fmt.Sprintf(" %s=%s", graph, user.Access(graph))
		}
		if _, err := fmt.Fprintln(cmd.OutOrStdout(), line); err != nil {
			return err
		}
	}
	return nil
}
