package exec

import (
	"fmt"
	"slices"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

// merging is mergeV() or mergeE().
type merging struct {
	*site
	edges                     bool
	search, onCreate, onMatch operand
	// ends gives the vertex that Merge.outV or Merge.inV stands for.
	ends   map[structure.Token]operand
	stamps []param
	memory account
	// foreseen is true once the ids of a batch have been prefetched.
	foreseen bool
	frontier frontierMemory
}

var edgeEnds = [...]structure.Token{structure.DirectionOut, structure.DirectionIn}

func merge(s *site) operator {
	w := s.step.Write
	m := &merging{site: s, edges: s.step.Kind == plan.MergeEdge, search: s.operandOrSelf(w.Search),
		onCreate: s.operand(w.OnCreate, nil), onMatch: s.operand(w.OnMatch, nil), stamps: s.params(), memory: s.account()}
	m.ends, m.frontier = map[structure.Token]operand{}, s.frontierMemory()
	for i, given := range [...]*plan.Operand{w.OutVertex, w.InVertex} {
		if given != nil {
			m.ends[edgeEnds[i]] = s.operand(given, nil)
		}
	}
	o := s.expander(m.expand)
	o.onPull = s.prefetcher(func(w *wanted, batch []traverser) {
		m.search.foresee(batch, func(search any) { m.want(w, search) })
		m.foreseen = m.search.foreseeable
	})
	return o
}

// want adds the elements that a search map names by id.
func (m *merging) want(w *wanted, v any) {
	search, ok := v.(*structure.Map)
	if !ok {
		return
	}
	if id, _ := search.Get(structure.TID); m.edges {
		w.addID(edgeClass, id)
	} else {
		w.addID(vertexClass, id)
	}
	for _, direction := range edgeEnds {
		end, _ := search.Get(direction)
		w.addID(vertexClass, end)
	}
}

// mapOf works out and checks one of the step's maps. It is the caller's to change.
func (m *merging) mapOf(o operand, t *traverser, onMatch bool) (*structure.Map, error) {
	v, err := o.get(t)
	if err != nil {
		return nil, err
	}
	given, ok := v.(*structure.Map)
	switch {
	case ok:
		given = given.Clone()
	case v == nil:
		given = structure.NewMap(0)
	default:
		return nil, mismatch(m.step.Name, "a map", itemOf(v))
	}
	for _, stamp := range m.stamps {
		given.Put(stamp.key.value, stamp.value.value)
	}
	if err := plan.CheckMergeMap(m.step, given, onMatch); err != nil {
		return nil, err
	}
	return given, nil
}

func (m *merging) expand(t *traverser, results []item) ([]item, error) {
	defer m.memory.refund()
	asked, err := m.mapOf(m.search, t, false)
	if err != nil {
		return nil, err
	}
	search := asked.Clone()
	if err := m.resolveEnds(search, t); err != nil {
		return nil, err
	}
	found, err := m.find(search, m.edges)
	if err == nil && len(found) == 0 {
		var created bool
		if found, created, err = m.create(t, asked, search); created {
			return append(results, found...), err
		}
	}
	for i := 0; i < len(found) && err == nil; i++ {
		err = m.update(*t, found[i])
	}
	return append(results, found...), err
}

// update applies option(onMatch) to an element.
func (m *merging) update(t traverser, element item) error {
	if m.step.Write.OnMatch == nil {
		return nil
	}
	t.item = element
	changes, err := m.mapOf(m.onMatch, &t, true)
	for i := 0; err == nil && i < changes.Len(); i++ {
		err = m.writeProperty(element, newProperty(changes.At(i).Key.(string), changes.At(i).Value, graph.Single))
	}
	return err
}

// create adds the element that the search did not find. For an edge it may yet
// return the matches that a racing merge has just added.
func (m *merging) create(t *traverser, asked, search *structure.Map) (_ []item, created bool, err error) {
	all, err := m.mapOf(m.onCreate, t, false)
	if err != nil {
		return nil, false, err
	}
	if err := plan.CheckOverrides(asked, all); err != nil {
		return nil, false, err
	}
	for key, value := range search.All() {
		all.Put(key, value)
	}
	if err := m.resolveEnds(all, t); err != nil {
		return nil, false, err
	}
	d := draft{label: "vertex"}
	if m.edges {
		d.label = "edge"
	}
	for key, value := range all.All() {
		if token, _ := key.(structure.Token); token.Enum != "Direction" {
			if err := d.set(key, value); err != nil {
				return nil, false, err
			}
		}
	}
	if !m.edges {
		vertex, err := m.createVertex(d)
		return []item{vertex.item}, true, err
	}
	ends, err := m.endsToJoin(all)
	if err != nil {
		return nil, false, err
	}
	if raced, err := m.guard(search, ends, d); err != nil || len(raced) > 0 {
		return raced, false, err
	}
	edge, err := m.createEdge(d, ends[0].ID.Key, ends[1].ID.Key)
	return []item{edge.item}, true, err
}

func (m *merging) endsToJoin(all *structure.Map) (ends [2]*structure.Vertex, err error) {
	var given [2]any
	for i, direction := range edgeEnds {
		var ok bool
		if given[i], ok = all.Get(direction); !ok {
			return ends, fmt.Errorf("%s Vertex not specified in onCreate - edge cannot be created", [...]string{"Out", "In"}[i])
		}
	}
	if ends, err = m.resolveVertices(given[0], given[1]); err != nil {
		return ends, err
	}
	if i := slices.Index(ends[:], nil); i >= 0 {
		return ends, fmt.Errorf("Vertex id could not be resolved from mergeE: %s", structure.Format(given[i])) //nolint:staticcheck // The reference's wording.
	}
	return ends, nil
}

// guard makes the transaction conflict with any other that adds such an edge,
// and returns the matches among the edges that it is guarded against.
func (m *merging) guard(search *structure.Map, ends [2]*structure.Vertex, d draft) ([]item, error) {
	if d.id != nil {
		return nil, nil // The id is guard enough.
	}
	edges, err := m.Tx.GuardEdges(m.ctx, ends[0].ID.Key, ends[1].ID.Key, d.label.(string))
	if err != nil {
		return nil, err
	}
	candidates := make([]item, len(edges))
	for i, edge := range edges {
		candidates[i].obj = edge
	}
	return m.matching(candidates, search)
}

// resolveEnds replaces Merge.outV and Merge.inV by the vertices of their options.
func (m *merging) resolveEnds(given *structure.Map, t *traverser) error {
	for _, direction := range edgeEnds {
		token := plan.MergeEnd(direction)
		if v, _ := given.Get(direction); v != token {
			continue
		}
		option, ok := m.ends[direction]
		if !ok {
			return fmt.Errorf("option(%s) must be specified if it is used for %s", token.Name, direction.Name)
		}
		v, err := option.get(t)
		if search, isMap := v.(*structure.Map); isMap && err == nil {
			var found []item
			if found, err = m.find(search, false); len(found) > 0 {
				v = found[0].value()
			}
		}
		if err != nil {
			return err
		}
		if _, ok := v.(*structure.Vertex); !ok {
			return fmt.Errorf("Vertex could not be resolved from mergeE: %.100s", structure.Format(v)) //nolint:staticcheck // The reference's wording.
		}
		given.Put(direction, v)
	}
	return nil
}

// conditionsOf returns the tests of label and properties that a map stands for.
func conditionsOf(search *structure.Map) []plan.Condition {
	var conditions []plan.Condition
	for key, value := range search.All() {
		if cardinal, ok := value.(plan.CardinalValue); ok {
			value = cardinal.Value
		}
		equal := &bytecode.P{Name: "eq", Args: []any{value}}
		if name, ok := key.(string); ok {
			conditions = append(conditions, plan.Condition{Key: name, Predicate: equal})
		} else if key == structure.TLabel || key == structure.TID {
			conditions = append(conditions, plan.Condition{Token: key.(structure.Token), Predicate: equal})
		}
	}
	return conditions
}

// find returns the elements that match a map, by the narrowest read that it allows.
func (m *merging) find(search *structure.Map, edges bool) ([]item, error) {
	conditions := conditionsOf(search)
	read := &plan.Read{Edges: edges}
	read.Hop.Loaded = true
	if label, _ := search.Get(structure.TLabel); label != nil {
		read.Hop.Labels = []string{structure.Format(label)}
	}
	if constraints := plan.Constraints(conditions); len(constraints) > 0 {
		read.Hop.AnyOf = [][]graph.Constraint{constraints}
	}
	var id any
	if id, read.ByID = search.Get(structure.TID); read.ByID {
		if key, ok := structure.KeyOf(id); ok {
			if isNew, err := m.knownAbsent(key, edges); isNew || err != nil {
				return nil, err
			}
			read.IDs = []structure.Key{key}
		}
	}
	out, _ := search.Get(structure.DirectionOut)
	in, _ := search.Get(structure.DirectionIn)
	var candidates []item
	var err error
	if edges && !read.ByID && (out != nil || in != nil) {
		candidates, err = m.edgesBetween(out, in, read)
	} else {
		candidates, err = m.readAll(read, m.matcher(conditions), &m.memory)
	}
	if err != nil || !edges {
		return candidates, err
	}
	return m.matching(candidates, search)
}

// knownAbsent reports whether the prefetch found no element with the key. The
// commit checks that of the element which is then added.
func (m *merging) knownAbsent(key structure.Key, edges bool) (bool, error) {
	switch {
	case !m.foreseen || edges != m.edges:
		return false, nil
	case edges:
		edge, err := m.Tx.PrefetchedEdge(m.ctx, key)
		return edge == nil, err
	}
	vertex, err := m.Tx.PrefetchedVertex(m.ctx, key)
	return vertex == nil, err
}

// edgesBetween returns edges of whichever ends are given.
func (m *merging) edgesBetween(out, in any, read *plan.Read) ([]item, error) {
	ends, err := m.resolveVertices(out, in)
	start := ends[0]
	switch {
	case err != nil || out != nil && ends[0] == nil || in != nil && ends[1] == nil:
		return nil, err
	case out == nil:
		start, read.Hop.Direction = ends[1], graph.In
	case in != nil:
		read.Hop.Others = []structure.Key{ends[1].ID.Key}
	}
	input := &source{lent: []traverser{{item: loadedItem(start), bulk: 1}}}
	o := &hop{feed: feed{run: m.run, in: input}, read: read, out: &buffer{}, memory: m.frontier}
	defer o.release()
	var edges []item
	for {
		batch, err := o.next(demand{max: m.maxBatch})
		if err == nil {
			err = m.memory.chargeEach(int64(len(batch)), traverserSize)
		}
		if err != nil || len(batch) == 0 {
			return edges, err
		}
		for i := range batch {
			edges = append(edges, batch[i].item)
		}
	}
}

// matching keeps the edges that match a map.
func (m *merging) matching(edges []item, search *structure.Map) (_ []item, err error) {
	tests := m.matcher(conditionsOf(search))
	edges = slices.DeleteFunc(edges, func(edge item) bool {
		out, in, _ := edge.ends()
		for i, end := range [...]structure.VertexRef{out, in} {
			if given, ok := search.Get(edgeEnds[i]); ok {
				if key, ok := structure.KeyOf(given); !ok || key != end.Key() {
					return true
				}
			}
		}
		passed := false
		if err == nil {
			passed, err = tests.test(edge)
		}
		return !passed
	})
	return edges, err
}
