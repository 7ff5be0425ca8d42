package script

import (
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/hgraphd/hgraphd/structure"
)

// The methods of plain values: enough to take a result apart. None changes its receiver.

var listMethods = methods[[]any]{
	"size":    getter(func(l []any) any { return int32(len(l)) }),
	"isEmpty": getter(func(l []any) any { return len(l) == 0 }),
	"toList":  getter(func(l []any) any { return l }),
	"toArray": getter(func(l []any) any { return array(l) }),
	"toSet":   copier(func(l []any) any { return structure.NewSet(l...) }),
	"unique":  copier(func(l []any) any { return structure.NewSet(l...).Items() }),
	"sort":    copier(func(l []any) any { return slices.SortedStableFunc(slices.Values(l), structure.Order) }),
	"reverse": copier(func(l []any) any {
		reversed := slices.Clone(l)
		slices.Reverse(reversed)
		return reversed
	}),
	"first":    {"", func(_ *machine, l []any, _ []any) (any, error) { return itemAt(l, 0) }},
	"last":     {"", func(_ *machine, l []any, _ []any) (any, error) { return itemAt(l, int64(len(l))-1) }},
	"get":      {"Integer", func(_ *machine, l []any, args []any) (any, error) { return itemAt(l, integer(args[0])) }},
	"getAt":    {"Object", subscript},
	"contains": {"Object", func(m *machine, l []any, args []any) (any, error) { return contains(l, args[0]), m.ctx.Err() }},
	"join": {"String", func(m *machine, l []any, args []any) (any, error) {
		separator := args[0].(string)
		if err := m.reserve(int64(len(l)), int64(len(separator))); err != nil {
			return nil, err
		}
		return joinText(l, separator), m.keep(l)
	}},
	"sum": {"", func(m *machine, l []any, _ []any) (sum any, err error) {
		for i := 0; i < len(l) && err == nil; i++ {
			if i == 0 {
				sum = l[0]
			} else {
				sum, err = m.applyBinary("+", sum, l[i])
			}
		}
		return sum, err
	}},
	"min": extreme(slices.MinFunc),
	"max": extreme(slices.MaxFunc),
}

// copier is a method that makes a value about as large as its receiver.
func copier[T any](build func(T) any) method[T] {
	return method[T]{run: func(m *machine, self T, _ []any) (any, error) {
		if err := m.keep(self); err != nil {
			return nil, err
		}
		return build(self), nil
	}}
}

func extreme(pick func([]any, func(a, b any) int) any) method[[]any] {
	return copier(func(l []any) any {
		if len(l) == 0 {
			return nil
		}
		return pick(l, structure.Order)
	})
}

func itemAt(items []any, i int64) (any, error) {
	if i < 0 || i >= int64(len(items)) {
		return nil, faultf("index %d is out of bounds for length %d", i, len(items))
	}
	return items[i], nil
}

// subscript is list[i], which counts from the end if negative and is null past
// the end, and list[i..j].
func subscript(m *machine, items []any, args []any) (any, error) {
	size := int64(len(items))
	fromEnd := func(v any) int64 {
		if integer(v) < 0 {
			return integer(v) + size
		}
		return integer(v)
	}
	if accepts("Integer", args) {
		if integer(args[0]) >= size {
			return nil, nil
		}
		return itemAt(items, fromEnd(args[0]))
	}
	indices, ok := args[0].([]any)
	if !ok || !accepts("Integer...", indices) {
		return nil, wrongArguments("getAt", "Integer", args)
	}
	// 1..-1 was listed as 1, 0, -1, but means from 1 to the end.
	if last := len(indices) - 1; last > 0 && integer(indices[0]) >= 0 && integer(indices[last]) < 0 {
		listed, err := m.span(fromEnd(indices[0]), fromEnd(indices[last]), true)
		if err != nil {
			return nil, err
		}
		indices = listed.([]any)
	}
	picked := make([]any, len(indices))
	for i, index := range indices {
		var err error
		if picked[i], err = itemAt(items, fromEnd(index)); err != nil {
			return nil, err
		}
	}
	return picked, m.keep(picked)
}

func mapGet(_ *machine, m *structure.Map, args []any) (any, error) {
	v, _ := m.Get(args[0])
	return v, nil
}

var mapMethods = methods[*structure.Map]{
	"size":        getter(func(m *structure.Map) any { return int32(m.Len()) }),
	"isEmpty":     getter(func(m *structure.Map) any { return m.Len() == 0 }),
	"get":         {"Object", mapGet},
	"getAt":       {"Object", mapGet},
	"containsKey": {"Object", func(_ *machine, m *structure.Map, args []any) (any, error) { return m.Index(args[0]) >= 0, nil }},
	"entrySet":    copier(func(m *structure.Map) any { return unroll(m) }),
	"keySet": copier(func(m *structure.Map) any {
		keys := structure.NewSet()
		for key := range m.All() {
			keys.Add(key)
		}
		return keys
	}),
	"values": copier(func(m *structure.Map) any {
		values := make([]any, 0, m.Len())
		for _, value := range m.All() {
			values = append(values, value)
		}
		return values
	}),
}

var entryMethods = methods[structure.Entry]{
	"key":      getter(func(e structure.Entry) any { return e.Key }),
	"getKey":   getter(func(e structure.Entry) any { return e.Key }),
	"value":    getter(func(e structure.Entry) any { return e.Value }),
	"getValue": getter(func(e structure.Entry) any { return e.Value }),
}

var pathMethods = methods[*structure.Path]{
	"objects": getter(func(p *structure.Path) any { return p.Objects }),
	"labels": copier(func(p *structure.Path) any {
		all := make([]any, len(p.Labels))
		for i, labels := range p.Labels {
			set := structure.NewSet()
			for _, label := range labels {
				set.Add(label)
			}
			all[i] = set
		}
		return all
	}),
	"get": {"Object", pathGet},
}

func pathGet(m *machine, p *structure.Path, args []any) (any, error) {
	label, ok := args[0].(string)
	if !ok {
		return listMethods.call(m, p.Objects, "get", args)
	}
	var found []any
	for i, labels := range p.Labels {
		if slices.Contains(labels, label) {
			found = append(found, p.Objects[i])
		}
	}
	switch len(found) {
	case 0:
		return nil, faultf("The step with label %s does not exist", brief(label))
	case 1:
		return found[0], nil
	}
	return found, nil
}

func textTest(test func(s, part string) bool) method[string] {
	return method[string]{"String", func(_ *machine, s string, args []any) (any, error) { return test(s, args[0].(string)), nil }}
}

func conversion[T any](class string) method[T] {
	return method[T]{run: func(_ *machine, self T, _ []any) (any, error) { return convert(self, class) }}
}

func textLength(s string) any { return int32(len(utf16.Encode([]rune(s)))) }

// substring counts in UTF-16 units, as Java does.
func substring(m *machine, s string, args []any) (any, error) {
	units := utf16.Encode([]rune(s))
	begin, end := integer(args[0]), int64(len(units))
	if len(args) > 1 {
		end = integer(args[1])
	}
	if begin < 0 || begin > end || end > int64(len(units)) {
		return nil, faultf("substring(%d, %d) is out of bounds for length %d", begin, end, len(units))
	}
	return structure.FromUTF16(units[begin:end]), m.keep(s)
}

var stringMethods = methods[string]{
	"size":        copier(textLength),
	"length":      copier(textLength),
	"isEmpty":     getter(func(s string) any { return s == "" }),
	"trim":        getter(func(s string) any { return strings.TrimFunc(s, func(r rune) bool { return r <= ' ' }) }),
	"toUpperCase": copier(func(s string) any { return strings.ToUpper(s) }),
	"toLowerCase": copier(func(s string) any { return strings.ToLower(s) }),
	"getBytes":    copier(func(s string) any { return []byte(s) }),
	"contains":    textTest(strings.Contains),
	"startsWith":  textTest(strings.HasPrefix),
	"endsWith":    textTest(strings.HasSuffix),
	"substring":   {"Integer Integer?", substring},
	"replace": {"String String", func(m *machine, s string, args []any) (any, error) {
		old, replacement := args[0].(string), args[1].(string)
		if err := m.reserve(int64(strings.Count(s, old)), int64(len(replacement))); err != nil {
			return nil, err
		}
		return strings.ReplaceAll(s, old, replacement), m.keep(s)
	}},
	"toInteger": conversion[string]("Integer"),
	"toLong":    conversion[string]("Long"),
	"toDouble":  conversion[string]("Double"),
}

var numberMethods = methods[any]{
	"intValue": conversion[any]("Integer"), "toInteger": conversion[any]("Integer"),
	"longValue": conversion[any]("Long"), "toLong": conversion[any]("Long"),
	"floatValue": conversion[any]("Float"), "toFloat": conversion[any]("Float"),
	"doubleValue": conversion[any]("Double"), "toDouble": conversion[any]("Double"),
	"intdiv": {"Integer", func(_ *machine, n any, args []any) (any, error) {
		if rankOf(n) > rankBigInteger {
			return nil, fault("intdiv() needs two integers")
		}
		return arithmetic("intdiv", n, args[0])
	}},
}

func optionalGet(_ *machine, o optional, _ []any) (any, error) {
	if len(o.values) == 0 {
		return nil, fault("NoSuchElementException: No value present")
	}
	return o.values[0], nil
}

var optionalMethods = methods[optional]{
	"isPresent": getter(func(o optional) any { return len(o.values) > 0 }),
	"isEmpty":   getter(func(o optional) any { return len(o.values) == 0 }),
	"get":       {"", optionalGet},
	"value":     {"", optionalGet},
	"remove":    getter(func(optional) any { return nil }),
	"orElse": {"Object", func(_ *machine, o optional, args []any) (any, error) {
		return slices.Concat(o.values, args)[0], nil
	}},
}
