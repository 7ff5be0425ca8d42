package exec

import (
	"math"
	"math/big"

	"github.com/cockroachdb/apd/v3"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

var reducerOperators = map[plan.Kind]operatorBuilder{
	plan.Count:  func(s *site) operator { return s.gatherer(&counter{run: s.run}, true) },
	plan.Reduce: accumulate,
	plan.Fold:   accumulate,
	plan.Cap:    func(s *site) operator { return s.reducer(capper{s}) },
	plan.Group:  func(s *site) operator { return s.reducer(s.grouper(&groups{})) },
	plan.GroupCount: func(s *site) operator {
		return s.reducer(&groupCounter{key: s.modulator(), counts: s.counts(), memory: s.account()})
	},
	plan.Tree: func(s *site) operator {
		return s.reducer(&treeBuilder{paths: s.pathReader(), tree: structure.NewTree(), memory: s.account()})
	},
}

// A reduction folds the traversers of a scope into one value.
type reduction interface {
	prepare(batch []traverser) error
	add(part []traverser, offset int) error
	result() (product, error)
	discard()
}

// reducer is the collector of a reduction.
type reducer struct {
	reduction
	run *run
}

func (s *site) reducer(r reduction) operator { return s.gatherer(reducer{r, s.run}, true) }

func (c reducer) flush(scope int32, out []traverser) ([]traverser, error) {
	result, err := c.result()
	if c.discard(); err != nil || !result.ok {
		return out, err
	}
	return append(out, c.run.generate(result.item, scope)), nil
}

// counter is the collector of count().
type counter struct {
	run   *run
	count int64
}

func (c *counter) prepare([]traverser) error { return nil }
func (c *counter) discard()                  { c.count = 0 }

func (c *counter) add(part []traverser, _ int) error {
	for i := range part {
		if err := countUp(&c.count, part[i].bulk); err != nil {
			return err
		}
	}
	return nil
}

func (c *counter) flush(scope int32, out []traverser) ([]traverser, error) {
	out = append(out, c.run.generate(item{obj: c.count}, scope))
	c.discard()
	return out, nil
}

// An accumulator is a reduction that needs no modulator, so that group() can
// keep one for each key.
type accumulator interface {
	add(t *traverser) error
	result() (product, error)
}

// accumulator returns a new one for a step, or nil if the step has none.
func (s *site) accumulator(step *plan.Step) accumulator {
	switch {
	case step.Kind == plan.Count:
		return new(countAccumulator)
	case step.Kind == plan.Fold && len(step.Values) == 0:
		return &listAccumulator{items: []any{}}
	case step.Kind == plan.Fold:
		return &foldAccumulator{value: step.Values[0], apply: s.operator(step.Token), lists: isList(step.Values[0]), memory: s.account()}
	case step.Kind != plan.Reduce && step.Kind != plan.Collection:
		return nil
	case step.Name == "min":
		return &extremeAccumulator{pick: structure.Min}
	case step.Name == "max":
		return &extremeAccumulator{pick: structure.Max}
	}
	return &sumAccumulator{name: step.Name}
}

func isList(v any) bool {
	switch v.(type) {
	case []any, *structure.Set, *structure.BulkSet:
		return true
	}
	return false
}

// accumulation is the reduction of an accumulator.
type accumulation struct {
	site    *site
	current accumulator
	memory  account
}

func accumulate(s *site) operator {
	return s.reducer(&accumulation{site: s, current: s.accumulator(s.step), memory: s.account()})
}

func (a *accumulation) prepare([]traverser) error { return nil }
func (a *accumulation) result() (product, error)  { return a.current.result() }

func (a *accumulation) add(part []traverser, _ int) error {
	for i := range part {
		if err := addCharged(a.current, &part[i], &a.memory); err != nil {
			return err
		}
	}
	return nil
}

func (a *accumulation) discard() {
	a.current = a.site.accumulator(a.site.step)
	a.memory.refund()
}

// addCharged adds to an accumulator, once the memory for that is granted.
func addCharged(a accumulator, t *traverser, memory *account) error {
	if _, keeps := a.(*listAccumulator); keeps {
		if err := memory.chargeEach(t.bulk, 32+memory.run.sizeOf(t.item)); err != nil {
			return err
		}
	}
	return a.add(t)
}

type countAccumulator int64

func (a *countAccumulator) result() (product, error) { return produce(int64(*a)), nil }

func (a *countAccumulator) add(t *traverser) error { return countUp((*int64)(a), t.bulk) }

type listAccumulator struct{ items []any }

func (a *listAccumulator) result() (product, error) {
	return produce(a.items[:len(a.items):len(a.items)]), nil
}

func (a *listAccumulator) add(t *traverser) error {
	v := t.value()
	for range t.bulk {
		a.items = append(a.items, v)
	}
	return nil
}

// foldAccumulator is fold(seed, operator). As in the reference, a traverser
// counts once whatever its bulk, unless the seed is a collection.
type foldAccumulator struct {
	value  any
	apply  func(a, b any) (any, error)
	lists  bool
	memory account
}

func (a *foldAccumulator) result() (product, error) { return produce(a.value), nil }

func (a *foldAccumulator) add(t *traverser) (err error) {
	operand := t.value()
	if a.lists {
		if err := a.memory.fits(min(t.bulk, 1<<56) * 16); err != nil {
			return err
		}
		list := listAccumulator{}
		err, operand = list.add(t), list.items
	}
	if err == nil {
		a.value, err = a.apply(a.value, operand)
	}
	return err
}

type extremeAccumulator struct {
	pick  func(a, b any) (any, error)
	value any
	seen  bool
}

func (a *extremeAccumulator) result() (product, error) { return product{itemOf(a.value), a.seen}, nil }

func (a *extremeAccumulator) add(t *traverser) (err error) {
	if a.seen {
		a.value, err = a.pick(a.value, t.value())
	} else {
		a.value, a.seen = t.value(), true
	}
	return err
}

// sumAccumulator is sum() or mean(). Both pass over nulls.
type sumAccumulator struct {
	name  string
	sum   any
	count int64
	seen  bool
}

func (a *sumAccumulator) add(t *traverser) (err error) {
	v := t.obj
	if a.seen = true; v == nil {
		return nil
	} else if !structure.IsNumber(v) {
		return mismatch(a.name, "numbers", t.item)
	}
	if err := countUp(&a.count, t.bulk); err != nil {
		return err
	}
	if a.name == "mean" {
		v, err = structure.Mul(v, t.bulk)
	} else if t.bulk > 1 {
		v, err = structure.Mul(v, narrowest(t.bulk, v))
	}
	if err == nil && a.sum != nil {
		v, err = structure.Add(a.sum, v)
	}
	a.sum = v
	return err
}

// narrowest returns n in the type of like, or in the next that holds it, so
// that a bulk does not widen a sum.
func narrowest(n int64, like any) any {
	width := 64
	switch like.(type) {
	case int8:
		width = 8
	case int16:
		width = 16
	case int32, float32:
		width = 32
	}
	switch {
	case width <= 8 && n <= math.MaxInt8:
		return int8(n)
	case width <= 16 && n <= math.MaxInt16:
		return int16(n)
	case width <= 32 && n <= math.MaxInt32:
		return int32(n)
	}
	return n
}

func (a *sumAccumulator) result() (product, error) {
	if a.name == "sum" || a.sum == nil {
		return product{item{obj: a.sum}, a.seen}, nil
	}
	var count any = float64(a.count)
	switch a.sum.(type) {
	case *big.Int, *apd.Decimal:
		count = apd.New(a.count, 0)
	}
	mean, err := structure.Div(a.sum, count)
	return produce(mean), err
}

// treeBuilder is the reduction of tree().
type treeBuilder struct {
	paths  *pathReader
	tree   *structure.Tree
	memory account
}

func (b *treeBuilder) prepare(batch []traverser) error { return b.paths.read(batch) }
func (b *treeBuilder) result() (product, error)        { return produce(b.tree), nil }

func (b *treeBuilder) add(part []traverser, offset int) error {
	size := int64(0)
	for i := range part {
		_, objects := b.paths.at(offset + i)
		node := b.tree
		for _, object := range objects {
			if !object.ok {
				continue
			}
			parent, children := node, node.Len()
			if node = parent.Child(object.value()); parent.Len() > children {
				size += 2*traverserSize + b.memory.run.sizeOf(object.item)
			}
		}
	}
	return b.memory.charge(size)
}

func (b *treeBuilder) discard() {
	b.tree = structure.NewTree()
	b.memory.refund()
}
