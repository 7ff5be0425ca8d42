package script

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// quoted reads the string whose opening quotes are the current token. The
// parser does this, not the lexer, because "${...}" holds an expression.
func (p *parser) quoted() (node, error) {
	open := p.token
	stops := open.text[:1] + `\`
	if p.language == Groovy && open.text[0] == '"' {
		stops += "$"
	}
	var parts []node
	var text []byte
	for {
		rest := p.text[p.offset:]
		plain := strings.IndexAny(rest, stops)
		if plain < 0 {
			return nil, p.unclosed(open.at, "string")
		}
		text = append(text, rest[:plain]...)
		p.offset += plain
		switch rest = rest[plain:]; {
		case strings.HasPrefix(rest, open.text):
			p.offset += len(open.text)
			last := &literal{position(open.at), string(text)}
			if parts == nil {
				return last, p.advance()
			}
			return &template{position(open.at), append(parts, last)}, p.advance()
		case rest == `\`:
			return nil, p.unclosed(open.at, "string")
		case rest[0] == '\\':
			var size int
			if text, size = unescape(text, rest); size == 0 {
				r, _ := utf8.DecodeRuneInString(rest[1:])
				return nil, p.errorf(p.offset, `\%c is not an escape: write \\ for a backslash`, r)
			}
			p.offset += size
		case strings.HasPrefix(rest, "${") || rest[0] == '$' && nameLength(rest[1:], false) > 0:
			filling, err := p.placeholder()
			if err != nil {
				return nil, err
			}
			parts = append(parts, &literal{position(open.at), string(text)}, filling)
			text = text[:0]
		default:
			text = append(text, rest[0])
			p.offset++
		}
	}
}

// placeholder reads ${expression} or $name.field, and stops just past it.
func (p *parser) placeholder() (node, error) {
	p.offset++
	if p.text[p.offset] != '{' {
		word := func() string {
			start := p.offset
			p.offset += nameLength(p.text[start:], false)
			return p.text[start:p.offset]
		}
		at := position(p.offset)
		path := &chain{position: at, head: &name{at, word()}}
		for strings.HasPrefix(p.text[p.offset:], ".") && nameLength(p.text[p.offset+1:], false) > 0 {
			p.offset++
			path.links = append(path.links, link{position: at, kind: linkField, name: word()})
		}
		return path, nil
	}
	p.offset++
	if err := p.advance(); err != nil {
		return nil, err
	}
	filling, err := p.expression()
	if err == nil && !p.token.is("}") {
		err = p.unexpected("'}'")
	}
	return filling, err
}

// unescape appends the meaning of the escape that starts s, and returns its
// length, or 0 if it is none.
func unescape(dst []byte, s string) ([]byte, int) {
	if i := strings.IndexByte(`btnfrs"'\$`, s[1]); i >= 0 {
		return append(dst, "\b\t\n\f\r \"'\\$"[i]), 2
	}
	switch c := s[1]; {
	case c == '\n':
		return dst, 2
	case strings.HasPrefix(s[1:], "\r\n"):
		return dst, 3
	case '0' <= c && c <= '7':
		r, size := rune(0), 1
		for size < min(4, len(s)) && '0' <= s[size] && s[size] <= '7' && r < 0o40 {
			r = r*8 + rune(s[size]-'0')
			size++
		}
		return utf8.AppendRune(dst, r), size
	}
	r, size := codeUnit(s)
	if low, more := codeUnit(s[size:]); utf16.DecodeRune(r, low) != utf8.RuneError {
		r, size = utf16.DecodeRune(r, low), size+more
	}
	return utf8.AppendRune(dst, r), size
}

// codeUnit reads \uXXXX, in which Java allows any number of u's.
func codeUnit(s string) (rune, int) {
	if !strings.HasPrefix(s, `\u`) {
		return 0, 0
	}
	digits := strings.TrimLeft(s[1:], "u")
	if len(digits) < 4 {
		return 0, 0
	}
	n, err := strconv.ParseUint(digits[:4], 16, 16)
	if err != nil {
		return 0, 0
	}
	return rune(n), len(s) - len(digits) + 4
}

// slashy reads /a regular expression/, in which only a slash needs an escape.
func (p *parser) slashy() (node, error) {
	at := p.token.at
	for end := at + 1; end < len(p.text); end++ {
		switch rest := p.text[end:]; {
		case rest[0] == '/' && p.text[end-1] != '\\':
			p.offset = end + 1
			return &literal{position(at), strings.ReplaceAll(p.text[at+1:end], `\/`, "/")}, p.advance()
		case strings.HasPrefix(rest, "${") || rest[0] == '$' && nameLength(rest[1:], false) > 0:
			return nil, p.errorf(end, "a placeholder in a slashy string is not supported: use double quotes")
		}
	}
	return nil, p.unclosed(at, "slashy string")
}
