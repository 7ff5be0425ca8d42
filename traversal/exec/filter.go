package exec

import (
	"time"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

var filterEvals = map[plan.Kind]evalBuilder{
	plan.Has:            has,
	plan.WherePredicate: wherePredicate,
	plan.WhereEquals:    whereEquals,
	plan.PathFilter:     pathFilter,
	plan.And:            func(s *site) eval { return connective(s, false) },
	plan.Or:             func(s *site) eval { return connective(s, true) },
	plan.Filter:         func(s *site) eval { return s.first(s.step.Children[0]) },
	plan.Identity:       func(s *site) eval { return s.first(&plan.Traversal{}) },
	plan.Not: func(s *site) eval {
		child := s.first(s.step.Children[0])
		return func(in []traverser, out []product) error {
			err := child(in, out)
			for i := range out {
				out[i].ok = !out[i].ok
			}
			return err
		}
	},
	plan.Is: func(s *site) eval {
		test := s.predicate(s.step.Predicate)
		return perTraverser(func(t *traverser) (p product, err error) {
			p.ok, err = test(t.value())
			return p, err
		})
	},
	plan.Quantifier: func(s *site) eval {
		test, name := s.predicate(s.step.Predicate), s.step.Name
		return perTraverser(func(t *traverser) (product, error) {
			items, ok := structure.Items(t.obj)
			for _, v := range items {
				if passed, err := test(v); err != nil || passed != (name == "all") {
					return product{ok: name == "any"}, err
				}
			}
			return product{ok: ok && name != "any"}, nil
		})
	},
}

var filterOperators = map[plan.Kind]operatorBuilder{
	plan.Dedup:   dedup,
	plan.Discard: discard,
	plan.Coin:    coin,
	plan.Range: func(s *site) operator {
		return &window{in: s.in, frame: s.frame, low: s.step.Low, high: s.step.High,
			overruns: s.plan.Effects, inLoop: s.loop != nil}
	},
	plan.TimeLimit: func(s *site) operator {
		return &timeLimit{feed: s.feed(), limit: time.Duration(min(s.step.High, 1<<40)) * time.Millisecond}
	},
}

// connective builds and(), which a false child decides, and or(), which a true
// one does. Each child sees only the traversers that are still undecided.
func connective(s *site, decisive bool) eval {
	children := make([]*evaluator, len(s.step.Children))
	for i, child := range s.step.Children {
		children[i] = s.child(child)
	}
	undecided, places := s.buffer(), borrow[int](s.run, &indexPool)
	return func(in []traverser, out []product) error {
		undecided.items = append(undecided.items[:0], in...)
		open, indices := undecided.items, places.zeros(len(in))
		for i := range in {
			indices[i], out[i].ok = i, !decisive
		}
		for _, child := range children {
			products, err := child.apply(open)
			if err != nil {
				return err
			}
			kept := 0
			for j, p := range products {
				if in[indices[j]].item = open[j].item; p.ok == decisive {
					out[indices[j]].ok = decisive
				} else {
					open[kept], indices[kept] = open[j], indices[j]
					kept++
				}
			}
			open, indices = open[:kept], indices[:kept]
		}
		return nil
	}
}

func discard(s *site) operator {
	return s.editor(func([]traverser) ([]traverser, error) { return nil, nil })
}

// dedupResetSize is how much a dedup() lets finished scopes leave behind before
// it clears its set.
const dedupResetSize = 256

func dedup(s *site) operator {
	seen := s.traverserSet()
	var key *evaluator
	if len(s.step.Keys) > 0 {
		key = s.evaluator(labelTuple(s))
	} else if len(s.step.By) > 0 {
		key = s.modulator()
	}
	var o *editor
	o = s.editor(func(batch []traverser) (_ []traverser, err error) {
		var keys []product
		if key != nil {
			if keys, err = key.apply(batch); err != nil {
				if o.retry(batch, err) {
					err = nil
				}
				return nil, err
			}
		}
		kept, size := 0, int64(0)
		for i := range batch {
			if keys == nil && seen.findVertex(&batch[i]) != nil {
				continue
			}
			probe := traverser{item: batch[i].item, bulk: 1, scope: batch[i].scope}
			if keys != nil {
				if probe.item = keys[i].item; !keys[i].ok {
					continue
				}
			}
			if n := len(seen.entries); n >= dedupResetSize && seen.entries[n-1].scope != probe.scope {
				seen.reset()
			}
			if _, added := seen.insert(&probe); added {
				size += traverserSize + s.sizeOf(probe.item)
				batch[kept] = batch[i]
				batch[kept].bulk = 1
				kept++
			}
		}
		return batch[:kept], seen.charge(size)
	})
	o.reset = func(fresh bool) {
		if fresh {
			seen.reset()
		}
	}
	return o
}

// window is the operator of range(), limit() and skip().
type window struct {
	in        operator
	frame     *pipeline
	low, high int64
	// overruns is true if it could be observed that the reference pulls one
	// traverser more than it needs, or all of them in a loop.
	overruns, inLoop bool

	scope int32
	count int64
	ended bool
}

func (o *window) full() bool { return o.high >= 0 && o.count >= o.high }

func (o *window) next(d demand) ([]traverser, error) {
	for !o.ended {
		ask := d
		if o.high >= 0 {
			scopes := int64(o.frame.scopes - max(o.scope, d.from))
			ask.max = int(max(1, min(int64(d.max), min(o.high, 1<<30)*scopes-min(o.count, 1<<30))))
		}
		switch {
		case !o.full() || o.overruns && o.inLoop:
		case o.scope+1 < o.frame.scopes:
			ask.from = max(d.from, o.scope+1)
		case o.overruns:
			o.ended = true
		default:
			return nil, nil
		}
		batch, err := o.in.next(ask)
		if err != nil || len(batch) == 0 {
			return nil, err
		}
		if batch = o.cut(batch); len(batch) > 0 {
			return batch, nil
		}
	}
	return nil, nil
}

// cut returns the part of a batch that lies in the range, in place.
func (o *window) cut(batch []traverser) []traverser {
	kept := 0
	for i := range batch {
		t := &batch[i]
		if t.scope != o.scope {
			o.scope, o.count = t.scope, 0
		}
		if o.full() {
			// One that came unasked is the one that the reference would pull.
			o.ended = o.ended || !o.inLoop && o.scope+1 == o.frame.scopes
			continue
		}
		skipped := min(t.bulk, max(o.low-o.count, 0))
		passed := t.bulk - skipped
		if o.high >= 0 {
			passed = min(passed, o.high-o.count-skipped)
		} else if t.bulk == uncountable {
			passed = uncountable
		}
		if o.count = addBulks(o.count+skipped, passed); passed > 0 {
			batch[kept] = *t
			batch[kept].bulk = passed
			kept++
		}
	}
	return batch[:kept]
}

func (o *window) rewind(fresh bool) {
	o.in.rewind(fresh)
	o.scope, o.count, o.ended = 0, 0, false
}

func coin(s *site) operator {
	probability, random := s.step.Values[0].(float64), s.random()
	return s.editor(func(batch []traverser) ([]traverser, error) {
		for i := range batch {
			t := &batch[i]
			if t.bulk >= 100 {
				if probability <= 0 || probability < 1 && t.bulk != uncountable {
					t.bulk = int64(max(probability, 0)*float64(t.bulk) + 0.5)
				}
				continue
			}
			for range t.bulk {
				if probability < random.float() {
					t.bulk--
				}
			}
		}
		return keep(batch, func(t *traverser) bool { return t.bulk > 0 }), nil
	})
}

// timeLimit is the operator of timeLimit(). Its clock starts with the first traverser.
type timeLimit struct {
	feed
	limit time.Duration
	began time.Time
}

func (o *timeLimit) next(d demand) ([]traverser, error) {
	// Small batches keep the steps before it from running far past the limit.
	batch, err := o.take(demand{1, d.from})
	if o.size = min(o.size, 16); o.began.IsZero() {
		o.began = time.Now()
	}
	if time.Since(o.began) >= o.limit {
		return nil, err
	}
	return batch, err
}

func (o *timeLimit) rewind(fresh bool) {
	if o.feed.rewind(fresh); fresh {
		o.began = time.Time{}
	}
}
