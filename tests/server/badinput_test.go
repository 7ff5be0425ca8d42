package server

import (
	"fmt"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/protocol/graphbinary"
	"github.com/hgraphd/hgraphd/tests/harness"
)

// The status codes here are those that Gremlin Server 3.8.1 sends, where it answers.
func TestBadInput(t *testing.T) {
	s := harness.Start(t)
	conn := dial(t, s)
	id := "\x81" + strings.Repeat("i", 16)
	child := func(list string) string { return `{"@type":"g:Bytecode","@value":{"step":[` + list + `]}}` }
	for _, c := range []struct {
		frame   string
		code    int
		message string
	}{
		{"", 499, "media type"},
		{"\x7fabc", 499, "media type"},
		{framed("a/b", request("eval", "", nil)), 499, `"a/b" is not served`},
		{framed(graphbinary.MediaType, "\x01abc"), 499, "version"},
		{framed(graphbinary.MediaType, id+"\x00\x00\x00\x04ev"), 499, "a length of 4, with 2 bytes left"},
		{framed(graphbinary.MediaType, id+"\x7f\xff\xff\xff"), 499, "a length of 2147483647"},
		{framed(plainJSON, `{"a`), 499, "no closing quote"},
		{framed(plainJSON, `[]`), 499, "must be an object"},
		{framed(plainJSON, `{"op":"eval"}`), 499, "requestId"},
		{framed(plainJSON, request("fly", "", nil)), 498, "[fly]"},
		{framed(plainJSON, request("authentication", "", nil)), 498, "[authentication]"},
		{framed(plainJSON, request("eval", "traversal", nil)), 498, "[eval]"},
		{framed(plainJSON, request("eval", "x", nil)), 499, "OpProcessor requested [x]"},
		{framed(plainJSON, request("eval", "", nil)), 499, "requires a [gremlin] argument"},
		{framed(plainJSON, request("eval", "session", object{"gremlin": "1"})), 499, "requires a [session] argument"},

		{steps(`["V"]`, "gremlin", "g.V()"), 499, "must be Bytecode"},
		{steps(`["V"]`, "aliases", nil), 499, "[aliases]"},
		{steps(`["V"]`, "aliases", object{"g": "nowhere"}), 499, "nowhere"},
		{script("1", "aliases", object{"g": "nowhere"}), 499, "nowhere"},
		{script("1", "batchSize", 0), 499, "[batchSize]"},
		{script("1", "evaluationTimeout", "soon"), 499, "[evaluationTimeout]"},
		{script("1", "bindings", []int{1}), 499, "[bindings]"},
		{script("x", "bindings", object{"x": object{"@type": "g:Order", "@value": "up"}}), 499, `"up"`},

		{steps(`["V"],["fly"]`), 599, "fly"},
		{steps(`["V"],["limit","a"]`), 599, "limit"},
		{steps(`["V"],["range",5,2]`), 599, "range"},
		{steps(`["inject","a"],["math","_ + 1"]`), 500, "Number"},
		{steps(`["inject",1],["repeat",`+child(`["identity"]`)+`],["until",`+child(`["is",2]`)+`]`, "evaluationTimeout", 20), 598, "evaluationTimeout"},
		{steps(`["inject",1],["fail","boo"]`), 595, "boo"},

		{script("g.V().\n  has('a',, 1)"), 597, "line 2, column 11"},
		{script("g.V().fly()"), 597, "fly"},
		{script("nowhere.V()"), 597, "nowhere"},
		{script("1", "language", "cobol"), 597, "cobol"},
		{script("g.inject('a').math('_ + 1')"), 597, "Number"},
		{script(endless, "evaluationTimeout", 20), 598, "evaluationTimeout"},
		{script("g.addV().addV().fail('boo')"), 595, "boo"},
		{script("g.addV().next(); g.addV().property(id, 1).addV().property(id, 1)"), 597, "already exists"},
	} {
		conn.expect(c.frame, c.code, c.message)
		if r := conn.expect(script("1"), 200, ""); r.RequestID != requestID {
			t.Fatalf("after %q, the answer was to %q", c.frame, r.RequestID)
		}
	}
	harness.Expect(t, s.Dial(t, client.Options{}), "g.V().count()", "[0]")
	if panics := s.Metric(t, "hgraphd_protocol_panics_total"); panics > 0 {
		t.Errorf("%v panics", panics)
	}
}

func TestStatusAttributes(t *testing.T) {
	conn := dial(t, harness.Start(t))
	for _, c := range []struct {
		frame           string
		code            int
		attribute, want string
	}{
		{script("1"), 200, "host", "/" + conn.LocalAddr().String()},
		{script("g.V()"), 204, "host", "/" + conn.LocalAddr().String()},
		{script("g.inject(7).fail('boo')"), 595, "failStepMessage", "Traverser> 7"},
		{script("g.inject(7).fail('boo')"), 595, "exceptions", "FailStep$FailException"},
		{script("g.V("), 597, "stackTrace", "line 1"},
	} {
		if got := fmt.Sprint(conn.expect(c.frame, c.code, "").Status.Attributes[c.attribute]); !strings.Contains(got, c.want) {
			t.Errorf("%s: %s is %q, want it to contain %q", c.frame, c.attribute, got, c.want)
		}
	}
}
