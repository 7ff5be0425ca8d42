package script

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind uint8

const (
	tokenEnd tokenKind = iota
	tokenName
	tokenNumber
	tokenQuote // the opening quotes of a string; the parser reads on from there
	tokenSymbol
)

type token struct {
	kind      tokenKind
	text      string
	at        int
	afterLine bool // a line break comes before it
}

func (t token) is(symbol string) bool { return t.kind == tokenSymbol && t.text == symbol }

func (t token) isName(name string) bool { return t.kind == tokenName && t.text == name }

// longSymbols lists each symbol before its prefixes.
var longSymbols = strings.Fields("..< .. ?. ?: *. ** == != <= >= && || += -= *= /= -> << ++ -- =~ ::")

// lexer is a place in the text. Copying it is how the parser looks ahead.
type lexer struct {
	text     string
	language Language
	offset   int
}

func (l *lexer) errorf(at int, format string, args ...any) *Error {
	return errorAt(l.text, at, format, args...)
}

func (l *lexer) unclosed(at int, what string) *Error {
	err := l.errorf(at, "this %s is never closed", what)
	err.Incomplete = true
	return err
}

func (l *lexer) scan() (token, error) {
	afterLine, err := l.skipBlank()
	t := token{at: l.offset, afterLine: afterLine}
	rest := l.text[l.offset:]
	if err != nil || rest == "" {
		return t, err
	}
	var size int
	switch c := rest[0]; {
	case isDigit(c):
		t.kind, size = tokenNumber, numberLength(rest)
	case c == '\'' || c == '"':
		t.kind, size = tokenQuote, 1
		if l.language == Groovy && len(rest) > 2 && rest[1] == c && rest[2] == c {
			size = 3
		}
	case strings.IndexByte("(),[]{};", c) >= 0:
		t.kind, size = tokenSymbol, 1
	default:
		if size = nameLength(rest, true); size > 0 {
			t.kind = tokenName
		} else {
			t.kind, size = tokenSymbol, symbolLength(rest)
		}
	}
	t.text = rest[:size]
	l.offset += size
	return t, nil
}

// skipBlank passes white space and comments, and reports whether a line ended.
func (l *lexer) skipBlank() (afterLine bool, err error) {
	for l.offset < len(l.text) {
		rest := l.text[l.offset:]
		r, size := utf8.DecodeRuneInString(rest)
		switch {
		case r == '\n' || r == '\r':
			afterLine = true
		case unicode.IsSpace(r) || r == '\uFEFF':
		case strings.HasPrefix(rest, "\\\n"):
			size = 2
		case strings.HasPrefix(rest, "\\\r\n"):
			size = 3
		case strings.HasPrefix(rest, "//"):
			if size = strings.IndexAny(rest, "\r\n"); size < 0 {
				size = len(rest)
			}
		case strings.HasPrefix(rest, "/*"):
			end := strings.Index(rest[2:], "*/")
			if end < 0 {
				return false, l.unclosed(l.offset, "comment")
			}
			size = end + 4
		default:
			return afterLine, nil
		}
		l.offset += size
	}
	return afterLine, nil
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// nameLength measures the identifier that starts s. Inside a string, a dollar
// sign starts the next placeholder rather than continuing the name.
func nameLength(s string, dollars bool) int {
	for i, r := range s {
		letter := unicode.IsLetter(r) || r == '_' || dollars && r == '$'
		if !letter && (i == 0 || !unicode.IsDigit(r) && !unicode.IsMark(r)) {
			return i
		}
	}
	return len(s)
}

func symbolLength(s string) int {
	for _, symbol := range longSymbols {
		if symbol[0] == s[0] && strings.HasPrefix(s, symbol) {
			return len(symbol)
		}
	}
	_, size := utf8.DecodeRuneInString(s)
	return size
}

// numberLength takes in any letters that follow the digits, so that 12abc is
// one bad number rather than a number and a name.
func numberLength(s string) int {
	hex := len(s) > 1 && s[1]|0x20 == 'x'
	for i := 0; i < len(s); i++ {
		c := s[i]
		beforeDigit := i+1 < len(s) && isDigit(s[i+1])
		switch {
		case isDigit(c) || c == '_' || 'a' <= c|0x20 && c|0x20 <= 'z':
		case c == '.' && beforeDigit && !hex:
		case (c == '+' || c == '-') && beforeDigit && !hex && s[i-1]|0x20 == 'e':
		default:
			return i
		}
	}
	return len(s)
}

// IsBlank reports whether text has nothing but white space and comments.
func IsBlank(text string) bool {
	l := lexer{text: text}
	t, err := l.scan()
	return err == nil && t.kind == tokenEnd
}
