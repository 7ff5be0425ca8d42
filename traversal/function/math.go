package function

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Math is a parsed expression of math(), in the language of exp4j.
type Math struct {
	variables []string
	program   []mathInstruction // in postfix order
}

type mathInstruction struct {
	op       byte // a binary operator's symbol, or one of the constants below
	number   float64
	variable int
	function func(float64) float64
}

const (
	pushNumber byte = iota
	pushVariable
	callFunction
)

const (
	maxMathNesting  = 500
	openingBrackets = "([{"
)

var (
	mathToken     = regexp.MustCompile(`(?s)[\d.]+(?:[eE][+-]?\d+)?|[a-zA-Z_]\w*|\S`)
	mathConstants = map[string]float64{"π": math.Pi, "φ": 1.61803398874}
)

// ParseMath parses an expression.
func ParseMath(expression string) (*Math, error) {
	p := &mathParser{tokens: mathToken.FindAllString(expression, -1), places: map[string]int{}}
	if len(p.tokens) == 0 {
		return nil, refuse("Expression can not be empty")
	}
	if p.sum(); len(p.tokens) > 0 {
		p.fail("unexpected %q", p.tokens[0])
	}
	if p.err != nil {
		return nil, fmt.Errorf("invalid math() expression %q: %w", expression, p.err)
	}
	return &p.Math, nil
}

// Variables returns the distinct variables in order of first appearance. "_" is the current value.
func (m *Math) Variables() []string { return m.variables }

// Eval computes the expression, given a value for each of Variables.
func (m *Math) Eval(values []float64) (float64, error) {
	stack := make([]float64, 0, 16)
	for _, in := range m.program {
		switch top := len(stack) - 1; in.op {
		case pushNumber:
			stack = append(stack, in.number)
		case pushVariable:
			stack = append(stack, values[in.variable])
		case callFunction:
			stack[top] = in.function(stack[top])
		default:
			if (in.op == '/' || in.op == '%') && stack[top] == 0 {
				return 0, refuse("Division by zero!")
			}
			stack[top-1] = applyOperator(in.op, stack[top-1], stack[top])
			stack = stack[:top]
		}
	}
	return stack[0], nil
}

func applyOperator(op byte, a, b float64) float64 {
	switch op {
	case '+':
		return a + b
	case '-':
		return a - b
	case '*':
		return a * b
	case '/':
		return a / b
	case '%':
		return math.Mod(a, b)
	}
	return pow(a, b)
}

// mathParser descends from the loosest operators to the tightest. Its first
// error empties the input, which ends every loop.
type mathParser struct {
	Math
	tokens  []string
	places  map[string]int // of the variables
	nesting int
	err     error
}

func (p *mathParser) fail(format string, args ...any) {
	if p.err == nil {
		p.err, p.tokens = fmt.Errorf(format, args...), nil
	}
}

func (p *mathParser) peek() string {
	if len(p.tokens) == 0 {
		return ""
	}
	return p.tokens[0]
}

// accept consumes the next token if it is one of the symbols, and returns it or zero.
func (p *mathParser) accept(symbols string) byte {
	token := p.peek()
	if len(token) != 1 || !strings.Contains(symbols, token) {
		return 0
	}
	p.tokens = p.tokens[1:]
	return token[0]
}

func (p *mathParser) emit(in mathInstruction) { p.program = append(p.program, in) }

func (p *mathParser) chain(symbols string, operand func()) {
	operand()
	for op := p.accept(symbols); op != 0; op = p.accept(symbols) {
		operand()
		p.emit(mathInstruction{op: op})
	}
}

func (p *mathParser) sum()     { p.chain("+-", p.product) }
func (p *mathParser) product() { p.chain("*/%", p.signed) }

// signed binds less tightly than a power: -2^2 is -4.
func (p *mathParser) signed() {
	if p.nesting++; p.nesting > maxMathNesting {
		p.fail("it is nested more than %d deep", maxMathNesting)
		return
	}
	switch p.accept("+-") {
	case '+':
		p.signed()
	case '-':
		p.signed()
		p.emit(mathInstruction{op: callFunction, function: func(x float64) float64 { return -x }})
	default:
		if p.operand(); p.accept("^") != 0 {
			p.signed()
			p.emit(mathInstruction{op: '^'})
		}
	}
	p.nesting--
}

func (p *mathParser) operand() {
	token := p.peek()
	if token == "" {
		p.fail("an operand is missing")
		return
	}
	p.tokens = p.tokens[1:]
	first := token[0]
	switch {
	case strings.Contains(openingBrackets, token):
		if p.sum(); p.accept(")]}") == 0 {
			p.fail("a parenthesis is not closed")
		}
	case mathFunctions[token] != nil:
		if strings.ContainsAny(p.peek(), openingBrackets) {
			p.operand()
		} else { // without parentheses a function takes all that follows: sin 1+1 is sin(2)
			p.sum()
		}
		p.emit(mathInstruction{op: callFunction, function: mathFunctions[token]})
	case mathConstants[token] != 0:
		p.emit(mathInstruction{op: pushNumber, number: mathConstants[token]})
	case first == '_' || (first|0x20 >= 'a' && first|0x20 <= 'z'):
		if _, seen := p.places[token]; !seen {
			p.places[token], p.variables = len(p.variables), append(p.variables, token)
		}
		p.emit(mathInstruction{op: pushVariable, variable: p.places[token]})
	default:
		n, err := strconv.ParseFloat(token, 64)
		if err != nil && !math.IsInf(n, 0) {
			p.fail("unexpected %q", token)
		}
		p.emit(mathInstruction{op: pushNumber, number: n})
	}
}
