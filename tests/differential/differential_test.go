package differential

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/tests/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const (
	queriesPerWorld  = 50
	mostDisagreement = 40
)

func setting(t *testing.T, name string, fallback uint64) uint64 {
	text := os.Getenv(name)
	if text == "" {
		return fallback
	}
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		t.Fatalf("$%s: %v", name, err)
	}
	return n
}

// unoptimized turns off the reference's rewrites, which are meant never to change an answer.
const unoptimized = `g.withoutStrategies(AdjacentToIncidentStrategy, ByModulatorOptimizationStrategy, CountStrategy,
	EarlyLimitStrategy, FilterRankingStrategy, IdentityRemovalStrategy, IncidentToAdjacentStrategy, InlineFilterStrategy,
	LazyBarrierStrategy, MatchPredicateStrategy, PathRetractionStrategy, RepeatUnrollStrategy)`

// referenceCrashes are how the reference fails on sound traversals: substring(-1)
// of an empty string, skip(local, 1) of an empty map, and comparing traversers of null.
var referenceCrashes = []string{"/ by zero", "Illegal initial capacity", `because "this.t" is null`}

// verdict is how a subject's answer stands to the reference's.
type verdict uint8

const (
	agreed verdict = iota
	// excused: the reference crashes, or gives hgraphd's answer only when asked the same in plainer words.
	excused
	disagreed
)

func judge(reference, s *subject, w world, q query, want answer) verdict {
	got := s.ask(w, q)
	if got.agrees(want, q) {
		return agreed
	}
	crashed := func(text string) bool { return strings.Contains(want.err.Error(), text) }
	if want.err != nil && slices.ContainsFunc(referenceCrashes, crashed) {
		return excused
	}
	plain := q
	plain.text = unoptimized + strings.ReplaceAll(q.text[1:], reducingLocal, "flatMap(")
	if other := reference.ask(w, plain); got.agrees(other, q) {
		return excused
	}
	return disagreed
}

func TestAgainstTheReference(t *testing.T) {
	reference := startReference(t)
	harness.Backends(t, func(t *testing.T, storageURL string) {
		reference.t = t
		first, count := setting(t, "TEST_SEED", 0), setting(t, "TEST_TRAVERSALS", 3000)
		if strings.HasPrefix(storageURL, "hbase:") {
			count /= 5
		} else {
			storageURL = "memory:"
		}
		subjects := startSubjects(t, storageURL)
		var answered, empty, refused, excuses, disagreements int
		for seed := first; seed < first+count && disagreements < mostDisagreement; seed++ {
			w, q := newWorld(seed/queriesPerWorld), generate(seed, nil)
			want := reference.ask(w, q)
			switch {
			case want.err != nil:
				refused++
			case len(want.results) == 0:
				empty++
			default:
				answered++
			}
			worst := agreed
			for _, s := range subjects {
				if worst = max(worst, judge(reference, s, w, q, want)); worst == disagreed {
					disagreements++
					t.Errorf("\n%s", shrink(reference, s, w, seed))
					break
				}
			}
			if worst == excused {
				excuses++
			}
		}
		t.Logf("%d traversals had results, %d had none and %d failed; the reference was at fault on %d",
			answered, empty, refused, excuses)
		if count >= 500 && answered < empty+refused {
			t.Error("too few traversals have results for the comparison to mean much")
		}
	})
}

// shrink leaves out steps and facts while the disagreement lasts, and returns
// it as a case for traversal/exec/testdata.
func shrink(reference, s *subject, w world, seed uint64) string {
	disagrees := func(w world, q query) bool { return judge(reference, s, w, q, reference.ask(w, q)) == disagreed }
	var omit []uint64
	q := generate(seed, nil)
	for shorter := true; shorter; {
		shorter = false
		for _, slot := range q.slots {
			fewer := append(slices.Clip(omit), slot)
			if trial := generate(seed, fewer); len(trial.text) < len(q.text) && disagrees(w, trial) {
				q, omit, shorter = trial, fewer, true
			}
		}
	}
	for _, elements := range []bool{true, false} {
		for i := len(w) - 1; i >= 0; i-- {
			if i < len(w) && (w[i].key == "") == elements && disagrees(w.without(i), q) {
				w = w.without(i)
			}
		}
	}
	return report(s, w, seed, q, reference.ask(w, q), s.ask(w, q))
}

func report(s *subject, w world, seed uint64, q query, want, got answer) string {
	var text strings.Builder
	fmt.Fprintf(&text, "# Seed %d, %s: got %.600s\n", seed, s.name, got.describe(q))
	if s.staged {
		committed, pending := w.staged()
		fmt.Fprintf(&text, "# Committed: %q\n# Pending: %q\n", committed, pending)
	}
	if !slices.Equal(got.graph, want.graph) {
		fmt.Fprintf(&text, "# The graph is then %s\n# and should be %s\n", got.graph, want.graph)
	}
	fmt.Fprintf(&text, "# With types, want %.600s\ngraph> %s\ngremlin> %s\n", want.describe(q), strings.Join(w.whole(), ""), q.text)
	if want.err != nil {
		fmt.Fprintf(&text, "!!>%.200s\n", want.err)
	}
	marker := "~~>"
	if q.sorted {
		marker = "==>"
	}
	for _, result := range want.results {
		text.WriteString(marker + structure.Format(result) + "\n")
	}
	return text.String()
}

func (a answer) describe(q query) string {
	if a.err != nil {
		return "the error " + strings.Join(strings.Fields(a.err.Error()), " ")
	}
	return "[" + strings.Join(a.lines(q), ", ") + "]"
}

// TestAnswersAreComparedStrictly guards against a comparison that cannot fail.
func TestAnswersAreComparedStrictly(t *testing.T) {
	one, two := int32(1), int32(2)
	for _, c := range []struct {
		a, b  []any
		q     query
		agree bool
	}{
		{[]any{one, two}, []any{two, one}, query{}, true},
		{[]any{one, two}, []any{two, one}, query{sorted: true}, false},
		{[]any{one, one, two}, []any{one, two, two}, query{}, false},
		{[]any{one}, []any{int64(1)}, query{}, false},
		{[]any{[]any{one, two}}, []any{[]any{two, one}}, query{}, false},
		{[]any{[]any{one, two}}, []any{[]any{two, one}}, query{open: true}, true},
	} {
		if got := (answer{results: c.a}).agrees(answer{results: c.b}, c.q); got != c.agree {
			t.Errorf("%v and %v under %+v: agree is %v", c.a, c.b, c.q, got)
		}
	}
}
