package function

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// javaClasses are the members of the classes that Java defines in its own way, mostly as ASCII.
var javaClasses = map[string]string{
	"d": `0-9`, "w": `a-zA-Z_0-9`, "s": `\x20\t\n\x0B\f\r`,
	"h": "\\x20\\t\u00a0\u1680\u180e\u2000-\u200a\u202f\u205f\u3000", "v": "\\n\\x0B\\f\\r\u0085\u2028\u2029",
	"Lower": `a-z`, "Upper": `A-Z`, "ASCII": `\x00-\x7F`, "Alpha": `a-zA-Z`, "Digit": `0-9`, "Alnum": `a-zA-Z0-9`,
	"Punct": `\x21-\x2F\x3A-\x40\x5B-\x60\x7B-\x7E`, "Graph": `\x21-\x7E`, "Print": `\x20-\x7E`, "Blank": `\x20\t`,
	"Cntrl": `\x00-\x1F\x7F`, "XDigit": `0-9a-fA-F`, "Space": `\x20\t\n\x0B\f\r`,
	"Alphabetic": `\p{L}\p{Nl}`, "Letter": `\p{L}`, "javaLetter": `\p{L}`, "javaDigit": `\p{Nd}`,
	"Lowercase": `\p{Ll}`, "javaLowerCase": `\p{Ll}`, "Uppercase": `\p{Lu}`, "javaUpperCase": `\p{Lu}`,
}

// unicodeClasses replace javaClasses under the flag U.
var unicodeClasses = map[string]string{"d": `\p{Nd}`, "w": `\p{L}\p{M}\p{Nd}\p{Pc}`, "s": "\\p{Z}\\t-\\r\u0085"}

const (
	maxClassNesting = 100
	notInsideCRLF   = `(?!(?<=\r)\n)`
)

var (
	escapeSyntax     = regexp.MustCompile(`^(?s:[pPx]\{[^}]*\}|[pPc].|x[[:xdigit:]]{2}|u[[:xdigit:]]{4}|0[0-3]?[0-7]{1,2}|k<\w+>|.)`)
	quantifierSyntax = regexp.MustCompile(`^(?:[*+?]|\{\d+(?:,\d*)?\})[?+]?`)
	groupSyntax      = regexp.MustCompile(`^\((?:\?(?:[=!>]|<[=!]|<\w+>|([a-zA-Z]*)(-[a-zA-Z]*)?([:)])))?`)
	quotedSyntax     = regexp.MustCompile(`(?s)\\Q.*?(?:\\E|\z)|\\.`)

	errUnclosedClass = errors.New("unclosed character class")
)

// regexTranslator rewrites a Java pattern in the syntax that regexp2 and regexp
// share, and that of regexp2 alone where it must. It handles what Java spells or
// means differently: quoting, ASCII classes, classes within classes, line
// terminators and possessive quantifiers. The engines find any other mistake.
type regexTranslator struct {
	rest         string
	oneLine      bool
	flags        string // those that are in force
	classNesting int
}

// openGroup is where a group starts in the output, and the flags outside it.
type openGroup struct {
	start int
	flags string
}

// translateRegex translates a pattern. With oneLine, the result need only be
// right for text without line terminators, and so needs no lookaround for them.
func translateRegex(pattern string, oneLine bool) (string, error) {
	t := &regexTranslator{rest: quotedSyntax.ReplaceAllStringFunc(pattern, unquote), oneLine: oneLine}
	var out []string
	var groups []openGroup
	atom := 0 // where the last thing that can be repeated starts
	for t.rest != "" {
		if quantifier := t.take(quantifierSyntax); quantifier != "" {
			if greedy, possessive := strings.CutSuffix(quantifier, "+"); possessive && greedy != "" && atom < len(out) {
				out[atom], quantifier = "(?>"+out[atom], greedy+")"
			}
			out = append(out, quantifier)
			continue
		}
		var piece string
		var err error
		switch atom = len(out); t.rest[0] {
		case '(':
			outer := t.flags
			if piece = t.group(); !strings.HasSuffix(piece, ")") {
				groups = append(groups, openGroup{atom, outer})
			}
		case ')':
			if piece = t.takeRune(); len(groups) > 0 {
				closed := groups[len(groups)-1]
				atom, t.flags, groups = closed.start, closed.flags, groups[:len(groups)-1]
			}
		case '[':
			piece, err = t.class()
		case '\\':
			piece, _, err = t.escape()
		case '{':
			err = errors.New("illegal repetition")
		default:
			piece = t.character()
		}
		if err != nil {
			return "", err
		}
		out = append(out, piece)
	}
	return strings.Join(out, ""), nil
}

// unquote turns \Q...\E into escaped characters.
func unquote(escape string) string {
	text, quoted := strings.CutPrefix(escape, `\Q`)
	if !quoted {
		return escape
	}
	var out strings.Builder
	for _, r := range strings.TrimSuffix(text, `\E`) {
		out.WriteString(literal(r))
	}
	return out.String()
}

// literal spells one character so that it means itself anywhere.
func literal(r rune) string {
	if r >= utf8.RuneSelf {
		return string(r)
	}
	return `\x` + strconv.FormatInt(0x100+int64(r), 16)[1:]
}

func (t *regexTranslator) take(syntax *regexp.Regexp) string {
	token := syntax.FindString(t.rest)
	t.rest = t.rest[len(token):]
	return token
}

func (t *regexTranslator) takeRune() string {
	_, size := utf8.DecodeRuneInString(t.rest)
	token := t.rest[:size]
	t.rest = t.rest[size:]
	return token
}

func (t *regexTranslator) accept(prefix string) (found bool) {
	t.rest, found = strings.CutPrefix(t.rest, prefix)
	return found
}

func (t *regexTranslator) hasFlag(anyOf string) bool { return strings.ContainsAny(t.flags, anyOf) }

// character reads one character outside a class. Java has five line terminators,
// and ignores the case of ASCII letters only, unless it is told otherwise.
func (t *regexTranslator) character() string {
	terminators := "\\n\\r\u0085\u2028\u2029"
	if t.hasFlag("d") {
		terminators = `\n`
	}
	switch c := t.takeRune(); {
	case c == "#" && t.hasFlag("x"):
		_, t.rest, _ = strings.Cut(t.rest, "\n")
		return ""
	case len(c) > 1 && t.hasFlag("i") && !t.hasFlag("uU"):
		return "(?-i:" + c + ")"
	case t.oneLine:
		return c
	case c == "." && !t.hasFlag("s"):
		return "[^" + terminators + "]"
	case c == "^" && t.hasFlag("m"):
		return `(?<=\A|[` + terminators + `])` + notInsideCRLF + `(?!\z)`
	case c == "$" && t.hasFlag("m"):
		return `(?=\z|[` + terminators + `])` + notInsideCRLF
	case c == "$":
		return `(?=(?:\r\n|[` + terminators + `])?\z)` + notInsideCRLF
	default:
		return c
	}
}

// group reads the opening of a group, and drops the flags that only Java has.
func (t *regexTranslator) group() string {
	parts := groupSyntax.FindStringSubmatch(t.take(groupSyntax))
	if parts[3] == "" {
		return parts[0]
	}
	t.flags = strings.Map(func(flag rune) rune {
		if strings.ContainsRune(parts[1]+parts[2], flag) {
			return -1
		}
		return flag
	}, t.flags) + parts[1]
	flags := strings.TrimSuffix(strings.NewReplacer("u", "", "U", "", "d", "").Replace(parts[1]+parts[2]), "-")
	if flags == "" && parts[3] == ")" {
		return "(?:)"
	}
	return "(?" + flags + parts[3]
}

// escape reads a backslash and what it escapes. It returns that as an atom and,
// if it can be written inside brackets, as members of a class.
func (t *regexTranslator) escape() (atom, members string, err error) {
	t.accept(`\`)
	token := t.take(escapeSyntax)
	if token == "" {
		return "", "", errors.New("the pattern ends with a backslash")
	}
	first, size := utf8.DecodeRuneInString(token)
	argument := strings.Trim(token[size:], "{}")
	switch first {
	case 'd', 'w', 's', 'h', 'v', 'D', 'W', 'S', 'H', 'V':
		argument = strings.ToLower(token)
		fallthrough
	case 'p', 'P':
		argument = strings.TrimPrefix(argument, "Is")
		if members = javaClasses[argument]; members == "" {
			members = `\p{` + argument + `}`
		} else if t.hasFlag("U") && unicodeClasses[argument] != "" {
			members = unicodeClasses[argument]
		}
		if unicode.IsUpper(first) {
			return "[^" + members + "]", "", nil
		}
		return "[" + members + "]", members, nil
	case 'x', 'u', '0':
		base := 16
		if first == '0' {
			base = 8
		}
		code, err := strconv.ParseInt(argument, base, 32)
		if err != nil || code > unicode.MaxRune {
			return "", "", errors.New(`illegal escape \` + token)
		}
		first = rune(code)
	case 'R':
		return `(?:\r\n|[` + javaClasses["v"] + `])`, "", nil
	default:
		if first < utf8.RuneSelf && (unicode.IsLetter(first) || unicode.IsDigit(first)) {
			return `\` + token, `\` + token, nil
		}
	}
	return literal(first), literal(first), nil
}

// class reads a character class and returns an atom that matches one character of it.
func (t *regexTranslator) class() (string, error) {
	if t.classNesting++; t.classNesting > maxClassNesting {
		return "", errors.New("character classes are nested too deeply")
	}
	defer func() { t.classNesting-- }()
	t.accept("[")
	negated := t.accept("^")
	class, plain, err := t.classUnion(true)
	for err == nil && t.accept("&&") {
		var other string
		other, _, err = t.classUnion(false)
		class, plain = "(?:(?="+class+")"+other+")", false
	}
	switch t.accept("]"); {
	case err != nil:
		return "", err
	case negated && plain:
		return "[^" + class[1:], nil
	case negated:
		return "(?:(?!" + class + ")(?s:.))", nil
	}
	return class, nil
}

// classUnion reads up to ] or &&. plain says that the atom is one pair of brackets.
func (t *regexTranslator) classUnion(first bool) (atom string, plain bool, err error) {
	var members strings.Builder
	var atoms []string
	for ; first || (!strings.HasPrefix(t.rest, "]") && !strings.HasPrefix(t.rest, "&&")); first = false {
		var member string
		switch {
		case t.rest == "":
			err = errUnclosedClass
		case t.rest[0] == '[':
			atom, err = t.class()
		case t.rest[0] == '\\':
			atom, member, err = t.escape()
		case t.rest[0] == ']' || t.rest[0] == '^':
			member = literal(rune(t.takeRune()[0]))
		default:
			member = t.takeRune()
		}
		if err != nil {
			return "", false, err
		}
		if members.WriteString(member); member == "" {
			atoms = append(atoms, atom)
		}
	}
	if len(atoms) == 0 {
		return "[" + members.String() + "]", true, nil
	}
	if members.Len() > 0 {
		atoms = append(atoms, "["+members.String()+"]")
	}
	return "(?:" + strings.Join(atoms, "|") + ")", false, nil
}
