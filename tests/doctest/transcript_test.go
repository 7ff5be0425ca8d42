package doctest

import (
	"reflect"
	"testing"
)

func TestParse(t *testing.T) {
	page := "```sh\ngremlin> not run\n```\n```gremlin\ngremlin> g.V().\n  count()\n==>1\n==>{a=1,\n    b=2}\n\ngremlin> x\nerror: no x\n```\n==>prose"
	got, err := parse(page)
	want := []example{
		{line: 5, script: "g.V().\n  count()", want: []string{"==>1", "==>{a=1, b=2}"}},
		{line: 11, script: "x", want: []string{"error: no x"}},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
	for _, bad := range []string{"```gremlin\ng.V()\n```", "```gremlin\ngremlin> g.V()\nv[1]\n```"} {
		if _, err := parse(bad); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}

func TestMatches(t *testing.T) {
	e := example{want: []string{"==>v[1]", "==>{cursor=...}"}}
	if !e.matches([]string{"==>v[1]", "==>{cursor=AbC}"}) {
		t.Error("the wanted lines do not match")
	}
	for _, printed := range [][]string{{"==>v[1]"}, {"==>v1", "==>{cursor=x}"}, {"==>v[1]", "==>{cursor=x}!"}} {
		if e.matches(printed) {
			t.Errorf("%q matches", printed)
		}
	}
}
