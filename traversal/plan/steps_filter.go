package plan

import (
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

var filterSteps = map[string]stepBuilder{
	"has":      buildHas,
	"hasNot":   func(t *Traversal, a *args) { t.addCondition(Condition{Key: a.name(), Absent: true}) },
	"hasId":    hasToken(structure.TID),
	"hasLabel": hasToken(structure.TLabel),
	"hasKey":   hasToken(structure.TKey),
	"hasValue": hasToken(structure.TValue),

	"identity": plain(Identity),
	"is":       func(t *Traversal, a *args) { t.add(Is, a).Predicate = a.test() },
	"filter":   withChild(Filter),
	"not":      withChild(Not),
	"and":      withChildren(And),
	"or":       withChildren(Or),
	"where":    buildWhere,
	"discard":  plain(Discard),

	"all": quantifier,
	"any": quantifier,
	"none": func(t *Traversal, a *args) {
		// Before TinkerPop 3.8, none() was the name of discard().
		if !a.more() {
			t.add(Discard, a)
			return
		}
		quantifier(t, a)
	},

	"simplePath": pathStep(PathFilter),
	"cyclicPath": pathStep(PathFilter),

	"dedup": func(t *Traversal, a *args) {
		s := t.add(scoped(a, Dedup), a)
		s.Keys = a.texts()
	},
	"range": func(t *Traversal, a *args) { t.addRange(scoped(a, Range), a, a.integer(), a.integer()) },
	"limit": func(t *Traversal, a *args) { t.addRange(scoped(a, Range), a, 0, a.integer()) },
	"skip":  func(t *Traversal, a *args) { t.addRange(scoped(a, Range), a, a.integer(), -1) },
	"tail": func(t *Traversal, a *args) {
		s := t.add(scoped(a, Tail), a)
		if s.High = 1; a.more() {
			s.High = a.integer()
		}
	},
	"sample": func(t *Traversal, a *args) {
		s := t.add(scoped(a, Sample), a)
		s.High = a.integer()
	},
	"coin":      func(t *Traversal, a *args) { t.add(Coin, a).Values = []any{a.number()} },
	"timeLimit": func(t *Traversal, a *args) { t.add(TimeLimit, a).High = a.integer() },
}

// scoped takes an optional Scope, and returns the kind of step that it calls for.
func scoped(a *args, global Kind) Kind {
	if a.local() {
		return Collection
	}
	return global
}

func quantifier(t *Traversal, a *args) { t.add(Quantifier, a).Predicate = a.predicate() }

func pathStep(kind Kind) stepBuilder {
	return func(t *Traversal, a *args) { t.add(kind, a).Keys = []string{"", ""} }
}

func (t *Traversal) addRange(kind Kind, a *args, low, high int64) {
	if low != -1 && high != -1 && low > high {
		a.refuse("Not a legal range: [%d, %d]", low, high)
	}
	s := t.add(kind, a)
	s.Name, s.Low, s.High = "range", max(low, 0), high
}

func hasToken(token structure.Token) stepBuilder {
	return func(t *Traversal, a *args) {
		t.addCondition(Condition{Token: token, Predicate: a.oneOf(token == structure.TID)})
	}
}

func buildHas(t *Traversal, a *args) {
	if a.left() == 3 {
		t.addCondition(Condition{Token: structure.TLabel, Predicate: equalTo(a.value())})
	}
	var c Condition
	var onToken bool
	if c.Token, onToken = a.acceptToken("T"); !onToken {
		c.Key = a.name()
		if token, ok := structure.LookupToken("T", c.Key[min(1, len(c.Key)):]); ok && c.Key[0] == '~' {
			c.Token = token
		}
	}
	// Before TinkerPop 3.8, a traversal could stand for the predicate.
	if child, ok := a.acceptTraversal(); ok {
		first := &Step{Kind: Values, Name: "values", Keys: []string{c.Key}}
		if onToken {
			first = &Step{Kind: TokenOf, Name: c.Token.Name, Token: c.Token}
		}
		child.Steps = slices.Insert(child.Steps, 0, first)
		t.add(Filter, a).adopt(child)
		return
	}
	if a.more() || onToken {
		c.Predicate = a.test()
	}
	t.addCondition(c)
}

// addCondition joins the condition to a has() that ends the traversal, or adds one.
func (t *Traversal) addCondition(c Condition) {
	if last := t.last(); last.Kind == Has && len(last.Labels) == 0 {
		last.Conditions = append(last.Conditions, c)
		return
	}
	t.Steps = append(t.Steps, hasStep(c))
}

func hasStep(conditions ...Condition) *Step {
	return &Step{Kind: Has, Name: "has", Conditions: conditions}
}

func filterStep(child *Traversal) *Step {
	return &Step{Kind: Filter, Name: "filter", Children: []*Traversal{child}}
}

func buildWhere(t *Traversal, a *args) {
	if child, ok := a.acceptTraversal(); ok {
		t.Steps = append(t.Steps, a.whereStep(child))
		return
	}
	s := t.add(WherePredicate, a)
	s.Keys = []string{""}
	if a.left() == 2 {
		s.Keys[0] = a.name()
	}
	s.Predicate = expect[*bytecode.P](a, "a predicate or a traversal")
	if s.Predicate != nil {
		s.Keys = a.appendLeafLabels(s.Keys, s.Predicate)
	}
}

// appendLeafLabels appends the labels that a where() predicate compares with.
func (a *args) appendLeafLabels(labels []string, p *bytecode.P) []string {
	operands := p.Args
	if members, ok := Members(&bytecode.P{Name: "within", Args: operands}); ok && (p.Name == "within" || p.Name == "without") {
		operands = members[:min(1, len(members))]
	}
	if len(operands) == 0 {
		a.refuse("where(): the predicate %s() needs the name of a label or side effect", p.Name)
	}
	for _, operand := range operands {
		switch operand := operand.(type) {
		case *bytecode.P:
			labels = a.appendLeafLabels(labels, operand)
		case string:
			labels = append(labels, operand)
		default:
			a.refuse("where(): the predicate %s() takes the name of a label or side effect, but got %s", p.Name, describe(operand))
		}
	}
	return labels
}

// whereStep makes the filter for where(child). A label at the child's start
// names where it starts from, and one at its end names what it must reach.
func (b *builder) whereStep(child *Traversal) *Step {
	s := &Step{Kind: Filter, Name: "where", Children: []*Traversal{child}}
	first := child.at(0)
	switch {
	case first.Kind == And || first.Kind == Or || first.Kind == Not:
		for i, operand := range first.Children {
			if isVariableStart(operand.at(0)) || len(operand.last().Labels) > 0 || operand.at(0).Is(Filters) {
				first.Children[i] = chain(b.whereStep(operand))
			}
		}
	case isVariableStart(first):
		child.Steps[0] = &Step{Kind: Lookup, Name: "select", Keys: first.Labels}
	}
	if last := child.last(); len(last.Labels) > 0 {
		if len(last.Labels) > 1 {
			b.fail(errorf("The end step of a where()-traversal can only have one label, but has %v", last.Labels))
		}
		s.Kind, s.Keys, last.Labels = WhereEquals, last.Labels, nil
	}
	return s
}

// startName marks the Identity step that holds the labels of a leading as().
const startName = "as"

func isVariableStart(s *Step) bool {
	return s.Kind == Identity && s.Name == startName && len(s.Labels) == 1
}

// groupInfix turns a.and().b and a.or().b into and(a, b) and or(a, b).
func groupInfix(t *Traversal, root bool) {
	start := 0
	if root && (t.at(0).Kind == Elements || t.at(0).Kind == Inject) {
		start = 1
	}
	for _, kind := range [...]Kind{Or, And} {
		isMarker := func(s *Step) bool { return s.Kind == kind && len(s.Children) == 0 }
		i := slices.IndexFunc(t.Steps, isMarker)
		if i < 0 {
			continue
		}
		group := &Step{Kind: kind, Name: t.Steps[i].Name}
		operand := chain()
		group.adopt(operand)
		for _, s := range t.Steps[start:] {
			if !isMarker(s) {
				operand.Steps = append(operand.Steps, s)
				continue
			}
			operand = chain()
			if len(s.Labels) > 0 {
				operand.Steps = append(operand.Steps, &Step{Kind: Identity, Name: startName, Labels: s.Labels})
			}
			group.adopt(operand)
		}
		for _, operand := range group.Children {
			groupInfix(operand, false)
		}
		t.Steps = append(t.Steps[:start], group)
		return
	}
}
