package plan

import (
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/function"
)

// args reads the arguments of one instruction from left to right. A reader
// that meets a wrong argument fails the build and returns a harmless value.
type args struct {
	*builder
	op   string
	list []any
	next int
}

func (a *args) begin(instruction bytecode.Instruction) {
	a.op, a.next = instruction.Op, 0
	a.list, _ = a.unbind(instruction.Args)
}

// unbind replaces bindings by their values, in a copy if there are any, and
// refuses lambdas.
func (a *args) unbind(list []any) (unbound []any, changed bool) {
	for i, arg := range list {
		switch v := arg.(type) {
		case *bytecode.Binding:
			arg = v.Value
		case bytecode.Binding:
			arg = v.Value
		case *bytecode.Lambda, bytecode.Lambda:
			a.refuse("%s() was given a lambda, which needs a JVM: use an anonymous traversal, such as __.values('name'), in its place", a.op)
			continue
		case *bytecode.P:
			inner, bound := a.unbind(v.Args)
			if !bound {
				continue
			}
			arg = &bytecode.P{Name: v.Name, Args: inner, Text: v.Text}
		default:
			continue
		}
		if !changed {
			list, changed = slices.Clone(list), true
		}
		list[i] = arg
	}
	return list, changed
}

func (a *args) end() {
	if a.more() {
		a.wrong("no further argument")
	}
}

// refuse fails the build of a well-formed traversal that makes no sense.
func (a *args) refuse(format string, values ...any) { a.fail(errorf(format, values...)) }

// wrong fails the build because the next argument is not what is wanted.
func (a *args) wrong(wanted string) {
	got := "nothing"
	if a.more() {
		got = describe(a.peek())
	}
	a.fail(errorf("%s() takes %s as argument %d, but got %s", a.op, wanted, a.next+1, got))
	a.next = len(a.list)
}

func describe(v any) string {
	switch v := v.(type) {
	case nil:
		return "null"
	case *bytecode.Bytecode:
		return "a traversal"
	case *bytecode.P:
		return "the predicate " + v.Name + "()"
	case structure.Token:
		return v.Enum + "." + v.Name
	}
	return fmt.Sprintf("the %s %.80s", structure.TypeName(v), structure.Format(v))
}

func (a *args) more() bool { return a.next < len(a.list) }
func (a *args) left() int  { return len(a.list) - a.next }

func (a *args) peek() any {
	if !a.more() {
		return nil
	}
	return a.list[a.next]
}

// accept takes the next argument if it is a T.
func accept[T any](a *args) (T, bool) {
	v, ok := a.peek().(T)
	if ok {
		a.next++
	}
	return v, ok
}

func expect[T any](a *args, wanted string) T {
	v, ok := accept[T](a)
	if !ok {
		a.wrong(wanted)
	}
	return v
}

// any takes the next argument, whatever it is.
func (a *args) any() any {
	if !a.more() {
		a.wrong("a value")
		return nil
	}
	a.next++
	return a.list[a.next-1]
}

// value takes an argument that is data, not a traversal or a predicate.
func (a *args) value() any {
	switch v := a.peek().(type) {
	case *bytecode.Bytecode:
		if cardinal, ok := a.cardinalValue(v); ok {
			a.next++
			return cardinal
		}
	case *bytecode.P, *bytecode.Strategy:
	case *structure.Map:
		a.next++
		return a.cardinalValues(v)
	default:
		return a.any()
	}
	a.wrong("a value")
	return nil
}

func (a *args) values() []any {
	values := make([]any, 0, a.left())
	for a.more() {
		values = append(values, a.value())
	}
	return values
}

func (a *args) text() string { return expect[string](a, "a string") }

// name takes a label or property key. Null reads as "", which names nothing.
func (a *args) name() string {
	if a.more() && a.peek() == nil {
		a.next++
		return ""
	}
	return a.text()
}

// texts takes the remaining arguments as names, spreading any list of them.
func (a *args) texts() []string {
	if items, ok := structure.Items(a.peek()); ok && a.left() == 1 {
		a.list = append(a.list[:a.next:a.next], items...)
	}
	var texts []string
	for a.more() {
		texts = append(texts, a.name())
	}
	return texts
}

func (a *args) integer() int64 {
	n, ok := structure.ToInt64(a.peek())
	if !ok || !structure.Equal(n, a.peek()) {
		a.wrong("a whole number")
		return 0
	}
	a.next++
	return n
}

func (a *args) number() float64 {
	f, ok := structure.ToFloat64(a.peek())
	if !ok {
		a.wrong("a number")
		return 0
	}
	a.next++
	return f
}

// acceptToken takes the next argument if it is a constant of the enum.
func (a *args) acceptToken(enum string) (structure.Token, bool) {
	if token, ok := a.peek().(structure.Token); ok && token.Enum == enum {
		a.next++
		return token, true
	}
	return structure.Token{}, false
}

func (a *args) token(enum string) structure.Token {
	token, ok := a.acceptToken(enum)
	if !ok {
		a.wrong("a constant of " + enum)
	}
	return token
}

// local takes an optional Scope, and reports whether it is local.
func (a *args) local() bool {
	scope, _ := a.acceptToken("Scope")
	return scope.Name == "local"
}

func (a *args) acceptTraversal() (*Traversal, bool) {
	code, ok := accept[*bytecode.Bytecode](a)
	if !ok {
		return nil, false
	}
	if len(code.Source) > 0 && a.depth > 0 {
		a.refuse("the child traversal of %s() was not spawned anonymously: start it with __, not with a traversal source", a.op)
	}
	return a.build(code.Steps), true
}

func (a *args) traversal() *Traversal {
	t, ok := a.acceptTraversal()
	if !ok {
		a.wrong("a traversal")
		return chain()
	}
	return t
}

func (a *args) traversals() []*Traversal {
	var all []*Traversal
	for a.more() {
		all = append(all, a.traversal())
	}
	return all
}

// operand takes a value, or a traversal that s adopts.
func (a *args) operand(s *Step) Operand {
	if code, ok := a.peek().(*bytecode.Bytecode); ok && !isCardinalValue(code) {
		return Operand{Child: s.adopt(a.traversal())}
	}
	return Operand{Value: a.value()}
}

func (a *args) predicate() *bytecode.P {
	p, ok := accept[*bytecode.P](a)
	if !ok {
		a.wrong("a predicate")
		return equalTo(nil)
	}
	a.checkOperands(p)
	if p.Name != "eq" && p.Name != "within" {
		if _, err := function.Predicate(p, a.plan.Limits); err != nil {
			a.refuse("%s(): %v", a.op, err)
		}
	}
	return p
}

func (a *args) checkOperands(p *bytecode.P) {
	for _, operand := range p.Args {
		switch operand := operand.(type) {
		case *bytecode.P:
			a.checkOperands(operand)
		case *bytecode.Bytecode:
			a.refuse("%s(): the predicate %s() cannot take a traversal: label its result with as() and use where()", a.op, p.Name)
		}
	}
}

// test takes a predicate, or a value that stands for equality with it.
func (a *args) test() *bytecode.P {
	if _, ok := a.peek().(*bytecode.P); ok {
		return a.predicate()
	}
	return equalTo(a.value())
}

// oneOf takes a predicate, or values that stand for equality with any of them.
func (a *args) oneOf(spread bool) *bytecode.P {
	if _, ok := a.peek().(*bytecode.P); ok || !a.more() {
		return a.predicate()
	}
	var members []any
	for _, v := range a.values() {
		if items, ok := structure.Items(v); ok && spread {
			members = append(members, items...)
		} else {
			members = append(members, v)
		}
	}
	if len(members) == 1 {
		return equalTo(members[0])
	}
	return within(members)
}

func equalTo(v any) *bytecode.P { return &bytecode.P{Name: "eq", Args: []any{v}} }

func within(members []any) *bytecode.P { return &bytecode.P{Name: "within", Args: []any{members}} }

// Members returns the values that an eq() or within() predicate accepts.
func Members(p *bytecode.P) ([]any, bool) {
	switch {
	case p == nil:
	case p.Name == "eq" && len(p.Args) == 1:
		return p.Args, true
	case p.Name == "within":
		if len(p.Args) == 1 {
			if items, ok := structure.Items(p.Args[0]); ok {
				return items, true
			}
		}
		return p.Args, true
	}
	return nil, false
}
