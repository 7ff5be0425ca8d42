package exec

import (
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

var effectOperators = map[plan.Kind]operatorBuilder{
	plan.Aggregate:      aggregate,
	plan.GroupInto:      groupInto,
	plan.GroupCountInto: groupCountInto,
	plan.TreeInto:       treeInto,
	plan.Subgraph:       subgraph,
	plan.SackUpdate:     updateSack,
	plan.Inject:         inject,
	plan.Call:           call,
	plan.IO:             transfer,
	plan.Effect: func(s *site) operator {
		child := s.pipeline(s.step.Children[0])
		return s.editor(func(batch []traverser) ([]traverser, error) {
			return batch, child.all(s.run, batch, false, func(*traverser) error { return nil })
		})
	},
	plan.Fail: func(s *site) operator {
		return s.editor(func(batch []traverser) ([]traverser, error) {
			return nil, &FailError{s.step.Values[0].(string), structure.Format(batch[0].value()), s.plan.String()}
		})
	},
	plan.Retract: retract,
}

// sideEffect is a value that a traversal keeps under a name. A collection in it
// belongs to the run, which adds to it in place.
type sideEffect struct {
	value   any
	reducer structure.Token
	// state is shared by the steps that fill it, if the value is derived from
	// one. Render derives it, and dirty says that it has to.
	state  any
	render func() (product, error)
	dirty  bool
}

func (e *sideEffect) get() (any, error) {
	if e.dirty {
		e.dirty = false
		result, err := e.render()
		if err != nil {
			return nil, err
		}
		e.value = result.obj
	}
	return e.value, nil
}

// declare sets up what the traversal source declared.
func (r *run) declare() {
	if sack := r.plan.Sack; sack != nil {
		r.sack = &sack.Initial
		if sack.Merge.Name != "" {
			r.mergeSacks = r.operator(sack.Merge)
		}
	}
	for _, declared := range r.plan.SideEffects {
		value := declared.Initial
		switch v := value.(type) {
		case []any:
			value = slices.Clip(v)
		case *structure.Set:
			value = v.Clone()
		case *structure.BulkSet:
			value = v.Clone()
		}
		e := r.sideEffect(declared.Key, nil)
		e.value, e.reducer = value, declared.Reducer
	}
}

// sideEffect returns the one with the key, which starts with the given value
// unless it exists already.
func (r *run) sideEffect(key string, initial any) *sideEffect {
	if r.sideEffects == nil {
		r.sideEffects = map[string]*sideEffect{}
	}
	if r.sideEffects[key] == nil {
		r.sideEffects[key] = &sideEffect{value: initial}
	}
	return r.sideEffects[key]
}

// sharedState returns the state that the steps which fill a side effect share.
func sharedState[T any](s *site, e *sideEffect, fresh *T) *T {
	if e.state == nil {
		e.state = fresh
	}
	state, ok := e.state.(*T)
	if !ok {
		s.must(fmt.Errorf("%s cannot share its side effect with a step of another kind", s.step))
		return fresh
	}
	return state
}

// filling returns an operator that feeds a reduction, whose result is the side effect.
func (s *site) filling(e *sideEffect, r reduction) operator {
	if e.render == nil {
		e.render, e.dirty = r.result, true
	}
	return s.holder(func(batch []traverser) error {
		if err := r.prepare(batch); err != nil {
			return err
		}
		defer func() { e.dirty = true }()
		return r.add(batch, 0)
	}, nil)
}

func groupCountInto(s *site) operator {
	e := s.sideEffect(s.step.Keys[0], nil)
	initial := &counts{}
	if m, ok := e.value.(*structure.Map); ok {
		for key, value := range m.All() {
			n, _ := structure.ToInt64(value)
			_, err := initial.add(key, n)
			s.must(err)
		}
	}
	key := s.modulator()
	lenient := key.eval
	key.eval = func(in []traverser, out []product) error {
		if err := lenient(in, out); err != nil || allProductive(out) {
			return err
		}
		return noValue(in[slices.IndexFunc(out, func(p product) bool { return !p.ok })].item, s.step)
	}
	return s.filling(e, &groupCounter{key: key, counts: sharedState(s, e, initial), memory: s.account()})
}

func groupInto(s *site) operator {
	e := s.sideEffect(s.step.Keys[0], nil)
	g := s.grouper(sharedState(s, e, &groups{}))
	if initial, ok := e.value.(*structure.Map); ok && e.render == nil {
		e.dirty = true
		e.render = func() (product, error) {
			result, err := g.result()
			if err != nil {
				return result, err
			}
			return produce(overlay(initial, result.obj.(*structure.Map))), nil
		}
	}
	return s.filling(e, g)
}

// overlay returns a map with the entries of both. Lists under one key are joined.
func overlay(under, over *structure.Map) *structure.Map {
	merged := under.Clone()
	for key, value := range over.All() {
		old, _ := merged.Get(key)
		if more, ok := value.([]any); ok && isList(old) {
			items, _ := structure.Items(old)
			value = slices.Concat(items, more)
		}
		merged.Put(key, value)
	}
	return merged
}

func treeInto(s *site) operator {
	e := s.sideEffect(s.step.Keys[0], nil)
	return s.filling(e, &treeBuilder{paths: s.pathReader(), tree: sharedState(s, e, structure.NewTree()), memory: s.account()})
}

func aggregate(s *site) operator {
	e := s.sideEffect(s.step.Keys[0], structure.NewBulkSet())
	by, memory, pending := s.modulator(), s.account(), structure.NewBulkSet()
	return s.holder(func(batch []traverser) error {
		products, err := by.apply(batch)
		size := int64(0)
		for i := 0; i < len(batch) && err == nil; i++ {
			if products[i].ok {
				pending.Add(products[i].value(), batch[i].bulk)
				size += traverserSize + s.sizeOf(products[i].item)
			}
		}
		if err != nil {
			return err
		} else if pending.Size() == uncountable {
			return errUncountable
		}
		return memory.charge(size)
	}, func(all []traverser) ([]traverser, error) {
		err := s.addAll(e, pending, &memory)
		pending = structure.NewBulkSet()
		return all, err
	})
}

// addAll adds what an aggregate() gathered to its side effect.
func (r *run) addAll(e *sideEffect, gathered *structure.BulkSet, memory *account) (err error) {
	if e.reducer.Name == "assign" {
		e.value = gathered
		return nil
	}
	appends := e.reducer.Name == "" || e.reducer.Name == "addAll"
	if into, ok := e.value.(*structure.BulkSet); ok && appends {
		for i := range gathered.Len() {
			into.Add(gathered.At(i))
		}
		return nil
	}
	if err := memory.chargeEach(gathered.Size(), 16); err != nil {
		return err
	}
	for _, v := range gathered.Expand() {
		set, isSet := e.value.(*structure.Set)
		list, isList := e.value.([]any)
		switch {
		case !appends:
			if e.value, err = r.operator(e.reducer)(e.value, v); err != nil {
				return err
			}
		case isSet:
			set.Add(v)
		case isList:
			e.value = append(list, v)
		default:
			return mismatch("aggregate", "a list or a set as its side effect", itemOf(e.value))
		}
	}
	return nil
}

// subgraphState is the edges that subgraph() has met.
type subgraphState struct{ edges structure.Set }

func subgraph(s *site) operator {
	e := s.sideEffect(s.step.Keys[0], nil)
	state, memory := sharedState(s, e, &subgraphState{}), s.account()
	e.dirty = true
	e.render = func() (product, error) {
		g := &structure.Graph{}
		ends := structure.NewSet()
		for _, v := range state.edges.Items() {
			edge := v.(*structure.Edge)
			g.Edges = append(g.Edges, edge)
			for _, end := range [...]*structure.Vertex{edge.Out.Vertex(), edge.In.Vertex()} {
				if ends.Add(end) {
					g.Vertices = append(g.Vertices, end)
				}
			}
		}
		return produce(g), nil
	}
	return s.holder(func(batch []traverser) error {
		e.dirty = true
		for i := range batch {
			edge, ok := batch[i].value().(*structure.Edge)
			if !ok {
				return mismatch("subgraph", "an edge", batch[i].item)
			}
			state.edges.Add(edge)
		}
		return memory.chargeEach(int64(len(batch)), 2*traverserSize)
	}, nil)
}

// capper is the reduction of cap().
type capper struct{ *site }

func (capper) prepare([]traverser) error  { return nil }
func (capper) add([]traverser, int) error { return nil }
func (capper) discard()                   {}

func (c capper) result() (product, error) {
	var entries []structure.Entry
	for _, key := range c.step.Keys {
		if e := c.sideEffects[key]; e != nil {
			value, err := e.get()
			if err != nil || len(c.step.Keys) == 1 {
				return produce(value), err
			}
			entries = append(entries, structure.Entry{Key: key, Value: value})
		}
	}
	if len(c.step.Keys) == 1 {
		return product{}, fmt.Errorf("cap(): the side-effect key does not exist in the side-effects: %s", c.step.Keys[0])
	}
	return produce(inHashOrder(entries)), nil
}

func updateSack(s *site) operator {
	by, apply, memory := s.modulator(), s.operator(s.step.Token), s.account()
	return s.editor(func(batch []traverser) ([]traverser, error) {
		products, err := by.apply(batch)
		kept := batch[:0]
		for i := 0; i < len(batch) && err == nil; i++ {
			if t := batch[i]; products[i].ok {
				var sack any
				if sack, err = apply(t.sackValue(), products[i].value()); err == nil {
					err = memory.fits(s.sizeOf(itemOf(sack)))
				}
				t.sack = &sack
				kept = append(kept, t)
			}
		}
		return kept, err
	})
}

// injector is the operator of inject(). As in the reference, it yields its values
// once in a request: before its input, or, where it starts a child traversal,
// after the first scope's.
type injector struct {
	feed
	frame    *pipeline
	values   []any
	injected *traverserSet
	// trails is true at the start of a child; led, once its first input has gone.
	trails, led bool
}

func inject(s *site) operator {
	return &injector{feed: s.feed(), frame: s.frame, values: s.step.Values, injected: s.traverserSet(), trails: len(s.before) == 0}
}

func (o *injector) next(d demand) ([]traverser, error) {
	if len(o.values) == 0 || o.frame.scopes == 0 {
		return o.take(d)
	}
	if o.trails {
		batch, err := o.take(demand{d.max, 0})
		first := firstFrom(batch, 1)
		if o.position -= len(batch) - first; err != nil || first > 0 {
			o.led = true
			return batch[:first], err
		}
	}
	err := o.attach()
	return o.injected.entries, err
}

func (o *injector) rewind(fresh bool) {
	if o.feed.rewind(fresh); o.led {
		o.values = nil
	}
}

// attach turns the values into traversers. An element that a client sent
// becomes the graph's own.
func (o *injector) attach() error {
	for _, v := range o.values {
		it := itemOf(v)
		if c, key := it.identity(); c != otherClass {
			found, err := o.run.find(c, key)
			if err != nil {
				return err
			} else if !found.ok {
				return fmt.Errorf("inject(): %s is not in the graph", structure.Format(v))
			}
			it = found.item
		}
		t := o.run.generate(it, 0)
		if _, _, err := o.injected.add(&t); err != nil {
			return err
		}
	}
	o.values = nil
	return nil
}
