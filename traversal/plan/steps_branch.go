package plan

import (
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// The tokens of [Option].Pick.
var (
	PickAny          = structure.Token{Enum: "Pick", Name: "any"}
	PickNone         = structure.Token{Enum: "Pick", Name: "none"}
	PickUnproductive = structure.Token{Enum: "Pick", Name: "unproductive"}
)

var branchSteps = map[string]stepBuilder{
	"local":    withChild(Local),
	"optional": withChild(Optional),
	"coalesce": withChildren(Coalesce),
	"union": func(t *Traversal, a *args) {
		s := t.add(Union, a)
		s.Branch = &Branch{}
		for _, body := range a.traversals() {
			s.addOption(Option{Pick: PickAny}, body)
		}
	},
	"branch": func(t *Traversal, a *args) {
		s := t.add(Switch, a)
		s.Branch = &Branch{Selector: s.adopt(a.traversal())}
	},
	"choose": buildChoose,
	"repeat": func(t *Traversal, a *args) {
		s := t.openLoop(a, func(l *Loop) bool { return l.Body == 0 })
		s.Loop.Name, _ = accept[string](a)
		s.Loop.Body = s.adopt(a.traversal())
	},
	"emit": func(t *Traversal, a *args) {
		s := t.openLoop(a, func(l *Loop) bool { return l.Emit == 0 })
		test := chain()
		if a.more() {
			test = a.condition()
		}
		s.Loop.Emit, s.Loop.EmitFirst = s.adopt(test), s.Loop.Body == 0
	},
	"until": func(t *Traversal, a *args) {
		s := t.openLoop(a, lacksExit)
		s.Loop.Until, s.Loop.UntilFirst = s.adopt(a.condition()), s.Loop.Body == 0
	},
	"times": func(t *Traversal, a *args) {
		if last := t.last(); last.Kind == PageRank || last.Kind == PeerPressure {
			last.Params = append(last.Params, Param{Operand{Value: "times"}, Operand{Value: a.integer()}})
			return
		}
		l := t.openLoop(a, lacksExit).Loop
		l.Counted, l.Times, l.UntilFirst = true, a.integer(), l.Body == 0
	},
}

func lacksExit(l *Loop) bool { return l.Until == 0 && !l.Counted }

// openLoop returns the repeat() that ends the traversal if it still lacks the
// part being added, or else a new one.
func (t *Traversal) openLoop(a *args, lacks func(*Loop) bool) *Step {
	if last := t.last(); last.Kind == Repeat && lacks(last.Loop) {
		return last
	}
	s := t.add(Repeat, a)
	s.Name, s.Loop = "repeat", &Loop{}
	return s
}

// condition takes a traversal, or a predicate that stands for is(predicate).
func (a *args) condition() *Traversal {
	if _, ok := a.peek().(*bytecode.P); ok {
		return chain(&Step{Kind: Is, Name: "is", Predicate: a.predicate()})
	}
	return a.traversal()
}

func buildChoose(t *Traversal, a *args) {
	s := t.add(Choose, a)
	s.Branch = &Branch{}
	if token, ok := a.acceptToken("T"); ok {
		s.Branch.Selector = s.adopt(chain(tokenStep(token)))
		return
	}
	s.Branch.Selector = s.adopt(a.condition())
	if !a.more() {
		return
	}
	s.Kind = IfElse
	s.addOption(Option{}, a.traversal())
	otherwise := chain()
	if a.more() {
		otherwise = a.traversal()
	}
	s.addOption(Option{}, otherwise)
}

func (s *Step) addOption(option Option, body *Traversal) {
	option.Body = s.adopt(body)
	// As in the reference, the options of a Pick come before the others.
	at := len(s.Branch.Options)
	if option.Pick.Name != "" {
		for at > 0 && s.Branch.Options[at-1].Pick.Name == "" {
			at--
		}
	}
	s.Branch.Options = slices.Insert(s.Branch.Options, at, option)
	s.Branch.Together = s.Branch.Together || body.Has(Gathers)
}

// modulateBranch builds option() for choose(), branch() and union().
func modulateBranch(s *Step, a *args) {
	option := Option{Pick: PickAny}
	if a.left() > 1 {
		var picked bool
		if option.Pick, picked = a.acceptToken("Pick"); !picked {
			if test, ok := a.acceptTraversal(); ok {
				option.Test = s.adopt(test)
			} else {
				option.Predicate = a.test()
			}
		}
	}
	body, ok := a.acceptTraversal()
	if !ok {
		body = chain(constantStep(a.value()))
	}
	switch {
	case s.Kind == Union && option.Pick != PickAny:
		a.refuse("Union step only supports the any token")
	case s.Kind == Choose && option.Pick == PickAny:
		a.refuse("Choose step can not have an any-option as only one option per traverser is allowed")
	case s.Kind == Choose && option.Test != 0:
		a.refuse("Traversal is not allowed as a Pick token for choose().option()")
	}
	s.addOption(option, body)
}

func constantStep(v any) *Step { return &Step{Kind: Constant, Name: "constant", Values: []any{v}} }

func tokenStep(token structure.Token) *Step {
	return &Step{Kind: TokenOf, Name: token.Name, Token: token}
}
