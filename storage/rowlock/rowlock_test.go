package rowlock

import (
	"context"
	"errors"
	"testing"

	"go.uber.org/goleak"

	"github.com/hgraphd/hgraphd/storage"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// rows turns "aB" into a shared condition on row a and an exclusive one on row b.
func rows(names string) (conditions []storage.Condition) {
	for _, name := range []byte(names) {
		c := storage.Condition{Check: storage.Equals, Key: []byte{name | 0x20}}
		if name == c.Key[0] {
			c.Check = storage.HasPrefix
		}
		conditions = append(conditions, c)
	}
	return conditions
}

// try returns nil if the locks would have to be waited for.
func try(l *Table, names string) (unlock func()) {
	giveUp := make(chan struct{})
	close(giveUp)
	unlock, _ = l.Lock(context.Background(), rows(names), func() <-chan struct{} { return giveUp })
	return unlock
}

func TestWhatConflicts(t *testing.T) {
	for _, c := range []struct {
		held, asked string
		granted     bool
	}{{"a", "a", true}, {"a", "A", false}, {"A", "a", false}, {"A", "A", false}, {"aB", "aC", true}, {"aB", "Cb", false}, {"A", "", true}} {
		var l Table
		unlock := try(&l, c.held)
		second := try(&l, c.asked)
		if (second != nil) != c.granted {
			t.Errorf("%q while %q is held: granted is %v", c.asked, c.held, second != nil)
		}
		if unlock(); second != nil {
			second()
		}
	}
}

func TestSharedHoldersDoNotOvertake(t *testing.T) {
	var l Table
	unlock := try(&l, "a")
	waiting, granted := make(chan struct{}), make(chan func())
	go func() {
		unlock, _ := l.Lock(t.Context(), rows("A"), func() <-chan struct{} { close(waiting); return nil })
		granted <- unlock
	}()
	<-waiting
	if try(&l, "a") != nil {
		t.Error("a shared lock was granted ahead of a waiting exclusive one")
	}
	unlock()
	(<-granted)()
}

func TestOneThatGivesUpLetsNobodyPast(t *testing.T) {
	var l Table
	unlock := try(&l, "A")
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	never := func() <-chan struct{} { return nil }
	if _, err := l.Lock(ended, rows("A"), never); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled wait returned %v", err)
	}
	if try(&l, "a") != nil {
		t.Error("a lock was granted while the first is held")
	}
	unlock()
	unlock, err := l.Lock(t.Context(), rows("A"), never)
	if err != nil {
		t.Fatal(err)
	}
	if unlock(); len(l.rows) != 0 {
		t.Errorf("%d rows are remembered with no lock held", len(l.rows))
	}
}
