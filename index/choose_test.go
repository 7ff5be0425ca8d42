package index

import (
	"fmt"
	"math"
	"math/big"
	"strings"
	"testing"

	"github.com/cockroachdb/apd/v3"

	"github.com/hgraphd/hgraphd/structure"
)

func eq(key string, values ...any) Constraint {
	c := Constraint{Key: key}
	for _, v := range values {
		c.AnyOf = append(c.AnyOf, Interval{Low: v})
	}
	return c
}

func gt(key string, v any) Constraint {
	return Constraint{Key: key, AnyOf: []Interval{{Kind: Between, Low: v, LowOpen: true}}}
}

func TestChoose(t *testing.T) {
	building := ready(6, Vertex, "person", "height")
	building.State = Building
	catalog := NewCatalog(
		unique(ready(1, Vertex, "person", "email")), ready(2, Vertex, "person", "age"),
		ready(3, Vertex, "person", "city", "name"), ready(4, Vertex, "dog", "age"), ready(5, Edge, "person", "since"), building,
	)
	person, byAge, byName := []string{"person"}, &Order{Key: "age", Descending: true}, &Order{Key: "name"}
	type and = []Constraint
	for _, c := range []struct {
		labels []string
		anyOf  []and
		order  *Order
		want   string
	}{
		{person, []and{{eq("age", 1.0), eq("email", "x")}}, nil, "lookup on unique vertex index person(email) []"},
		{person, []and{{gt("age", 1.0), eq("city", "x")}}, nil, "range on vertex index person(city, name) []"},
		{person, []and{{gt("age", 1.0), eq("name", "x")}}, nil, "range on vertex index person(age) []"},
		{person, []and{{eq("name", "x")}}, nil, "skip scan on vertex index person(city, name) []"},
		{person, []and{{eq("city", "x", "y")}}, byName, "range on vertex index person(city, name), in ascending order []"},
		{person, []and{{gt("city", "x")}}, byName, "range on vertex index person(city, name) []"},
		{person, []and{{eq("email", "x")}}, byAge, "lookup on unique vertex index person(email) []"},
		{person, []and{{eq("hair", "x")}}, byAge, "range on vertex index person(age), in descending order []"},
		{person, nil, byName, "none"},
		{person, []and{{eq("age", 1.0)}, {eq("email", "x")}, {eq("age", 2.0)}}, nil, "lookup on vertex index person(age) + lookup on unique vertex index person(email) []"},
		{person, []and{{eq("age", 1.0)}, {eq("hair", "x")}}, nil, "none"},
		{person, []and{{eq("height", 1.0)}}, nil, "none"},
		{person, []and{{eq("since", 1.0)}}, nil, "none"},
		{[]string{"cat", "dog"}, []and{{eq("age", 1.0)}}, byAge, "lookup on vertex index dog(age) [cat]"},
		{[]string{"cat", "dog"}, nil, byAge, "none"},
	} {
		got := "none"
		if plan := catalog.Choose(Vertex, c.labels, c.anyOf, c.order); plan != nil {
			got = fmt.Sprint(plan, plan.Unindexed)
			if !catalog.Helps(Vertex, c.anyOf, c.order) {
				t.Errorf("%v: Helps denies the plan %s", c.anyOf, got)
			}
		}
		if got != c.want {
			t.Errorf("%v %v %v:\n got %s\nwant %s", c.labels, c.anyOf, c.order, got, c.want)
		}
	}
}

// Whatever value Gremlin's own comparison accepts must be among the fields
// that the constraint selects, even where promotion rounds.
func TestFieldsHoldEveryMatch(t *testing.T) {
	long := strings.Repeat("x", 2*maxField)
	values := []any{
		true, "", "x", "x\x00", long, long + "a", long + "b", long[:maxField-2], long[:maxField-1], "y", "\U0001F600", "\uFFFD",
		int8(0), 0.0, math.Copysign(0, -1), float32(0.1), 0.1, apd.New(1, -1), math.Inf(1), math.Inf(-1), math.NaN(),
		structure.Date(5), structure.Timestamp(5), []any{int32(1)}, []any{1.0}, []byte{1},
	}
	for _, n := range []int64{1 << 24, 1<<31 - 3, 1 << 53, 1<<60 + 256, math.MaxInt64 - 2} {
		for _, m := range []int64{n - 1, n, n + 1, n + 2, -n - 1, -n} {
			values = append(values, m, float32(m), float64(m), big.NewInt(m), apd.New(m, 0), int32(m))
		}
	}
	for _, operand := range values {
		for name, in := range map[string]Interval{
			"eq": {Low: operand}, "gte": {Kind: Between, Low: operand}, "gt": {Kind: Between, Low: operand, LowOpen: true},
			"lte": {Kind: Between, High: operand}, "lt": {Kind: Between, High: operand, HighOpen: true},
			"startingWith": {Kind: StartsWith, Low: operand},
		} {
			set := (&Constraint{AnyOf: []Interval{in}}).fields()
			for _, v := range values {
				field, err := appendField(nil, v)
				if err != nil {
					t.Fatal(err)
				}
				if in.Holds(v) && !contains(set.ranges, field) {
					t.Errorf("%s(%T %.30v) misses %T %.30v", name, operand, operand, v, v)
				}
			}
		}
	}
}
