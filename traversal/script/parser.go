package script

import (
	"slices"
	"strings"
)

// parser is a recursive descent with one token of look-ahead. This file has
// statements and operators; operand.go has what they apply to.
type parser struct {
	lexer
	token    token
	depth    int
	maxDepth int
	brackets int // inside brackets, a line break ends nothing
}

// refusedKeywords start statements of Groovy that scripts do not have.
var refusedKeywords = strings.Fields(
	"if else for while do switch try catch throw class interface enum trait assert package synchronized break continue")

// importable are the packages whose classes a script may know.
var importable = []string{"org.apache.tinkerpop.", "io.hgraphdb.", "java.time.", "java.util.", "java.math.", "java.sql."}

func (p *parser) advance() (err error) {
	p.token, err = p.scan()
	return err
}

// peek returns the token after the current one. A fault there is reported when
// the parser reaches it.
func (p *parser) peek() token {
	ahead := p.lexer
	t, _ := ahead.scan()
	return t
}

func (p *parser) expect(symbol string) error {
	if !p.token.is(symbol) {
		return p.unexpected("'" + symbol + "'")
	}
	return p.advance()
}

func (p *parser) unexpected(wanted string) error {
	switch t := p.token; {
	case t.kind == tokenEnd:
		err := p.errorf(t.at, "expected %s, but the script ends", wanted)
		err.Incomplete = true
		return err
	case t.is("{") || t.is("->") || t.is("::"):
		return p.closure(t.at)
	case t.kind == tokenQuote:
		return p.errorf(t.at, "expected %s, but found a string", wanted)
	case strings.ContainsAny(t.text, "‘’“”"):
		return p.errorf(t.at, "found the curly quote %s: write ' or \"", t.text)
	default:
		return p.errorf(t.at, "expected %s, but found %q", wanted, brief(t.text))
	}
}

func (p *parser) closure(at int) error {
	return p.errorf(at, "closures (lambdas) are not supported, because they need a JVM: use Gremlin steps, such as filter(has(...)) or map(values(...))")
}

// continues reports whether the current token may go on with an expression.
func (p *parser) continues() bool { return !p.token.afterLine || p.brackets > 0 }

func (p *parser) script() ([]node, error) {
	var statements []node
	err := p.advance()
	for err == nil && p.token.kind != tokenEnd {
		if p.token.is(";") {
			err = p.advance()
			continue
		}
		var statement node
		if statement, err = p.statement(); err != nil {
			break
		}
		statements = append(statements, statement)
		if p.token.kind != tokenEnd && !p.token.is(";") && !p.token.afterLine && p.language == Groovy {
			err = p.unexpected("the end of the statement")
		}
	}
	return statements, err
}

func (p *parser) statement() (node, error) {
	first := p.token
	if first.kind != tokenName {
		return p.expression()
	}
	switch {
	case slices.Contains(refusedKeywords, first.text):
		return nil, p.errorf(first.at, "%q is not supported: a script has only assignments and expressions", first.text)
	case first.text == "import":
		return p.importStatement()
	case first.text == "return":
		return p.returnStatement()
	}
	if class, ok := p.declaredType(); ok {
		return p.declaration(class)
	}
	return p.expression()
}

// importStatement accepts the imports that a script has no need of.
func (p *parser) importStatement() (node, error) {
	at := p.token.at
	rest := p.text[p.offset:]
	if end := strings.IndexAny(rest, ";\r\n"); end >= 0 {
		rest = rest[:end]
	}
	path := strings.TrimSpace(strings.TrimPrefix(strings.TrimSpace(rest), "static "))
	if !slices.ContainsFunc(importable, func(prefix string) bool { return strings.HasPrefix(path, prefix) }) {
		return nil, p.errorf(at, "cannot import %s: a script can reach only the graph", brief(path))
	}
	p.offset += len(rest)
	return &literal{position(at), nil}, p.advance()
}

func (p *parser) returnStatement() (node, error) {
	at := p.token.at
	if err := p.advance(); err != nil {
		return nil, err
	}
	value, err := p.expression()
	for err == nil && p.token.is(";") {
		err = p.advance()
	}
	if err == nil && p.token.kind != tokenEnd {
		err = p.errorf(at, "return must be the last statement")
	}
	return value, err
}

// declaredType passes the "def" or "final List<Vertex>" of a declaration. If
// the statement is not one, it passes nothing.
func (p *parser) declaredType() (string, bool) {
	ahead := *p
	if ahead.token.isName("final") && ahead.advance() != nil {
		return "", false
	}
	if ahead.token != p.token && ahead.peek().is("=") {
		*p = ahead
		return "def", true
	}
	class, ok := ahead.typeName()
	if !ok || ahead.token.kind != tokenName || ahead.token.afterLine || class != "def" && !ahead.peek().is("=") {
		return "", false
	}
	*p = ahead
	return class, true
}

// typeName passes a type, such as java.util.List<Vertex> or String[], and
// returns its simple name.
func (p *parser) typeName() (string, bool) {
	var class string
	for {
		if class = p.token.text; p.token.kind != tokenName || p.advance() != nil {
			return "", false
		}
		if !p.token.is(".") {
			break
		}
		if p.advance() != nil {
			return "", false
		}
	}
	// A type is only guessed at, so the guess must not read far.
	const longestType = 200
	for open, start := 0, p.offset; open > 0 || p.token.is("<"); {
		switch t := p.token; {
		case p.offset-start > longestType:
			return "", false
		case t.is("<"):
			open++
		case t.is(">"):
			open--
		case t.kind != tokenName && !t.is(",") && !t.is("?") && !t.is("."):
			return "", false
		}
		if p.advance() != nil {
			return "", false
		}
	}
	if p.token.is("[") && p.peek().is("]") {
		return class + "[]", p.advance() == nil && p.expect("]") == nil
	}
	return class, true
}

func (p *parser) declaration(class string) (node, error) {
	target := p.token
	at := position(target.at)
	if err := p.advance(); err != nil {
		return nil, err
	}
	if p.token.is("(") {
		return nil, p.errorf(target.at, "defining a function is not supported")
	}
	if !p.token.is("=") {
		return &assignment{at, target.text, &literal{at, nil}}, nil
	}
	if err := p.advance(); err != nil {
		return nil, err
	}
	value, err := p.expression()
	return &assignment{at, target.text, &cast{at, class, value}}, err
}

// nested guards every recursion of the parser.
func (p *parser) nested(parse func(*parser) (node, error)) (node, error) {
	if p.depth >= p.maxDepth {
		return nil, p.errorf(p.token.at, "the script nests deeper than the limit of %d", p.maxDepth)
	}
	p.depth++
	n, err := parse(p)
	p.depth--
	return n, err
}

func (p *parser) expression() (node, error) { return p.nested((*parser).assignment) }

func (p *parser) assignment() (node, error) {
	left, err := p.conditional()
	t := p.token
	if err != nil || !t.is("=") && !t.is("+=") && !t.is("-=") && !t.is("*=") && !t.is("/=") {
		return left, err
	}
	target, ok := left.(*name)
	if !ok {
		return nil, p.errorf(t.at, "only a variable can be assigned to")
	}
	if err := p.advance(); err != nil {
		return nil, err
	}
	value, err := p.expression()
	if t.text != "=" {
		value = &operation{target.position, target, []operand{{position(t.at), t.text[:1], value}}}
	}
	return &assignment{target.position, target.text, value}, err
}

func (p *parser) conditional() (node, error) {
	test, err := p.operation(1)
	t := p.token
	if err != nil || !t.is("?") && !t.is("?:") {
		return test, err
	}
	if err := p.advance(); err != nil {
		return nil, err
	}
	c := &conditional{position: position(t.at), test: test}
	if t.is("?") {
		if c.then, err = p.expression(); err != nil {
			return nil, err
		}
		if err := p.expect(":"); err != nil {
			return nil, err
		}
	}
	c.otherwise, err = p.expression()
	return c, err
}

// precedence is Groovy's. It is 0 for a token that is no binary operator.
func (p *parser) precedence() int {
	if !p.continues() && !p.token.is("&&") && !p.token.is("||") {
		return 0
	}
	switch p.token.text {
	case "||":
		return 1
	case "&&":
		return 2
	case "==", "!=":
		return 3
	case "<", "<=", ">", ">=", "in", "as":
		return 4
	case "..", "..<":
		return 5
	case "+", "-":
		return 6
	case "*", "/", "%":
		return 7
	}
	return 0
}

// operation reads the operators that bind at least as tightly as least.
func (p *parser) operation(least int) (node, error) {
	first, err := p.unary()
	var rest []operand
	for err == nil && p.precedence() >= least {
		next := operand{position: position(p.token.at), operator: p.token.text}
		tighter := p.precedence() + 1
		if err = p.advance(); err != nil {
			break
		}
		if next.operator != "as" {
			next.value, err = p.operation(tighter)
		} else if class, ok := p.typeName(); ok {
			next.value = &literal{next.position, class}
		} else {
			err = p.unexpected("a type")
		}
		rest = append(rest, next)
	}
	if err != nil || rest == nil {
		return first, err
	}
	return &operation{position(first.offset()), first, rest}, nil
}

func (p *parser) unary() (node, error) {
	t := p.token
	if class, ok := p.castType(); ok {
		value, err := p.nested((*parser).unary)
		return &cast{position(t.at), class, value}, err
	}
	if !t.is("-") && !t.is("+") && !t.is("!") {
		return p.power()
	}
	if err := p.advance(); err != nil {
		return nil, err
	}
	// The sign is part of the literal, since -128b fits a byte and 128b does not.
	if after := p.peek(); t.is("-") && p.token.kind == tokenNumber && !after.is("**") && !after.is(".") {
		return p.number("-" + p.token.text)
	}
	value, err := p.nested((*parser).unary)
	return &unary{position(t.at), t.text, value}, err
}

// castType passes "(type)" if a value follows it.
func (p *parser) castType() (string, bool) {
	if !p.token.is("(") {
		return "", false
	}
	ahead := *p
	if ahead.advance() != nil {
		return "", false
	}
	class, ok := ahead.typeName()
	if !ok || !ahead.token.is(")") || ahead.advance() != nil || !ahead.continues() {
		return "", false
	}
	next := ahead.token
	startsValue := next.kind != tokenEnd && next.kind != tokenSymbol && ahead.precedence() == 0
	if !startsValue && (converters[class] == nil || !next.is("(") && !next.is("[") && !next.is("-")) {
		return "", false
	}
	*p = ahead
	return class, true
}

func (p *parser) power() (node, error) {
	base, err := p.chain()
	at := position(p.token.at)
	if err != nil || !p.token.is("**") {
		return base, err
	}
	if err := p.advance(); err != nil {
		return nil, err
	}
	exponent, err := p.nested((*parser).unary)
	return &operation{at, base, []operand{{at, "**", exponent}}}, err
}
