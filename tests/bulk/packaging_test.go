package bulk_test

import (
	"io"
	"net/http"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
)

var (
	// selector matches a metric's name in PromQL, with its label matchers.
	selector  = regexp.MustCompile(`\b((?:hgraphd|process|go)_\w+)(\{[^}]*\})?`)
	labelName = regexp.MustCompile(`(\w+)[=!]`)
)

func TestAlertRulesAndDocsNameMetricsThatAreServed(t *testing.T) {
	var rules struct {
		Groups []struct {
			Name  string
			Rules []struct{ Alert, Expr string }
		}
	}
	if err := yaml.Unmarshal([]byte(read(t, filepath.Join(harness.Root(), "packaging/alerts.yml"))), &rules); err != nil || len(rules.Groups) == 0 {
		t.Fatalf("the file has no rules: %v", err)
	}
	harness.Backends(t, func(t *testing.T, storageURL string) {
		metrics := scrape(t, storageURL)
		for _, m := range selector.FindAllStringSubmatch(read(t, filepath.Join(harness.Root(), "docs/operations.md")), -1) {
			wantWords(t, metrics, "# HELP "+m[1]+" ")
		}
		for _, group := range rules.Groups {
			if group.Name == "hgraphd-hbase" && !strings.HasPrefix(storageURL, "hbase:") {
				continue
			}
			for _, rule := range group.Rules {
				selectors := selector.FindAllStringSubmatch(rule.Expr, -1)
				if len(selectors) == 0 && !strings.HasPrefix(rule.Expr, "up{") {
					t.Errorf("%s names no metric", rule.Alert)
				}
				for _, m := range selectors {
					wantSeries(t, metrics, m[1], m[2])
				}
			}
		}
	})
}

// scrape returns the metrics of a server that has had a login and a write.
func scrape(t *testing.T, storageURL string) string {
	s := harness.Start(t, "--storage", storageURL, "--graph", "bulk_alerts", "--users", harness.Users(t, "open sesame", "ann admin"))
	harness.Eval(t, s.Dial(t, client.Options{Graph: "bulk_alerts", User: "ann", Password: "open sesame"}), "g.addV()")
	harness.Eventually(t, "the request is counted", func() bool { return s.Metric(t, "hgraphd_requests_total") > 0 })
	response, err := http.Get(s.HTTP + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func wantSeries(t *testing.T, metrics, name, matchers string) {
	series := regexp.MustCompile(`(?m)^` + name + `[{ ].*`).FindString(metrics)
	if series == "" && (runtime.GOOS == "linux" || !strings.HasPrefix(name, "process_")) {
		t.Errorf("the metric %s is not served", name)
	}
	for _, label := range labelName.FindAllStringSubmatch(matchers, -1) {
		if label[1] != "job" && !strings.Contains(series, label[1]+`="`) {
			t.Errorf("the metric %s has no label %s", name, label[1])
		}
	}
}

func TestShellsCompleteCommandsAndFlags(t *testing.T) {
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		wantWords(t, harness.MustRun(t, "completion", shell), "__complete")
	}
	wantWords(t, harness.MustRun(t, "__complete", "re"), "restore")
	wantWords(t, harness.MustRun(t, "__complete", "load", "--format", ""), "graphml")
}
