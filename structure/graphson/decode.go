package graphson

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/hgraphd/hgraphd/structure"
)

const (
	defaultMaxDepth = 4096
	// maxNumberLength bounds the work of reading a number, which is quadratic.
	maxNumberLength = 100_000
)

// Decoder reads GraphSON 2 and 3 and plain JSON alike. The zero value is usable.
//
// A plain array is read as a list, and a plain object as a map with its members
// in order. A plain integer is the first of Integer, Long and BigInteger that
// holds it, and any other plain number a Double.
type Decoder struct {
	// MaxDepth is how deeply arrays and objects may nest. Zero means 4096.
	MaxDepth int
	// MaxBulk, if positive, is the most items that all BulkSets may stand for.
	MaxBulk int64
	// Longs reads a plain integer as a Long even if an Integer would hold it.
	Longs bool
	// Extend, if set, is given the decoded "@value" of each type that this
	// package does not know. It returns nil if it does not know the type either.
	Extend func(typeName string, value any) (any, error)
}

// Error is a fault in the input.
type Error struct {
	// Offset counts the bytes before the place of the fault.
	Offset int
	Reason string
}

func (e *Error) Error() string { return fmt.Sprintf("GraphSON, at byte %d: %s", e.Offset, e.Reason) }

// Decode reads one value, which must be all of src but for white space. The
// value does not refer to src. If an object is cut short by a fault, its
// members up to there are returned with the error, which is an [*Error].
func (d Decoder) Decode(src []byte) (any, error) {
	d.MaxDepth = cmp.Or(d.MaxDepth, defaultMaxDepth)
	p := parser{Decoder: d, src: src}
	v := p.value()
	if p.peek(); p.pos < len(src) {
		p.unexpected("the end")
	}
	return v, p.err
}

// parser builds values bottom-up in one pass. It keeps its first error, and
// from then on is at the end of the input.
type parser struct {
	Decoder
	src   []byte
	pos   int
	depth int
	bulk  int64
	err   error
}

func (p *parser) failAt(offset int, format string, args ...any) {
	if p.err == nil {
		p.err = &Error{Offset: offset, Reason: fmt.Sprintf(format, args...)}
		p.pos = len(p.src)
	}
}

func (p *parser) unexpected(wanted string) {
	if p.pos == len(p.src) {
		p.failAt(p.pos, "expected %s, but the text ends", wanted)
		return
	}
	found, _ := utf8.DecodeRune(p.src[p.pos:])
	p.failAt(p.pos, "expected %s, but found %q", wanted, found)
}

// peek skips white space and returns the next byte, or 0 at the end.
func (p *parser) peek() byte {
	for ; p.pos < len(p.src); p.pos++ {
		if c := p.src[p.pos]; c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c
		}
	}
	return 0
}

func (p *parser) accept(c byte) bool {
	if p.peek() != c {
		return false
	}
	p.pos++
	return true
}

func (p *parser) word(word string) bool {
	if !bytes.HasPrefix(p.src[p.pos:], []byte(word)) {
		return false
	}
	p.pos += len(word)
	return true
}

func (p *parser) value() any {
	switch c := p.peek(); {
	case c == '"':
		return string(p.text())
	case c == '{' || c == '[':
		return p.nested(c)
	case startsNumber(c):
		return p.plainNumber(p.number())
	case p.word("true"):
		return true
	case p.word("false"):
		return false
	case !p.word("null"):
		p.unexpected("a value")
	}
	return nil
}

func (p *parser) nested(opening byte) (v any) {
	if p.depth == p.MaxDepth {
		p.failAt(p.pos, "arrays and objects are nested more than %d deep", p.MaxDepth)
		return nil
	}
	p.pos++
	p.depth++
	if opening == '{' {
		v = p.object()
	} else {
		v = p.array()
	}
	p.depth--
	return v
}

// more reads what follows an item, and reports whether another comes.
func (p *parser) more(closing byte) bool {
	if p.accept(',') {
		return true
	}
	if !p.accept(closing) {
		p.unexpected(fmt.Sprintf("',' or %q", closing))
	}
	return false
}

func (p *parser) array() []any {
	items := []any{}
	for more := !p.accept(']'); more; more = p.more(']') {
		items = append(items, p.value())
	}
	return items
}

// annotation holds the two members that make an object a typed value.
type annotation struct {
	typeName []byte
	// The value is in number if it is one, since only the type can say how to
	// read its digits.
	value    any
	number   []byte
	hasValue bool
}

func (p *parser) object() any {
	start := p.pos - 1
	var a annotation
	var members *structure.Map
	for more := !p.accept('}'); more; more = p.more('}') {
		key := p.text()
		if !p.accept(':') {
			p.unexpected("':'")
		}
		switch c := p.peek(); {
		case members == nil && string(key) == "@type" && c == '"':
			a.typeName = p.text()
		case members == nil && string(key) == "@value" && startsNumber(c):
			a.number, a.hasValue = p.number(), true
		case members == nil && string(key) == "@value":
			a.value, a.number, a.hasValue = p.value(), nil, true
		default:
			if members == nil {
				members = p.plain(&a)
			}
			if v := p.value(); p.err == nil {
				members.Put(string(key), v)
			}
		}
	}
	switch {
	case members != nil:
		return members
	case p.err != nil:
		return nil
	case a.typeName == nil || !a.hasValue:
		return p.plain(&a)
	}
	v, err := p.typed(&a)
	if err != nil {
		p.failAt(start, "bad %.100s: %v", a.typeName, err)
		return nil
	}
	return v
}

// plain starts the map of an object that turns out not to be a typed value.
func (p *parser) plain(a *annotation) *structure.Map {
	members := structure.NewMap(4)
	if a.typeName != nil {
		members.Put("@type", string(a.typeName))
	}
	if a.number != nil {
		members.Put("@value", p.plainNumber(a.number))
	} else if a.hasValue {
		members.Put("@value", a.value)
	}
	return members
}

func startsNumber(c byte) bool { return c == '-' || isDigit(c) }
func isDigit(c byte) bool      { return '0' <= c && c <= '9' }

// number returns the text of a number, having checked its syntax.
func (p *parser) number() []byte {
	start := p.pos
	skip := func(set string) bool {
		found := p.pos < len(p.src) && strings.IndexByte(set, p.src[p.pos]) >= 0
		if found {
			p.pos++
		}
		return found
	}
	digits := func() {
		first := p.pos
		for p.pos < len(p.src) && isDigit(p.src[p.pos]) {
			p.pos++
		}
		if p.pos == first {
			p.unexpected("a digit")
		}
	}
	if skip("-"); !skip("0") {
		digits()
	}
	if skip(".") {
		digits()
	}
	if skip("eE") {
		skip("+-")
		digits()
	}
	if p.pos-start > maxNumberLength {
		p.failAt(start, "a number has more than %d digits", maxNumberLength)
	}
	if p.err != nil {
		return nil
	}
	return p.src[start:p.pos]
}

func (p *parser) plainNumber(text []byte) any {
	if bytes.ContainsAny(text, ".eE") {
		f, _ := strconv.ParseFloat(string(text), 64) // out of range is infinite, as in Java
		return f
	}
	n, err := strconv.ParseInt(string(text), 10, 64)
	switch {
	case err != nil:
		big, _ := readBigInteger(string(text))
		return big
	case !p.Longs && n == int64(int32(n)):
		return int32(n)
	}
	return n
}

// text reads a string. The result may be a part of the input.
func (p *parser) text() []byte {
	if !p.accept('"') {
		p.unexpected("a string")
		return nil
	}
	opening := p.pos - 1
	var unescaped []byte
	for run := p.pos; p.pos < len(p.src); {
		switch c := p.src[p.pos]; {
		case c == '"':
			text := p.src[run:p.pos]
			if p.pos++; unescaped != nil {
				text = append(unescaped, text...)
			}
			if !utf8.Valid(text) {
				p.failAt(opening, "a string is not UTF-8")
			}
			return text
		case c == '\\':
			unescaped = append(unescaped, p.src[run:p.pos]...)
			unescaped = utf8.AppendRune(unescaped, p.escape())
			run = p.pos
		case c < ' ':
			p.failAt(p.pos, "the control character %q in a string must be escaped", c)
		default:
			p.pos++
		}
	}
	p.failAt(opening, "a string has no closing quote")
	return nil
}

// escape reads an escape sequence. Half a surrogate pair is returned as it is,
// and so becomes U+FFFD.
func (p *parser) escape() rune {
	if p.pos+1 < len(p.src) {
		if short := slices.Index(escapes[:], p.src[p.pos+1]); short >= 0 {
			p.pos += 2
			return escaped[short]
		}
	}
	first, ok := codeUnit(p.src[p.pos:])
	if !ok {
		p.failAt(p.pos, "a string has an unknown escape sequence")
		return 0
	}
	p.pos += len(`\u0000`)
	if second, ok := codeUnit(p.src[p.pos:]); ok {
		if pair := utf16.DecodeRune(first, second); pair != utf8.RuneError {
			p.pos += len(`\u0000`)
			return pair
		}
	}
	return first
}

func codeUnit(src []byte) (rune, bool) {
	if len(src) < len(`\u0000`) || src[0] != '\\' || src[1] != 'u' {
		return 0, false
	}
	n, err := strconv.ParseUint(string(src[2:6]), 16, 16)
	return rune(n), err == nil
}
