package structure

import (
	"bytes"
	"errors"
	"flag"
	"math/big"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"pgregory.net/rapid"
)

// TestMain fixes the seed. Pass -rapid.seed=0 and -rapid.checks=N for a longer search.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "1500", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

func show(v any) string { return TypeName(v) + " " + Format(v) }

func ordered(t rapid.TB, v any) []byte {
	encoded, err := AppendOrdered(nil, v)
	if err != nil {
		t.Fatalf("AppendOrdered(%s): %v", show(v), err)
	}
	return encoded
}

// forPairs checks a law on every pair of a few values, first numbers and then anything.
func forPairs(t *testing.T, law func(t *rapid.T, a, b any)) {
	rapid.Check(t, func(t *rapid.T) {
		source := newValueSource(t)
		var values []any
		for range 3 {
			values = append(values, drawNumberNear(t, source.anchor), source.value(2))
		}
		for _, a := range values {
			for _, b := range values {
				law(t, a, b)
			}
		}
	})
}

// Bytes are totally ordered, so this also proves that Order is total.
func TestOrderedBytesSortAsOrder(t *testing.T) {
	forPairs(t, func(t *rapid.T, a, b any) {
		x, y := ordered(t, a), ordered(t, b)
		if got, want := bytes.Compare(x, y), Order(a, b); got != want {
			t.Fatalf("%s and %s: bytes compare %d, Order %d", show(a), show(b), got, want)
		}
		if n, err := SkipOrdered(slices.Concat(x, y)); err != nil || n != len(x) {
			t.Fatalf("SkipOrdered(%s) = %d, %v; want %d", show(a), n, err, len(x))
		}
	})
}

func TestIndexRangesMissNothing(t *testing.T) {
	forPairs(t, func(t *rapid.T, stored, bound any) {
		c, ok := Compare(stored, bound)
		if reverse, reverseOK := Compare(bound, stored); ok != reverseOK || (ok && c != -reverse) {
			t.Fatalf("Compare is not symmetric for %s and %s", show(stored), show(bound))
		}
		if Equal(stored, bound) != (ok && c == 0) {
			t.Fatalf("Equal and Compare disagree on %s and %s", show(stored), show(bound))
		}
		if !ok {
			return
		}
		first := ordered(t, stored)
		last := append(slices.Clone(first), 0xff, 0xff)
		if lo, hi := ComparableRange(bound); bytes.Compare(first, lo) < 0 || bytes.Compare(last, hi) >= 0 {
			t.Fatalf("%s is outside ComparableRange(%s)", show(stored), show(bound))
		}
		lo, hi, exact, err := EqualRange(bound)
		if err != nil || (c >= 0 && bytes.Compare(first, lo) < 0) || (c <= 0 && bytes.Compare(last, hi) >= 0) {
			t.Fatalf("%s compares %d with %s but is outside its EqualRange: %v", show(stored), c, show(bound), err)
		}
		if exact && c != bytes.Compare(first, lo) {
			t.Fatalf("EqualRange(%s) is not exact for %s", show(bound), show(stored))
		}
	})
}

func TestSameValuesHashAlike(t *testing.T) {
	forPairs(t, func(t *rapid.T, a, b any) {
		if Same(a, b) != Same(b, a) || (Same(a, b) && Hash(a) != Hash(b)) {
			t.Fatalf("Same and Hash disagree on %s and %s", show(a), show(b))
		}
	})
}

func TestNumbersSortAsRationals(t *testing.T) {
	rational := func(v any) *big.Rat {
		if f, ok := asFloat(v); ok {
			return new(big.Rat).SetFloat64(f)
		}
		r, _ := new(big.Rat).SetString(Format(v)) // nil for an absurd exponent
		return r
	}
	rapid.Check(t, func(t *rapid.T) {
		anchor := drawAnchor(t)
		a, b := drawNumberNear(t, anchor), drawNumberNear(t, anchor)
		if x, y := rational(a), rational(b); x != nil && y != nil && x.Sign() != 0 && Order(a, b) != x.Cmp(y) {
			t.Fatalf("Order(%s, %s) = %d", show(a), show(b), Order(a, b))
		}
	})
}

func TestStringsSortAsUTF16(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := drawText(t), drawText(t)
		if want := slices.Compare(utf16.Encode([]rune(a)), utf16.Encode([]rune(b))); Order(a, b) != want {
			t.Fatalf("Order(%q, %q) is not %d", a, b, want)
		}
		if bytes.HasPrefix(ordered(t, a), OrderedPrefix(nil, b)) != strings.HasPrefix(a, b) {
			t.Fatalf("OrderedPrefix(%q) is wrong about %q", b, a)
		}
	})
}

func TestValuesRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		source := newValueSource(t)
		for _, v := range append(drawScalars(t), source.value(3)) {
			encoded, err := AppendValue(nil, v)
			if err != nil {
				t.Fatal(err)
			}
			followed := append(slices.Clone(encoded), 0xff)
			got, n, err := DecodeValue(followed)
			clear(followed)
			if err != nil || n != len(encoded) || !Same(got, v) || Hash(got) != Hash(v) ||
				reflect.TypeOf(got) != reflect.TypeOf(v) || Format(got) != Format(v) {
				t.Fatalf("%s came back as %s, %d of %d bytes, %v", show(v), show(got), n, len(encoded), err)
			}
			if n, err := SkipValue(append(encoded, 0xff)); err != nil || n != len(encoded) {
				t.Fatalf("SkipValue(%s) = %d, %v; want %d", show(v), n, err, len(encoded))
			}
		}
	})
}

func TestCutEncodingsAreRefused(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := newValueSource(t).value(2)
		cut := func(b []byte) []byte { return b[:between(t, 0, int64(len(b)-1))] }
		encoded, _ := AppendValue(nil, v)
		_, _, decodeErr := DecodeValue(cut(encoded))
		_, skipErr := SkipValue(cut(encoded))
		_, orderedErr := SkipOrdered(cut(ordered(t, v)))
		_, _, keyErr := DecodeKey(cut(AppendKey(nil, drawID(t).Key)))
		for i, err := range []error{decodeErr, skipErr, orderedErr, keyErr} {
			if !errors.Is(err, ErrCorrupt) {
				t.Fatalf("decoder %d on a cut %s: %v", i, show(v), err)
			}
		}
	})
}

func TestKeysRoundTripAndSort(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := drawID(t), drawID(t)
		x, y := AppendKey(nil, a.Key), AppendKey(nil, b.Key)
		if got, n, err := DecodeKey(slices.Concat(x, y)); err != nil || got != a.Key || n != len(x) {
			t.Fatalf("%v came back as %v, %d of %d bytes, %v", a, got, n, len(x), err)
		}
		if bytes.Compare(x, y) != a.Compare(b.Key) {
			t.Fatalf("%v and %v sort differently as bytes", a, b)
		}
		if again, err := NewID(a.Value()); err != nil || again != a {
			t.Fatalf("NewID(%s) = %v, %v", show(a.Value()), again, err)
		}
	})
}

func TestCollectionsMatchASlice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var m Map
		var model []Entry
		set := NewSet()
		seen := map[any]bool{}
		for i := range between(t, 0, 80) {
			n := between(t, 0, 15)
			key := oneOf[any](t, n, int32(n), Format(n))
			at := slices.IndexFunc(model, func(e Entry) bool { return e.Key == key })
			if m.Index(key) != at || set.Add(key) == seen[key] {
				t.Fatalf("lost track of %s", show(key))
			}
			seen[key] = true
			switch {
			case at < 0:
				m.Put(key, i)
				model = append(model, Entry{key, i})
			case i%3 == 0:
				m.Delete(key)
				model = slices.Delete(model, at, at+1)
			default:
				m, set = *m.Clone(), set.Clone()
				m.Put(key, i)
				model[at].Value = i
			}
		}
		if !slices.Equal(m.Entries(), model) || set.Len() != len(seen) {
			t.Fatalf("got %v, want %v", m.Entries(), model)
		}
	})
}

func FuzzDecoders(f *testing.F) {
	f.Add([]byte{tagList, 0xff, 0xff, 0xff, 0xff, 0x0f})
	f.Add([]byte{tagEdge, 2, 0x41, 0x81, 'e'})
	f.Add([]byte{tagTree, 2, 0x41, 0x41})
	f.Add(bytes.Repeat([]byte{tagList, 1}, 10_000))
	f.Fuzz(func(t *testing.T, src []byte) {
		if v, n, err := DecodeValue(src); err == nil {
			if skipped, err := SkipValue(src); err != nil || skipped != n {
				t.Fatalf("decoded %d bytes but skipped %d: %v", n, skipped, err)
			}
			encoded, _ := AppendValue(nil, v)
			if again, _, err := DecodeValue(encoded); err != nil || !Same(again, v) {
				t.Fatalf("%s came back as %s: %v", show(v), show(again), err)
			}
		}
		_, keyLength, _ := DecodeKey(src)
		if n, _ := SkipOrdered(src); max(n, keyLength) > len(src) {
			t.Fatalf("read past the end of %x", src)
		}
	})
}
