package script

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// typed prints a value with the types of its scalars.
func typed(v any) string {
	var parts []string
	if eachPart(v, func(part any) bool { parts = append(parts, typed(part)); return true }) {
		switch v := v.(type) {
		case *bytecode.Bytecode:
			return "__" + calls(v.Source) + calls(v.Steps)
		case *bytecode.P:
			return v.Name + "(" + strings.Join(parts, " ") + ")"
		}
		return kindOf(v) + "(" + strings.Join(parts, " ") + ")"
	}
	switch v := v.(type) {
	case nil, bool, int32:
		return structure.Format(v)
	case string:
		return fmt.Sprintf("%q", v)
	case structure.Token:
		return v.Enum + "." + v.Name
	}
	return kindOf(v) + ":" + structure.Format(v)
}

func calls(list []bytecode.Instruction) (text string) {
	for _, in := range list {
		text += "." + in.Op + "(" + typedAll(in.Args) + ")"
	}
	return text
}

func typedAll(values []any) string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = typed(v)
	}
	return strings.Join(texts, " ")
}

// stepsHost has no graph, and knows that some names are not steps.
type stepsHost struct{ noHost }

func (stepsHost) IsStep(name string) bool { return name != "println" && name != "each" }

func evaluate(ctx context.Context, text string, language Language, limits Limits) (string, error) {
	program, err := Compile(text, language, limits)
	if err != nil {
		return "", err
	}
	result, err := program.Eval(ctx, Env{Host: stepsHost{}, Bindings: map[string]any{"bound": int64(7)}})
	if result.Code != nil {
		return "g" + calls(result.Code.Source) + calls(result.Code.Steps), err
	}
	return typedAll(result.Values), err
}

type scriptCase struct {
	text, want string
	language   Language
}

// readCases reads testdata/scripts.test, whose first lines give its format.
func readCases(t testing.TB) (cases []scriptCase) {
	file, err := os.ReadFile("testdata/scripts.test")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.SplitSeq(string(file), "\n") {
		switch prefix, rest, _ := strings.Cut(line, ">"); prefix {
		case "groovy":
			cases = append(cases, scriptCase{text: rest[1:]})
		case "lang":
			cases = append(cases, scriptCase{text: rest[1:], language: GremlinLang})
		case "...":
			cases[len(cases)-1].text += "\n" + rest[1:]
		case "==":
			cases[len(cases)-1].want = rest
		case "!!":
			cases[len(cases)-1].want = "error " + rest
		}
	}
	return cases
}

func TestScripts(t *testing.T) {
	for _, c := range readCases(t) {
		got, err := evaluate(t.Context(), c.text, c.language, Limits{})
		if e, ok := errors.AsType[*Error](err); ok {
			got = fmt.Sprintf("error %d:%d %s", e.Line, e.Column, e.Message)
		} else if err != nil {
			t.Errorf("%s: an error without a place: %v", c.text, err)
		}
		if got != c.want && (err == nil || c.want == "" || !strings.HasPrefix(got, c.want)) {
			t.Errorf("%s\n got %s\nwant %s", c.text, got, c.want)
		}
	}
}

func TestLimits(t *testing.T) {
	const many = 100_000
	for name, c := range map[string]struct{ text, want string }{
		"parentheses":   {strings.Repeat("(", many), "nests deeper"},
		"lists":         {strings.Repeat("[", many), "nests deeper"},
		"sets":          {strings.Repeat("{", many), ""},
		"children":      {strings.Repeat("not(", many), "nests deeper"},
		"signs":         {strings.Repeat("!", many) + "1", "nests deeper"},
		"casts":         {strings.Repeat("(int)", many) + "1", "nests deeper"},
		"powers":        {strings.Repeat("1**", many) + "1", "nests deeper"},
		"assignments":   {strings.Repeat("a=", many) + "1", "nests deeper"},
		"placeholders":  {strings.Repeat(`"${`, many), "nests deeper"},
		"predicates":    {"eq(1)" + strings.Repeat(".negate()", 300), "nests deeper"},
		"wrapping":      {"a=1" + strings.Repeat(";a=[a]", 300), "nests deeper"},
		"shared lists":  {"a=1" + strings.Repeat(";a=[a,a]", 64), "memory limit"},
		"shared steps":  {"a=out()" + strings.Repeat(";a=union(a,a)", 64), "memory limit"},
		"doubled text":  {"a='x'" + strings.Repeat(";a+=a", 64), "memory limit"},
		"repeated text": {"'x'*9223372036854775807", "memory limit"},
		"range":         {"-9223372036854775807..9223372036854775807", "memory limit"},
		"squares":       {"a=99n" + strings.Repeat(";a*=a", 64), "10,000 digits"},
		"power":         {"9**9**9", "10,000 digits"},
		"sources":       {"g" + strings.Repeat(".withPath()", many), "memory limit"},
		"comparisons":   {strings.Repeat("a<b\n", many), "No such property"},
		"exponent":      {"1e99999", "10,000 digits"},
	} {
		_, err := evaluate(t.Context(), c.text, Groovy, Limits{Bytes: 8 << 20})
		if _, placed := errors.AsType[*Error](err); !placed || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want an error with %q", name, err, c.want)
		}
	}
}

func TestLengthIsNotDepth(t *testing.T) {
	const many = 20_000
	code, err := Parse("g.addV()" + strings.Repeat(".property('k', 1)", many))
	if err != nil || len(code.Steps) != many+1 {
		t.Fatalf("a long traversal: %v", err)
	}
	if got, err := evaluate(t.Context(), "0"+strings.Repeat("+1", many), Groovy, Limits{}); got != "20000" {
		t.Errorf("a long sum is %s, %v", got, err)
	}
}

func TestIncomplete(t *testing.T) {
	for text, want := range map[string]bool{
		"g.V(": true, "g.V().": true, "x =": true, "[1,": true, "'a": true, "/* a": true, "1 +": true, `"${1`: true,
		"g.V())": false, "g.V(]": false, "1 2": false,
	} {
		_, err := Compile(text, Groovy, Limits{})
		if e, ok := errors.AsType[*Error](err); !ok || e.Incomplete != want {
			t.Errorf("%s: got %#v", text, err)
		}
	}
}

func TestVariablesOutliveARun(t *testing.T) {
	run := func(variables *Variables, text string) (Result, error) {
		program, err := Compile(text, Groovy, Limits{Bytes: 1000})
		if err != nil {
			t.Fatal(err)
		}
		return program.Eval(t.Context(), Env{Host: noHost{}, Variables: variables})
	}
	var variables Variables
	if _, err := run(&variables, "t = g.V(); a = 'x' * 400"); err != nil {
		t.Fatal(err)
	}
	before := variables.Clone()
	if _, err := run(&variables, "t.out(); b = 'x' * 600"); err == nil {
		t.Error("the variables outgrew the limit")
	}
	if _, err := run(&variables, "t.is('x' * 600)"); err == nil {
		t.Error("a traversal outgrew the limit")
	}
	if result, err := run(before, "t"); err != nil || calls(result.Code.Steps) != ".V()" {
		t.Errorf("a clone changed: %v, %v", result, err)
	}
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := evaluate(ctx, "a = 1..1000", Groovy, Limits{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func FuzzScript(f *testing.F) {
	for _, c := range readCases(f) {
		f.Add(c.text, c.language == GremlinLang)
	}
	f.Fuzz(func(t *testing.T, text string, grammar bool) {
		language := Groovy
		if grammar {
			language = GremlinLang
		}
		_, err := evaluate(t.Context(), text, language, Limits{Depth: 32, Bytes: 1 << 20})
		if _, placed := errors.AsType[*Error](err); err != nil && !placed && !errors.Is(err, errNoGraph) {
			t.Errorf("an error without a place: %v", err)
		}
	})
}

func BenchmarkParse(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Parse("g.V().has('airport','code','AUS').out('route').where(values('runways').is(gt(3))).limit(10)"); err != nil {
			b.Fatal(err)
		}
	}
}
