package structure

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/cockroachdb/apd/v3"
)

// Key is the identity of an element. If S is empty it is the integer N.
// Otherwise N is zero and S is the text: a string, a lower-case canonical UUID,
// or the decimal of an integer beyond 64 bits. The empty string is no id.
type Key struct {
	N int64
	S string
}

// Form is the type that an id was made with. Its values are stored.
type Form uint8

// The forms of an id.
const (
	FormLong Form = iota
	FormInt
	FormShort
	FormByte
	FormBigInteger
	FormString
	FormUUID
)

// ID is an element's identity and the type in which it reports it.
type ID struct {
	Key
	Form Form
}

// LongID returns the id of a Long.
func LongID(n int64) ID { return ID{Key: Key{N: n}} }

// NewID returns the id for an element that is created with v. An integer and its
// plain decimal string have one Key, and so have a UUID and its canonical string.
func NewID(v any) (ID, error) {
	switch v := v.(type) {
	case int64:
		return ID{Key{N: v}, FormLong}, nil
	case int32:
		return ID{Key{N: int64(v)}, FormInt}, nil
	case int16:
		return ID{Key{N: int64(v)}, FormShort}, nil
	case int8:
		return ID{Key{N: int64(v)}, FormByte}, nil
	case *big.Int:
		return ID{bigKey(v), FormBigInteger}, nil
	case string:
		if v == "" {
			return ID{}, errors.New("an id cannot be the empty string")
		}
		return ID{textKey(v), FormString}, nil
	case UUID:
		return ID{Key{S: v.String()}, FormUUID}, nil
	}
	return ID{}, fmt.Errorf("an id must be an integer, a String or a UUID, not %s", TypeName(v))
}

// KeyOf returns the key to look up for v, which may also be an element or a
// whole number of a fractional type. It reports false if nothing can have that id.
func KeyOf(v any) (Key, bool) {
	switch v := v.(type) {
	case int64:
		return Key{N: v}, true
	case int32:
		return Key{N: int64(v)}, true
	case string:
		return textKey(v), v != ""
	case *Vertex:
		return v.ID.Key, true
	case *Edge:
		return v.ID.Key, true
	case *VertexProperty:
		return v.ID.Key, true
	case float32:
		return floatKey(float64(v))
	case float64:
		return floatKey(v)
	case *apd.Decimal:
		var whole apd.Decimal
		whole.Reduce(v)
		if whole.Exponent < 0 || whole.Exponent > apd.MaxExponent {
			return Key{}, false
		}
		if whole.IsZero() {
			return Key{}, true
		}
		return textKey(whole.Text('f')), true
	}
	id, err := NewID(v)
	return id.Key, err == nil
}

func floatKey(f float64) (Key, bool) {
	if f != math.Trunc(f) || math.IsInf(f, 0) {
		return Key{}, false
	}
	if math.Abs(f) < 1<<63 {
		return Key{N: int64(f)}, true
	}
	n, _ := big.NewFloat(f).Int(nil)
	return bigKey(n), true
}

func bigKey(n *big.Int) Key {
	if n.IsInt64() {
		return Key{N: n.Int64()}
	}
	return Key{S: n.String()}
}

// textKey makes an integer key only of the one spelling that the integer prints
// as, so that an id can always be reported as it was given.
func textKey(s string) Key {
	digits := strings.TrimPrefix(s, "-")
	if digits == "" || len(digits) > 19 || (digits[0] == '0' && s != "0") {
		return Key{S: s}
	}
	for i := range len(digits) {
		if digits[i] < '0' || digits[i] > '9' {
			return Key{S: s}
		}
	}
	if n, err := strconv.ParseInt(s, 10, 64); err == nil {
		return Key{N: n}
	}
	return Key{S: s}
}

// String returns the key as it appears in v[...].
func (k Key) String() string {
	if k.S != "" {
		return k.S
	}
	return strconv.FormatInt(k.N, 10)
}

// Compare orders keys as their encodings sort: integers by value, then texts by their bytes.
func (k Key) Compare(other Key) int {
	if k.S == "" && other.S == "" {
		return cmp.Compare(k.N, other.N)
	}
	return strings.Compare(k.S, other.S)
}

// Value returns the id in the type it was made with.
func (id ID) Value() any {
	switch id.Form {
	case FormLong:
		if id.S == "" {
			return id.N
		}
	case FormInt:
		return int32(id.N)
	case FormShort:
		return int16(id.N)
	case FormByte:
		return int8(id.N)
	case FormBigInteger:
		if n, ok := new(big.Int).SetString(id.String(), 10); ok {
			return n
		}
	case FormUUID:
		if u, ok := ParseUUID(id.S); ok {
			return u
		}
	}
	return id.String()
}
