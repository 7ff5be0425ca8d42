package console

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/peterh/liner"

	"github.com/hgraphd/hgraphd/traversal/plan"
	"github.com/hgraphd/hgraphd/traversal/script"
)

// Interact reads statements from the terminal, with editing and completion. It
// keeps their history in a file, unless historyFile is empty.
func (p *Prompt) Interact(ctx context.Context, historyFile string) error {
	editor := liner.NewLiner()
	defer editor.Close()
	editor.SetCtrlCAborts(true)
	editor.SetMultiLineMode(true)
	editor.SetTabCompletionStyle(liner.TabPrints)
	editor.SetWordCompleter(complete)
	if history, err := os.ReadFile(historyFile); err == nil {
		_, _ = editor.ReadHistory(bytes.NewReader(history)) // a damaged history gives what it can
	}
	_, err := p.loop(ctx, func(ctx context.Context) (string, error) {
		text, err := readStatement(ctx, editor)
		if err != nil {
			fmt.Fprintln(p.Out)
			return "", err
		}
		for len(p.Interrupts) > 0 { // one that came too late for the last statement
			<-p.Interrupts
		}
		for _, entry := range historyEntries(text) {
			editor.AppendHistory(entry)
		}
		if historyFile != "" {
			if err := saveHistory(editor, historyFile); err != nil {
				fmt.Fprintln(p.Errors, "the history is not being saved:", err)
				historyFile = ""
			}
		}
		return text, nil
	}, true)
	return err
}

// readStatement reads lines until they are complete. Ctrl-C starts again.
func readStatement(ctx context.Context, editor *liner.State) (string, error) {
	var lines []string
	for {
		prompt := "gremlin> "
		if lines != nil {
			prompt = "    ...> "
		}
		typed := make(chan line, 1)
		go func() { // a read of the terminal cannot be cancelled; the process ends instead
			text, err := editor.Prompt(prompt)
			typed <- line{text, err}
		}()
		select {
		case <-ctx.Done():
			return "", ErrInterrupted
		case next := <-typed:
			if errors.Is(next.err, liner.ErrPromptAborted) {
				lines = nil
				continue
			}
			lines = append(lines, next.text)
			if text := strings.Join(lines, "\n"); next.err != nil || !incomplete(text) {
				return text, next.err
			}
		}
	}
}

// historyEntries joins a statement's lines, unless that could change its meaning.
func historyEntries(text string) []string {
	lines := strings.Split(text, "\n")
	for i := range lines {
		lines[i] = strings.TrimSpace(lines[i])
		if i < len(lines)-1 && (strings.Contains(lines[i], "//") || !strings.ContainsAny(lines[i][max(len(lines[i])-1, 0):], ".,([")) {
			return strings.Split(text, "\n")
		}
	}
	return slices.DeleteFunc([]string{strings.Join(lines, "")}, func(entry string) bool { return entry == "" })
}

func saveHistory(editor *liner.State, file string) error {
	var history bytes.Buffer
	if _, err := editor.WriteHistory(&history); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(file), 0o700); err != nil {
		return err
	}
	return os.WriteFile(file, history.Bytes(), 0o600)
}

var sourceMethods = strings.Fields(`V E addV addE mergeV mergeE inject io call union tx
	with withBulk withComputer withPath withSack withSideEffect withStrategies withoutStrategies`)

// complete offers the names that may stand where the cursor is, which it counts in runes.
func complete(text string, cursor int) (head string, completions []string, tail string) {
	runes := []rune(text)
	before, tail := string(runes[:cursor]), string(runes[cursor:])
	head = strings.TrimRightFunc(before, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) })
	var calls, words []string
	switch {
	case head == ":":
		words = []string{"format", "help", "quit"}
	case head == ":format ":
		words = Formats()
	case strings.HasSuffix(head, "'") || strings.HasSuffix(head, `"`):
	case head == "g." || strings.HasSuffix(head, " g."):
		calls = sourceMethods
	case strings.HasSuffix(head, "."):
		calls = slices.Concat(plan.StepNames(), script.Terminals())
	default:
		calls, words = plan.StepNames(), script.Names()
	}
	for _, name := range slices.Concat(calls, words) {
		if strings.HasPrefix(name, before[len(head):]) {
			if !slices.Contains(words, name) {
				name += "("
			}
			completions = append(completions, name)
		}
	}
	slices.Sort(completions)
	return head, slices.Compact(completions), tail
}
