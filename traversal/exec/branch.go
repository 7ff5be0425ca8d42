package exec

import (
	"slices"

	"github.com/hgraphd/hgraphd/traversal/function"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

var branchOperators = map[plan.Kind]operatorBuilder{
	plan.Union:  branch,
	plan.Choose: branch,
	plan.IfElse: branch,
	plan.Switch: branch,
	plan.Repeat: repeat,
	plan.FlatMap: func(s *site) operator {
		return s.nested(s.pipeline(s.step.Children[0]), valuesOnly)
	},
	plan.Local: func(s *site) operator {
		child := s.step.Children[0]
		o := s.nested(s.pipeline(child), perUnit)
		// The reference runs the child once for each unit of a bulk, which shows after a sort.
		if isOrder := func(s *plan.Step) bool { return s.Kind == plan.Order }; slices.ContainsFunc(s.before, isOrder) && !child.Has(plan.Reduces) {
			o.in = s.units(s.maxBatch)
		}
		o.unitwise = child.Has(plan.Writes | plan.Random)
		o.serial = o.serial || o.unitwise
		return o
	},
	plan.Optional: func(s *site) operator {
		return s.nested(s.firstFruitful([]*plan.Traversal{s.step.Children[0], {}}), wholeBulk)
	},
	plan.Coalesce: func(s *site) operator {
		if len(s.step.Children) == 0 {
			return discard(s)
		}
		return s.nested(s.firstFruitful(s.step.Children), valuesOnly)
	},
}

// firstFruitful returns a runner for the first of the traversals that has results.
func (s *site) firstFruitful(traversals []*plan.Traversal) runner {
	primary := s.pipeline(traversals[0])
	if len(traversals) == 1 {
		return primary
	}
	return &fallback{primary: primary, secondary: s.firstFruitful(traversals[1:]), out: s.buffer(), drained: true}
}

func branch(s *site) operator {
	f := &fanout{run: s.run, kind: s.step.Kind, out: s.buffer()}
	b := s.step.Branch
	if b.Selector != 0 {
		f.selector = s.child(b.Selector.Of(s.step))
	}
	for _, option := range b.Options {
		a := &arm{Option: option, body: s.pipeline(option.Body.Of(s.step))}
		if option.Predicate != nil {
			a.matches = s.predicate(option.Predicate)
		} else if option.Test != 0 {
			a.matches = s.valueTest(option.Test.Of(s.step))
		}
		f.arms = append(f.arms, a)
	}
	if f.kind == plan.Choose {
		// A traverser that no option takes goes on unchanged.
		f.arms = slices.Insert(f.arms, 0, &arm{body: s.pipeline(&plan.Traversal{})})
	}
	var o operator = s.nested(f, wholeBulk)
	if b.Together {
		o = &together{feed: s.feed(), fanout: f, inputs: s.traverserSet(), fresh: true}
	}
	if !s.root || len(s.before) > 0 {
		return o
	}
	return &editor{feed: feed{run: s.run, in: o, exactInput: true, exact: true}, edit: func(batch []traverser) ([]traverser, error) {
		return keep(batch, func(t *traverser) bool { _, is := t.obj.(origin); return !is }), nil
	}}
}

// valueTest makes a test of whether a traversal has a result for a value.
func (s *site) valueTest(t *plan.Traversal) function.Test {
	child := s.child(t)
	return func(v any) (bool, error) {
		products, err := child.apply([]traverser{s.generate(itemOf(v), 0)})
		return err == nil && products[0].ok, err
	}
}

// arm is one option of a branch.
type arm struct {
	plan.Option
	matches function.Test
	body    *pipeline

	// keys holds, for each scope of the body, the scope of its results.
	keys []int32
	// position is the scope of the body whose results come next.
	position int32
	held     []traverser
}

// fanout is a runner that sends each traverser through the options that it
// picks. For each key, in order, it yields the results of each option in turn.
type fanout struct {
	run      *run
	kind     plan.Kind
	selector *evaluator
	arms     []*arm
	out      *buffer

	// waiting holds traversers that are not yet routed. Their keys are their
	// indices, or else their scopes.
	waiting []traverser
	indexed bool
	key     int32
	lastKey int32
	turn    int
}

func (f *fanout) start(parents []traverser, _ bool) {
	f.rewind(true)
	f.waiting, f.indexed = parents, true
}

func (f *fanout) rewind(fresh bool) {
	for _, a := range f.arms {
		a.body.rewind(fresh)
		a.keys, a.position, a.held = a.keys[:0], 0, nil
	}
	f.waiting, f.key, f.lastKey, f.turn = nil, 0, -1, 0
}

// route hands the waiting traversers to their options.
func (f *fanout) route() error {
	index := int32(0)
	for chunk := range slices.Chunk(f.waiting, f.run.maxBatch) {
		var choices []product
		if f.selector != nil {
			var err error
			if choices, err = f.selector.apply(chunk); err != nil {
				return err
			}
		}
		for i, t := range chunk {
			if f.lastKey = t.scope; f.indexed {
				f.lastKey = index
			}
			index++
			if f.kind == plan.Union {
				f.send(t, func(*arm) bool { return true })
			} else if err := f.pick(t, choices[i]); err != nil {
				return err
			}
		}
	}
	f.waiting = nil
	return nil
}

// send gives the traverser to each option that picks it, or to the first such
// option of a choose(), and reports whether there was one.
func (f *fanout) send(t traverser, picks func(*arm) bool) (sent bool) {
	for _, a := range f.arms {
		if !picks(a) {
			continue
		}
		if len(a.keys) == 0 || a.keys[len(a.keys)-1] != f.lastKey {
			a.keys = append(a.keys, f.lastKey)
			a.body.scopes++
		}
		t.scope = a.body.scopes - 1
		a.body.push(t)
		if sent = true; f.kind == plan.Choose {
			break
		}
	}
	return sent
}

func (f *fanout) pick(t traverser, choice product) (err error) {
	if f.kind == plan.IfElse {
		f.send(t, func(a *arm) bool { return (a == f.arms[0]) == choice.ok })
		return nil
	}
	value := choice.value()
	if !choice.ok {
		value = plan.PickUnproductive
	}
	isPick := value == plan.PickAny || value == plan.PickNone || value == plan.PickUnproductive
	sent := f.send(t, func(a *arm) (matched bool) {
		if isPick || a.matches == nil || err != nil {
			return isPick && value == a.Pick
		}
		matched, err = a.matches(value)
		return matched
	})
	if !sent && (choice.ok || f.kind != plan.Choose) {
		sent = f.send(t, func(a *arm) bool { return a.Pick == plan.PickNone })
	}
	if f.kind == plan.Choose && !sent {
		f.send(t, func(a *arm) bool { return a == f.arms[0] })
	} else if f.kind == plan.Switch && value != plan.PickAny {
		f.send(t, func(a *arm) bool { return a.Pick == plan.PickAny })
	}
	return err
}

func (f *fanout) next(d demand) ([]traverser, error) {
	if err := f.route(); err != nil {
		return nil, err
	}
	out := f.out.items[:0]
	defer func() { f.out.items = out }()
	for ; f.key <= f.lastKey; f.key, f.turn = f.key+1, 0 {
		for ; f.turn < len(f.arms); f.turn++ {
			a := f.arms[f.turn]
			for int(a.position) < len(a.keys) && a.keys[a.position] == f.key {
				a.held = a.held[firstFrom(a.held, a.position):]
				switch {
				case f.key < d.from || len(a.held) > 0 && a.held[0].scope > a.position:
					a.position++
				case len(a.held) > 0:
					part := leadingScope(a.held)
					for _, t := range part {
						t.scope = f.key
						out = append(out, t)
					}
					a.held = a.held[len(part):]
				case len(out) > 0:
					return out, nil
				default:
					var err error
					if a.held, err = a.body.next(demand{d.max, a.position}); err != nil {
						return nil, err
					} else if len(a.held) == 0 {
						a.position = int32(len(a.keys))
					}
				}
			}
		}
	}
	return out, nil
}

// together is the operator of a branch whose options see all their input as
// one stream.
type together struct {
	feed
	fanout *fanout
	inputs *traverserSet
	// fresh is true until the options have run since the last fresh rewind.
	fresh, started bool
}

func (o *together) next(d demand) ([]traverser, error) {
	if !o.started {
		if err := o.drain(d, o.inputs.addAll); err != nil {
			return nil, err
		}
		o.fanout.rewind(o.fresh)
		o.fanout.waiting, o.fanout.indexed = o.inputs.entries, false
		o.fresh, o.started = false, true
	}
	return o.fanout.next(d)
}

func (o *together) rewind(fresh bool) {
	o.feed.rewind(fresh)
	o.fanout.rewind(fresh)
	o.inputs.reset()
	o.fresh, o.started = o.fresh || fresh, false
}
