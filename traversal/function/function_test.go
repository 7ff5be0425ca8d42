package function

import (
	"math"
	"math/big"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want an error that says %q", err, words)
	}
}

func TestWrongArgumentsAreNamed(t *testing.T) {
	for op, args := range map[string][]any{
		"toUpper": {"a"}, "replace": {"a"}, "split": {int32(1)}, "substring": {}, "concat": {"a", &bytecode.Bytecode{}},
		"reverse": {nil}, "combine": {}, "merge": {}, "conjoin": {int32(1)}, "dateAdd": {structure.TID, int32(1)},
		"dateDiff": {"a"}, "asString": {"a"}, "asNumber": {"INT"}, "asBool": {true},
	} {
		_, _, err := Compile(op, args)
		wantError(t, err, op+"() takes")
	}
	for _, p := range []*bytecode.P{{Name: "eq"}, {Name: "between", Args: []any{1.0}}, {Name: "and", Args: []any{"a"}}, {Name: "not"}} {
		_, err := Predicate(p, Limits{})
		wantError(t, err, p.Name+"() takes")
	}
	if _, known, _ := Compile("out", nil); known {
		t.Error("out() is no function of values")
	}
}

func TestExplosiveResultsAreRefused(t *testing.T) {
	long, many := strings.Repeat("a", 1<<15), make([]any, 1<<12)
	bulky := structure.NewBulkSet()
	bulky.Add("a", math.MaxInt64)
	for _, c := range []struct {
		op    string
		input any
		args  []any
		words string
	}{
		{"replace", long, []any{"a", long}, "the limit is"},
		{"product", many, []any{many}, "more than"},
		{"reverse", bulky, nil, "too large to expand"},
		{"asNumber", structure.NewDecimal(big.NewInt(1), -2_000_000_000), []any{structure.Token{Enum: "GType", Name: "BIGINT"}}, "digits"},
	} {
		step, _, err := Compile(c.op, c.args)
		if err == nil {
			_, err = step.Apply(c.input, nil)
		}
		wantError(t, err, c.words)
	}
}

func TestBadMathIsRefused(t *testing.T) {
	for expression, words := range map[string]string{
		"1+2)": `unexpected ")"`, "(1+2": "not closed", "1+": "operand is missing", "2 3": `unexpected "3"`, "1 $ 2": `unexpected "$"`,
		"1.2.3": "unexpected", "pow(2,3)": "unexpected", "()": "unexpected", " ": "empty",
		strings.Repeat("(", 100_000): "nested", strings.Repeat("-", 100_000): "nested",
	} {
		_, err := ParseMath(expression)
		wantError(t, err, words)
	}
}

func TestMathVariables(t *testing.T) {
	m, err := ParseMath("b - sin_1 * (b + _) / 1e1")
	if err != nil || !slices.Equal(m.Variables(), []string{"b", "sin_1", "_"}) {
		t.Fatalf("got %v, %v", m, err)
	}
	if got, err := m.Eval([]float64{7, 2, 3}); got != 5 || err != nil {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestBadPatternsAreRefused(t *testing.T) {
	for _, pattern := range []string{"(", "a)", "[a", "[", "*a", "a{", `a\`, `\x{110000}`, `\p{Nonsense}`, "[b-a]", strings.Repeat("[", 10_000)} {
		_, err := Predicate(&bytecode.P{Name: "regex", Args: []any{pattern}}, Limits{})
		wantError(t, err, "invalid regular expression")
	}
}

func TestCatastrophicPatterns(t *testing.T) {
	match, err := Binary("notRegex", Limits{RegexTimeout: 10 * time.Millisecond})
	if err != nil {
		t.Fatal(err)
	}
	subject := strings.Repeat("a", 100) + "!"
	if holds, err := match(subject, "^(a+)+$"); !holds || err != nil {
		t.Errorf("the linear engine gave %v, %v", holds, err)
	}
	_, err = match(subject, `^(a+)+\1$`)
	wantError(t, err, "took more than 10ms")
}

func TestHashedWithinAgreesWithAScan(t *testing.T) {
	var pool []any
	for _, n := range []int64{0, 1, 1<<24 + 1, 1 << 53, 1<<53 + 1} {
		pool = append(pool, n, int32(n), float32(n), float64(n), big.NewInt(n), structure.Format(n), []any{n}, &structure.Vertex{ID: structure.LongID(n)})
	}
	pool = append(pool, nil, true, math.NaN(), math.Copysign(0, -1), 0.1, float32(0.1), structure.NewDecimal(big.NewInt(1), 1))
	for seed := range 200 {
		members := rapid.SliceOfN(rapid.SampledFrom(pool), scannedMembers+1, 20).Example(seed)
		test := memberTest(members)
		for _, v := range pool {
			hashed, _ := test(v)
			inSet, _ := within(v, structure.NewSet(members...))
			if want := containsEqual(members, v); hashed != want || inSet != want {
				t.Fatalf("%T %v in %v: hashed %v, in a set %v, want %v", v, v, members, hashed, inSet, want)
			}
		}
	}
}

func TestPredicatesDoNotAllocate(t *testing.T) {
	members := []any{"a", "b", "c", "d", int32(1), int64(2), 3.0, 4.0, 5.0}
	for _, p := range []*bytecode.P{
		{Name: "eq", Args: []any{"a"}}, {Name: "between", Args: []any{int32(1), 2.5}}, {Name: "without", Args: members},
		{Name: "gt", Args: []any{structure.NewDecimal(big.NewInt(5), 1)}},
	} {
		test, err := Predicate(p, Limits{})
		if err != nil {
			t.Fatal(err)
		}
		for _, v := range []any{"z", int32(1000), int64(1000), 0.75} {
			if n := testing.AllocsPerRun(10, func() { _, _ = test(v) }); n > 0 {
				t.Errorf("%s of %T makes %v allocations", p.Name, v, n)
			}
		}
	}
}

// The parsers of the small languages accept or refuse any text, and what they accept runs.
func FuzzSmallLanguages(f *testing.F) {
	for _, seed := range []string{`(?i:[^a-z&&[\W]]++|\Qa\E{2}+)$`, "-sin _^(2e3%a)", "%{a}%%{", "2020-02-30T24:00+0130", "-0x1F"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if match, err := compileRegex(text, 10*time.Millisecond); err == nil {
			_, _ = match("é" + text)
		}
		if m, err := ParseMath(text); err == nil {
			_, _ = m.Eval(make([]float64, len(m.Variables())))
		}
		if template := ParseFormat(text); len(template.Variables()) == 0 && template.Fill(nil) != text {
			t.Errorf("the template %q changed", text)
		}
		if d, err := ParseDate(text); err == nil && d.Local.Date.Year <= maxYear {
			if again, err := ParseDate(d.String()); err != nil || again != d {
				t.Errorf("%q is %v, which reads as %v, %v", text, d, again, err)
			}
		}
		if n := parseNumber(text); n != nil && !structure.IsNumber(n) {
			t.Errorf("%q is the %T %v", text, n, n)
		}
	})
}
