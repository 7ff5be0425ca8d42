package script

// node is an expression or a statement. Chains of calls and of operators are
// flat, so the tree is only as deep as the text's brackets.
type node interface {
	offset() int
}

// position is a byte offset into the text.
type position int

func (p position) offset() int { return int(p) }

type literal struct {
	position
	value any
}

// template is a string with placeholders.
type template struct {
	position
	parts []node
}

type name struct {
	position
	text string
}

// collection is [a, b] or {a, b}.
type collection struct {
	position
	items []node
	set   bool
}

// mapping is [k: v], or the named arguments of a call.
type mapping struct {
	position
	keys, values []node
}

// spread is *list among items or arguments.
type spread struct {
	position
	list node
}

// call has no receiver: it is a static import or a constructor.
type call struct {
	position
	name        string
	args        []node
	constructor bool
}

// chain is head.a().b[0].
type chain struct {
	position
	head  node
	links []link
}

type linkKind uint8

const (
	linkMethod linkKind = iota
	linkField
	linkIndex
)

type link struct {
	position
	kind linkKind
	name string
	args []node
	safe bool // ?. gives null for null
}

type unary struct {
	position
	operator string
	operand  node
}

// operation applies operators from left to right.
type operation struct {
	position
	first node
	rest  []operand
}

type operand struct {
	position
	operator string
	value    node
}

// conditional is test ? then : otherwise. With no then, it is test ?: otherwise.
type conditional struct {
	position
	test, then, otherwise node
}

// cast is (type) value, or a value in a typed declaration.
type cast struct {
	position
	class string
	value node
}

type assignment struct {
	position
	name  string
	value node
}
