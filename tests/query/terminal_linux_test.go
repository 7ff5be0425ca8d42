package query

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

// terminal is the keyboard and the screen of a prompt on a pseudo-terminal.
type terminal struct {
	t      *testing.T
	master *os.File
	wait   func() error

	mu     sync.Mutex
	screen string // what has been printed and not yet expected
}

func openPrompt(t *testing.T, args ...string) *terminal {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR|syscall.O_NOCTTY, 0)
	check(err)
	check(unix.IoctlSetPointerInt(int(master.Fd()), unix.TIOCSPTLCK, 0))
	check(unix.IoctlSetWinsize(int(master.Fd()), unix.TIOCSWINSZ, &unix.Winsize{Row: 24, Col: 200}))
	number, err := unix.IoctlGetInt(int(master.Fd()), unix.TIOCGPTN)
	check(err)
	slave, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|syscall.O_NOCTTY, 0)
	check(err)
	defer slave.Close()

	cmd := harness.Command(t, append([]string{"query"}, args...)...)
	cmd.Env = append(cmd.Environ(), "TERM=xterm")
	cmd.Stdin, cmd.Stdout, cmd.Stderr = slave, slave, slave
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	check(cmd.Start())
	term := &terminal{t: t, master: master, wait: cmd.Wait}
	go func() { // until the prompt exits
		defer master.Close()
		for buffer := make([]byte, 4096); ; {
			n, err := master.Read(buffer)
			if err != nil {
				return
			}
			term.mu.Lock()
			term.screen += string(buffer[:n])
			term.mu.Unlock()
		}
	}()
	term.press("", "gremlin> ")
	return term
}

// press types keys, and waits for each text to appear in turn.
func (term *terminal) press(keys string, texts ...string) {
	term.t.Helper()
	if _, err := term.master.WriteString(keys); err != nil {
		term.t.Fatal(err)
	}
	for _, text := range texts {
		harness.Eventually(term.t, fmt.Sprintf("%q after %q", text, keys), func() bool {
			term.mu.Lock()
			defer term.mu.Unlock()
			_, rest, found := strings.Cut(term.screen, text)
			if found {
				term.screen = rest
			}
			return found
		})
	}
}

func (term *terminal) quit() {
	term.press("\x04")
	if err := term.wait(); err != nil {
		term.t.Errorf("the prompt ended with %v", err)
	}
}

func TestThePrompt(t *testing.T) {
	const ctrlC, up, prompt = "\x03", "\x1b[A", "gremlin> "
	server := harness.Start(t)
	admin := server.Dial(t, client.Options{})
	running := func(want int) func() bool {
		return func() bool { return len(harness.Eval(t, admin, "g.call('hgraph.query.list')")) == want }
	}
	args := []string{"--url", server.URL, "--query-timeout", "1h", "--history-file", filepath.Join(t.TempDir(), "new", "history")}

	term := openPrompt(t, args...)
	term.press("x = 20\r", "==>20", prompt)
	term.press("g.inject(x).\r", "...> ")
	term.press("asStr\t).concat('!')\r", "==>20!", prompt)
	term.press("g.V(\r", "...> ")
	term.press(ctrlC, prompt)
	term.press(endless + "\r")
	harness.Eventually(t, "the query's start", running(1))
	term.press(ctrlC, "interrupted", prompt)
	harness.Eventually(t, "the query's end", running(0))
	term.press("x + 1\r", "==>21", prompt)
	term.press("6 * 7\r", "==>42", prompt)
	term.quit()

	term = openPrompt(t, args...)
	term.press(up+"\r", "==>42", prompt)
	term.quit()
}
