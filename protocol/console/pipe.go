package console

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/hgraphd/hgraphd/traversal/script"
)

// lookAhead is how long a whole statement waits for a next line that starts with
// a dot. A program that writes a statement and waits for its results pays this.
const lookAhead = 250 * time.Millisecond

type line struct {
	text string
	err  error
}

// Pipe runs the statements of a file or a pipe. It fails if any of them did.
func (p *Prompt) Pipe(ctx context.Context, in io.Reader) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	lines := make(chan line, 1)
	go func() {
		for reader := bufio.NewReader(in); ctx.Err() == nil; {
			text, err := reader.ReadString('\n')
			if text != "" {
				err = nil // it comes again with the next read
			}
			select {
			case lines <- line{strings.TrimRight(text, "\r\n"), err}:
			case <-ctx.Done():
			}
		}
	}()
	failures, err := p.loop(ctx, p.statements(lines), false)
	if err == nil && failures > 0 {
		err = fmt.Errorf("%d of the statements failed", failures)
	}
	return err
}

// statements joins lines into statements.
func (p *Prompt) statements(lines <-chan line) input {
	var ahead *line
	return func(ctx context.Context) (string, error) {
		var text strings.Builder
		for {
			sofar := strings.TrimSuffix(text.String(), "\n")
			if ahead == nil {
				var patience <-chan time.Time
				if sofar != "" && len(lines) == 0 {
					patience = time.After(lookAhead)
				}
				select {
				case next := <-lines:
					ahead = &next
				case <-patience:
					if !incomplete(sofar) {
						return sofar, nil
					}
					continue
				case <-p.Interrupts:
					return "", ErrInterrupted
				case <-ctx.Done():
					return "", ErrInterrupted
				}
			}
			if ahead.err != nil && (sofar == "" || !errors.Is(ahead.err, io.EOF)) {
				return "", ahead.err
			}
			if ahead.err != nil || !script.IsBlank(sofar) && !continues(sofar, ahead.text) {
				return sofar, nil
			}
			if strings.HasPrefix(ahead.text, ":") && script.IsBlank(sofar) {
				text.Reset()
			}
			text.WriteString(ahead.text + "\n")
			ahead = nil
		}
	}
}

// continues reports whether a line belongs to the statement before it. It parses
// only when it must, since a statement may have thousands of lines.
func continues(statement, next string) bool {
	if strings.HasPrefix(statement, ":") {
		return false
	}
	return script.IsBlank(next) || strings.HasPrefix(strings.TrimSpace(next), ".") || incomplete(statement)
}
