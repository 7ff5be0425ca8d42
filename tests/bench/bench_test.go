package main

import (
	"bytes"
	"encoding/xml"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestSocialGraphIsRepeatableAndSkewed(t *testing.T) {
	open := func() *dataset {
		d, err := openDataset("social-50k", &settings{out: t.TempDir()})
		if err != nil {
			t.Fatal(err)
		}
		return d
	}
	d := open()
	if d.vertices != 5000 || d.edges != 50000 {
		t.Errorf("%d vertices and %d edges", d.vertices, d.edges)
	}
	if !reflect.DeepEqual(d.samples, open().samples) {
		t.Error("two runs draw different samples")
	}
	starts := map[string]bool{}
	for _, s := range d.samples {
		starts[s.start] = true
	}
	if len(starts) != len(d.samples) {
		t.Errorf("%d samples have %d starts", len(d.samples), len(starts))
	}

	vertices, err := d.read()
	if err != nil {
		t.Fatal(err)
	}
	keys := map[string]bool{}
	var in []float64
	for _, v := range vertices {
		keys[v.key], in = true, append(in, float64(v.in))
	}
	if len(keys) != len(vertices) {
		t.Errorf("%d vertices have %d keys", len(vertices), len(keys))
	}
	if median, most := quantile(in, 0.5), slices.Max(in); most < 100*median {
		t.Errorf("the greatest in-degree is %v and the median %v", most, median)
	}
}

func sampleResult() *graphResult {
	g := &graphResult{Name: "air-routes", Servers: []serverResult{
		{Name: embedded, PeakMemory: 100 << 20, FirstAnswer: time.Second},
		{Name: tinkerGraph, PeakMemory: 1000 << 20, FirstAnswer: 8 * time.Second},
	}}
	for _, row := range []struct {
		workload   string
		kind       kind
		ours, peer float64
	}{{"inject", floor, 1, 100}, {"a", reads, 200, 100}, {"b", reads, 3200, 100}, {"c", reads, 50, 0}} {
		for server, rate := range map[string]float64{embedded: row.ours, tinkerGraph: row.peer} {
			g.Measurements = append(g.Measurements, measurement{
				Workload: row.workload, Kind: row.kind, Server: server, Clients: 1, figures: figures{Queries: int(rate), Rate: rate},
			})
		}
	}
	return g
}

func TestVerdict(t *testing.T) {
	g := sampleResult()
	c := g.comparisons()[0]
	if v := g.judge(c, 1); math.Abs(v.mean-8) > 1e-9 || v.least != 2 || v.counted != 2 || !v.meets(5) || v.meets(9) {
		t.Errorf("verdict %+v", v)
	}
	c.ours, c.peer = c.peer, c.ours
	if v := g.judge(c, 1); !v.forfeited || v.meets(0.01) {
		t.Errorf("the other way round, verdict %+v", v)
	}
}

func TestReport(t *testing.T) {
	g := sampleResult()
	var markdown, chart bytes.Buffer
	(&report{Clients: []int{1}, Graphs: []*graphResult{g}}).writeMarkdown(&markdown)
	for _, want := range []string{
		"| Embedded, reads, 1 client | tinkergraph | 5x | 8x | 2x a | 2 of 3 | yes |",
		"| Embedded, less memory | tinkergraph | 5x | 10x |  |  | yes |",
		"| Embedded, sooner to a first answer | tinkergraph | 20x | 8x |  |  | no |",
	} {
		if !strings.Contains(markdown.String(), want) {
			t.Errorf("no line %q in\n%s", want, &markdown)
		}
	}

	g.writeChart(&chart, []int{1})
	var svg struct {
		Texts []string `xml:"text"`
	}
	if err := xml.Unmarshal(chart.Bytes(), &svg); err != nil || !slices.Contains(svg.Texts, "32") {
		t.Errorf("the chart has the texts %q, error %v", svg.Texts, err)
	}
}

func TestBadFlagsAreNamed(t *testing.T) {
	for arguments, want := range map[string]string{
		"-servers nope":       `unknown server "nope"`,
		"-workloads nope":     `unknown workload "nope"`,
		"-clients 0":          "not a number of clients",
		"-url other=ws://a/b": "-url needs -graphs",
		"-url other=ws://a#b": "not a process id",
	} {
		if _, err := parseFlags(strings.Fields(arguments)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v", arguments, err)
		}
	}
}
