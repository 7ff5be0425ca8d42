package exec

import (
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/function"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// matcher tests the conditions of has(). A nil matcher passes everything.
type matcher struct {
	run *run
	// onTokens need no properties, and so are tested before any are read.
	onTokens     []func(it item) (bool, error)
	onProperties []propertyTest
	candidates   []traverser
}

type propertyTest struct {
	key structure.KeyFinder
	// test is nil if any value will do.
	test   function.Test
	absent bool
}

func (r *run) matcher(conditions []plan.Condition) *matcher {
	if len(conditions) == 0 {
		return nil
	}
	m, s := &matcher{run: r}, site{run: r}
	for _, c := range conditions {
		switch {
		case c.Token == structure.TID:
			m.onTokens = append(m.onTokens, s.idTest(c.Predicate))
		case !c.OnProperty():
			m.onTokens = append(m.onTokens, s.tokenTest(c.Token, c.Predicate))
		case c.Predicate == nil:
			m.onProperties = append(m.onProperties, propertyTest{key: structure.KeyFinder{Key: c.Key}, absent: c.Absent})
		default:
			m.onProperties = append(m.onProperties, propertyTest{key: structure.KeyFinder{Key: c.Key}, test: s.predicate(c.Predicate)})
		}
	}
	return m
}

func has(s *site) eval {
	m := s.matcher(s.step.Conditions)
	return func(in []traverser, out []product) (err error) {
		passed := 0
		for i := range in {
			if out[i].ok, err = m.testTokens(in[i].item); err != nil {
				return err
			} else if out[i].ok {
				passed++
			}
		}
		if len(m.onProperties) == 0 {
			return nil
		}
		if err := m.loadPassed(in, out, passed); err != nil {
			return err
		}
		for i := range in {
			if out[i].ok {
				if out[i].ok, err = m.testProperties(in[i].item); err != nil {
					return err
				}
			}
		}
		return nil
	}
}

// loadPassed loads only the traversers whose products are ok.
func (m *matcher) loadPassed(in []traverser, out []product, passed int) error {
	if passed == len(in) {
		return m.run.load(in)
	}
	m.candidates = m.candidates[:0]
	for i := range in {
		if out[i].ok {
			m.candidates = append(m.candidates, in[i])
		}
	}
	err := m.run.load(m.candidates)
	for i, j := 0, 0; j < passed; i++ {
		if out[i].ok {
			in[i].item = m.candidates[j].item
			j++
		}
	}
	return err
}

// keep returns the traversers that pass, in place.
func (m *matcher) keep(batch []traverser) (_ []traverser, err error) {
	if m == nil {
		return batch, nil
	}
	filter := func(test func(item) (bool, error)) {
		batch = keep(batch, func(t *traverser) (ok bool) {
			if err == nil {
				ok, err = test(t.item)
			}
			return ok
		})
	}
	if len(m.onTokens) > 0 {
		filter(m.testTokens)
	}
	if len(m.onProperties) > 0 && err == nil {
		err = m.run.load(batch)
		filter(m.testProperties)
	}
	return batch, err
}

// test tests one item that needs no loading.
func (m *matcher) test(it item) (bool, error) {
	if m == nil {
		return true, nil
	}
	if ok, err := m.testTokens(it); err != nil || !ok {
		return false, err
	}
	return m.testProperties(it)
}

func (m *matcher) testTokens(it item) (bool, error) {
	for _, test := range m.onTokens {
		if ok, err := test(it); err != nil || !ok {
			return false, err
		}
	}
	return true, nil
}

func (m *matcher) testProperties(it item) (bool, error) {
	for i := range m.onProperties {
		c := &m.onProperties[i]
		if found, err := m.find(it, c); err != nil || found == c.absent {
			return false, err
		}
	}
	return true, nil
}

// find reports whether the element has a value of the key that passes the test.
func (m *matcher) find(it item, c *propertyTest) (bool, error) {
	if v, ok := it.obj.(*loadedVertex); ok {
		for _, p := range c.key.In((*structure.Vertex)(v)) {
			if c.test == nil {
				return true, nil
			}
			if ok, err := c.test(p.Value); err != nil || ok {
				return ok, err
			}
		}
		return false, nil
	}
	value, found, isElement := m.run.keyValue(it, c.key.Key)
	if _, isProperty := it.obj.(*structure.Property); !isElement && (!isProperty || c.test == nil) {
		return false, notTestable(it)
	}
	if !found || c.test == nil {
		return found, nil
	}
	return c.test(value)
}

func notTestable(it item) error {
	return fmt.Errorf("has() needs a Property or Element, but got %s", structure.TypeName(it.value()))
}

func isElementOrProperty(it item) bool {
	switch it.obj.(type) {
	case *structure.VertexProperty, *structure.Property:
		return true
	}
	c, _ := it.identity()
	return c != otherClass
}

func (s *site) tokenTest(token structure.Token, p *bytecode.P) func(item) (bool, error) {
	test := s.predicate(p)
	// Labels repeat, and so does the answer for the last one.
	var lastLabel string
	var lastAnswer bool
	return func(it item) (ok bool, err error) {
		if label, labeled := it.label(); labeled && token == structure.TLabel {
			if label != lastLabel {
				lastAnswer, err = test(label)
				lastLabel = label
			}
			return lastAnswer, err
		}
		if v, found := it.token(token); found {
			return test(v)
		} else if !isElementOrProperty(it) {
			return false, notTestable(it)
		}
		return false, nil
	}
}

// idTest compares ids by key where it tests for equality, so that an id matches
// in any of its spellings. Other predicates see the id, or its text if they
// compare with text.
func (s *site) idTest(p *bytecode.P) func(item) (bool, error) {
	positive, negated := *p, p.Name == "neq" || p.Name == "without"
	if negated {
		positive.Name = map[string]string{"neq": "eq", "without": "within"}[p.Name]
	}
	var test func(id structure.ID) (bool, error)
	if members, ok := plan.Members(&positive); ok {
		keys := plan.KeysOf(members)
		slices.SortFunc(keys, structure.Key.Compare)
		test = func(id structure.ID) (bool, error) {
			if len(keys) == 1 {
				return (keys[0] == id.Key) != negated, nil
			}
			_, found := slices.BinarySearchFunc(keys, id.Key, structure.Key.Compare)
			return found != negated, nil
		}
	} else {
		onValue := s.predicate(p)
		asText := slices.ContainsFunc(p.Args, func(operand any) bool { _, is := operand.(string); return is })
		test = func(id structure.ID) (bool, error) {
			if asText {
				return onValue(id.String())
			}
			return onValue(id.Value())
		}
	}
	return func(it item) (bool, error) {
		if id, ok := it.id(); ok {
			return test(id)
		} else if !isElementOrProperty(it) {
			return false, notTestable(it)
		}
		return false, nil
	}
}
