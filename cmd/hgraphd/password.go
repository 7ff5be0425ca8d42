package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"
)

const passwordFileUsage = "read the password from this `FILE` (- is standard input), instead of $" + passwordVariable + " or a prompt"

// readPassword takes the first line of a file, or else the environment's
// password, or else asks at the terminal: twice, if the password is a new one.
func readPassword(file string, isNew bool) (string, error) {
	if password := os.Getenv(passwordVariable); file == "" && password != "" {
		return password, nil
	}
	interactive := term.IsTerminal(int(os.Stdin.Fd()))
	var text []byte
	var err error
	switch {
	case file == "" && interactive:
		return askPassword(isNew)
	case file == "-" || file == "" && isNew:
		text, err = io.ReadAll(os.Stdin)
	case file != "":
		text, err = os.ReadFile(file)
	default:
		err = errors.New("give it with --password-file or $" + passwordVariable)
	}
	if err != nil {
		return "", fmt.Errorf("reading the password: %w", err)
	}
	line, _, _ := strings.Cut(string(text), "\n")
	return strings.TrimSuffix(line, "\r"), nil
}

func askPassword(confirm bool) (string, error) {
	// In raw mode, Ctrl-C reaches the prompt and ends it with the terminal restored.
	state, err := term.MakeRaw(int(os.Stdin.Fd()))
	if err != nil {
		return "", err
	}
	defer term.Restore(int(os.Stdin.Fd()), state) //nolint:errcheck // nothing more can be done for the terminal
	terminal := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{os.Stdin, os.Stderr}, "")
	password, err := terminal.ReadPassword("Password: ")
	if err != nil {
		return "", fmt.Errorf("reading the password: %w", err)
	}
	if confirm {
		if again, err := terminal.ReadPassword("Again: "); err != nil || again != password {
			return "", errors.New("the two passwords differ")
		}
	}
	return password, nil
}
