package conformance

import (
	"os"
	"slices"
	"strings"
	"testing"
)

// The statuses of a scenario, as Cucumber names them.
const (
	passed  = "PASSED"
	failed  = "FAILED"
	skipped = "SKIPPED"
)

type outcome struct {
	status, scenario, message string
}

// exceptions returns the scenarios that exceptions.txt lists for a run.
func exceptions(t *testing.T, run string) map[string]bool {
	text, err := os.ReadFile("exceptions.txt")
	if err != nil {
		t.Fatal(err)
	}
	listed, applies := map[string]bool{}, false
	for line := range strings.Lines(string(text)) {
		switch line = strings.TrimSpace(line); {
		case line == "" || line[0] == '#':
		case line[0] == '[':
			runs, reason, _ := strings.Cut(line[1:], "]")
			if reason == "" {
				t.Fatalf("exceptions.txt gives no reason for %s", line)
			}
			applies = runs == "all" || slices.Contains(strings.Fields(runs), run)
		case applies:
			listed[line] = true
		}
	}
	return listed
}

// judge requires that exactly the listed scenarios fail.
func judge(t *testing.T, run string, scenarios int, outcomes []outcome) {
	listed := exceptions(t, run)
	counts := map[string]int{}
	met := map[string]string{} // a few names are used twice; one failure decides
	for _, o := range outcomes {
		if o.status != passed && o.status != skipped {
			o.status = failed
		}
		counts[o.status]++
		if met[o.scenario] != failed {
			met[o.scenario] = o.status
		}
		if o.status == failed && !listed[o.scenario] {
			t.Errorf("%s: %.400s", o.scenario, o.message)
		}
	}
	whole := os.Getenv("TEST_SCENARIOS") == ""
	for scenario := range listed {
		if status := met[scenario]; status == passed || whole && status != failed {
			t.Errorf("%s does not fail: take it out of exceptions.txt", scenario)
		}
	}
	if whole && len(outcomes) != scenarios {
		t.Errorf("%d scenarios ran, not %d", len(outcomes), scenarios)
	}
	t.Logf("%d passed, %d failed, %d left out by the runner", counts[passed], counts[failed], counts[skipped])
}
