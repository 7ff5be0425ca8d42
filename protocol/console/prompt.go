package console

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/traversal/script"
)

// Prompt runs statements one after another in one session, so that they share
// variables. An error ends only its statement.
type Prompt struct {
	Printer
	Errors io.Writer
	// Dial opens a session that commits each request. It is called again if the connection is lost.
	Dial func(context.Context) (*client.Client, error)
	// Interrupts cancel the running statement.
	Interrupts <-chan os.Signal

	client *client.Client
}

// ErrInterrupted is returned for a statement that the user cancelled.
var ErrInterrupted = errors.New("interrupted")

const help = `Type a Gremlin script. It runs once its brackets are closed and it does not end in a dot.
Each one commits by itself, except between g.tx().begin() and g.tx().commit().
Tab completes a name. Ctrl-C cancels. Ctrl-D quits.
  :format console|table|json|csv   change how results are printed
  :help                            print this
  :quit                            leave
`

// input gives one statement at a time, and io.EOF at the end.
type input func(context.Context) (string, error)

// incomplete reports whether another line could finish the text.
func incomplete(text string) bool {
	if strings.HasSuffix(text, `\`) {
		return true
	}
	_, err := script.Compile(text, script.Groovy, script.Limits{})
	syntax, ok := errors.AsType[*script.Error](err)
	return ok && syntax.Incomplete
}

// loop runs the statements, and counts those that fail. An interrupt ends it
// unless someone is typing.
func (p *Prompt) loop(ctx context.Context, next input, typed bool) (failures int, err error) {
	if p.client, err = p.Dial(ctx); err != nil {
		return 0, err
	}
	defer p.hangUp()
	for {
		text, err := next(ctx)
		if errors.Is(err, io.EOF) {
			return failures, nil
		} else if err != nil {
			return failures, err
		}
		switch command, argument, _ := strings.Cut(strings.TrimSpace(text), " "); {
		case command == ":quit" || command == ":q" || command == ":exit" || command == ":x":
			return failures, nil
		case command == ":help" || command == ":h":
			_, err = io.WriteString(p.Out, help)
		case command == ":format":
			err = p.Format.Set(strings.TrimSpace(argument))
		case strings.HasPrefix(command, ":"):
			err = fmt.Errorf("%s is not a command: :help lists them", command)
		case !script.IsBlank(text):
			err = p.run(ctx, text)
		}
		if ctx.Err() != nil || !typed && errors.Is(err, ErrInterrupted) {
			return failures, ErrInterrupted
		}
		if err != nil {
			failures++
			fmt.Fprintln(p.Errors, "error:", escape(err.Error(), "\n\t"))
		}
	}
}

func (p *Prompt) run(ctx context.Context, text string) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	watched := make(chan struct{})
	go func() {
		defer close(watched)
		select {
		case <-p.Interrupts:
			cancel()
		case <-ctx.Done():
		}
	}()
	defer func() {
		if err != nil && ctx.Err() != nil {
			err = ErrInterrupted
		}
		cancel()
		<-watched
	}()
	if p.client == nil {
		if p.client, err = p.Dial(ctx); err != nil {
			return err
		}
	}
	err = p.Query(ctx, p.client, text)
	if _, answered := errors.AsType[*client.Error](err); err != nil && !answered && ctx.Err() == nil {
		p.hangUp()
		return fmt.Errorf("%w; the session's variables and any open transaction are gone", err)
	}
	return err
}

func (p *Prompt) hangUp() {
	if p.client != nil {
		_ = p.client.Close() // there is nothing left to save
		p.client = nil
	}
}
