package exec

import (
	"crypto/rand"
	"fmt"

	"github.com/hgraphd/hgraphd/graph"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
)

var writeOperators = map[plan.Kind]operatorBuilder{
	plan.AddVertex:   addVertex,
	plan.AddEdge:     addEdge,
	plan.SetProperty: setProperty,
	plan.MergeVertex: merge,
	plan.MergeEdge:   merge,
	plan.Drop:        drop,
	plan.DropAll: func(s *site) operator {
		return s.editor(func([]traverser) ([]traverser, error) {
			if s.step.Read.Edges {
				return nil, s.Tx.DropAllEdges(s.ctx)
			}
			return nil, s.Tx.DropAllVertices(s.ctx)
		})
	},
}

// operand is an argument that a step works out for each traverser.
type operand struct {
	value any
	child *evaluator
	step  *plan.Step
	// foreseeable is true if the child may run ahead of its turn.
	foreseeable bool
}

// operand returns one that gives the fallback if the argument is absent.
func (s *site) operand(o *plan.Operand, fallback any) operand {
	switch {
	case o == nil:
		return operand{value: fallback}
	case o.Child != 0:
		child := o.Child.Of(s.step)
		return operand{child: s.child(child), step: s.step, foreseeable: foreseeable(child)}
	}
	return operand{value: o.Value}
}

// operandOrSelf returns one that gives the traverser's object if the argument is absent.
func (s *site) operandOrSelf(o *plan.Operand) operand {
	if o == nil {
		return operand{child: s.child(&plan.Traversal{}), foreseeable: true}
	}
	return s.operand(o, nil)
}

func (o operand) get(t *traverser) (any, error) {
	if _, generated := o.value.(plan.GeneratedID); generated {
		return randomUUID().String(), nil
	}
	if o.child == nil {
		return o.value, nil
	}
	products, err := o.child.apply([]traverser{*t})
	if err == nil && !products[0].ok {
		err = noValue(t.item, o.step)
	}
	return products[0].value(), err
}

func randomUUID() (id structure.UUID) {
	_, _ = rand.Read(id[:]) // It never fails.
	id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80
	return id
}

func noValue(it item, step *plan.Step) error {
	return fmt.Errorf("The provided traverser does not map to a value: %.100s in %s", structure.Format(it.value()), step) //nolint:staticcheck // The reference's wording.
}

type param struct{ key, value operand }

func (s *site) param(p *plan.Param) param {
	return param{s.operand(&p.Key, nil), s.operand(&p.Value, nil)}
}

func (s *site) params() []param {
	params := make([]param, len(s.step.Params))
	for i := range params {
		params[i] = s.param(&s.step.Params[i])
	}
	return params
}

func (p param) get(t *traverser) (key, value any, err error) {
	if key, err = p.key.get(t); err == nil {
		value, err = p.value.get(t)
	}
	return key, value, err
}

// draft is an element or a property that is about to be added.
type draft struct {
	id, label  any
	properties []structure.KeyValue
}

// set takes an id, a label or a property.
func (d *draft) set(key, value any) error {
	name, isProperty := key.(string)
	switch {
	case isProperty:
		d.properties = append(d.properties, structure.KeyValue{Key: name, Value: value})
	case key == structure.TID:
		d.id = value
	case key == structure.TLabel:
		d.label = value
	default:
		return mismatch("property", "a string as its key", itemOf(key))
	}
	return nil
}

// drafter works out the id, the label and the properties that a step gives.
type drafter struct {
	id, label operand
	params    []param
}

func (s *site) drafter(defaultLabel any) drafter {
	return drafter{s.operand(s.step.Write.ID, nil), s.operand(s.step.Write.Label, defaultLabel), s.params()}
}

func (f drafter) draft(t *traverser) (d draft, err error) {
	if d.id, d.label, err = (param{f.id, f.label}).get(t); err != nil {
		return d, err
	}
	for _, p := range f.params {
		key, value, err := p.get(t)
		if err == nil {
			err = d.set(key, value)
		}
		if err != nil {
			return d, err
		}
	}
	return d, nil
}

func (d *draft) labelText(step string) (string, error) {
	label, ok := d.label.(string)
	if !ok {
		return "", mismatch(step, "a string as its label", itemOf(d.label))
	}
	return label, nil
}

// newProperty gives a property the cardinality that its value brings, or else the fallback.
func newProperty(key string, value any, fallback graph.Cardinality) graph.NewProperty {
	if cardinal, ok := value.(plan.CardinalValue); ok {
		return graph.NewProperty{Cardinality: cardinal.Cardinality, Key: key, Value: cardinal.Value}
	}
	return graph.NewProperty{Cardinality: fallback, Key: key, Value: value}
}

func (r *run) createVertex(d draft) (product, error) {
	label, err := d.labelText("addV")
	if err != nil {
		return product{}, err
	}
	properties := make([]graph.NewProperty, len(d.properties))
	for i, p := range d.properties {
		// A key that is given twice at creation keeps both values.
		if properties[i] = newProperty(p.Key, p.Value, graph.List); p.Value == nil {
			properties[i].Cardinality = graph.Single
		}
	}
	vertex, err := r.Tx.AddVertex(r.ctx, d.id, label, properties)
	if err != nil {
		return product{}, err
	}
	return product{loadedItem(vertex), true}, nil
}

func (r *run) createEdge(d draft, out, in structure.Key) (product, error) {
	label, err := d.labelText("addE")
	if err != nil {
		return product{}, err
	}
	edge, err := r.Tx.AddEdge(r.ctx, d.id, label, out, in, d.properties)
	return produce(edge), err
}

func addVertex(s *site) operator {
	drafter := s.drafter("vertex")
	o := s.stage(perTraverser(func(t *traverser) (product, error) {
		d, err := drafter.draft(t)
		if err != nil {
			return product{}, err
		}
		return s.createVertex(d)
	}))
	o.onPull = s.prefetcher(func(w *wanted, batch []traverser) {
		drafter.id.foresee(batch, func(id any) { w.addID(vertexClass, id) })
	})
	return o
}

func addEdge(s *site) operator {
	drafter := s.drafter("edge")
	ends := param{s.operandOrSelf(s.step.Write.From), s.operandOrSelf(s.step.Write.To)}
	o := s.stage(perTraverser(func(t *traverser) (product, error) {
		d, err := drafter.draft(t)
		if err != nil {
			return product{}, err
		}
		from, to, err := ends.get(t)
		if err != nil {
			return product{}, fmt.Errorf("addE(%v) failed because the from() or to() traversal (which should give a Vertex) failed with: %w", d.label, err)
		}
		vertices, err := s.resolveVertices(from, to)
		if err != nil {
			return product{}, err
		}
		for i, given := range [...]any{from, to} {
			if vertices[i] == nil {
				return product{}, fmt.Errorf("the value given to addE(%v).%s() must resolve to a Vertex or the ID of a Vertex present in the graph, but is %.100s",
					d.label, [...]string{"from", "to"}[i], structure.Format(given))
			}
		}
		return s.createEdge(d, vertices[0].ID.Key, vertices[1].ID.Key)
	}))
	o.onPull = s.prefetcher(func(w *wanted, batch []traverser) {
		drafter.id.foresee(batch, func(id any) { w.addID(edgeClass, id) })
		ends.key.foresee(batch, func(end any) { w.addID(vertexClass, end) })
		ends.value.foresee(batch, func(end any) { w.addID(vertexClass, end) })
	})
	return o
}

// resolveVertices finds the two vertices that are given as such or by id.
func (r *run) resolveVertices(out, in any) (found [2]*structure.Vertex, err error) {
	var keys []structure.Key
	var ends []int
	for i, given := range [...]any{out, in} {
		if _, isEdge := given.(*structure.Edge); isEdge {
			continue
		}
		if key, ok := structure.KeyOf(given); ok {
			keys, ends = append(keys, key), append(ends, i)
		}
	}
	// The write that follows finds them where this does, and reads nothing.
	err = r.Tx.Prefetch(r.ctx, keys, nil)
	for i := 0; i < len(keys) && err == nil; i++ {
		if found[ends[i]], err = r.Tx.PrefetchedVertex(r.ctx, keys[i]); found[ends[i]] == nil && err == nil {
			found[ends[i]], err = r.confirmAbsent(keys[i])
		}
	}
	return found, err
}

// confirmAbsent reads again a vertex whose absence would fail a write. One that
// the transaction has met before is a conflict.
func (r *run) confirmAbsent(key structure.Key) (*structure.Vertex, error) {
	vertices, err := r.readVertices([]structure.Key{key})
	if err != nil {
		return nil, err
	} else if vertices[0] == nil {
		return nil, r.Tx.Vanished(key)
	}
	return vertices[0], nil
}

// find reads one vertex or edge.
func (r *run) find(c class, key structure.Key) (product, error) {
	found, err := r.readAll(&plan.Read{Edges: c == edgeClass, ByID: true, IDs: []structure.Key{key}}, nil, &account{run: r})
	if len(found) == 0 {
		return product{}, err
	}
	return product{found[0], true}, err
}

func setProperty(s *site) operator {
	property, meta, cardinality := s.param(&s.step.Write.Property), s.drafter(nil), s.step.Write.Cardinality
	o := s.stage(perTraverser(func(t *traverser) (product, error) {
		given, value, err := property.get(t)
		if err != nil {
			return product{}, err
		}
		key, ok := given.(string)
		if token, isToken := given.(structure.Token); isToken {
			return product{}, fmt.Errorf("property(): T.%s is immutable on existing elements", token.Name)
		} else if !ok {
			return product{}, mismatch("property", "a string as its key", itemOf(given))
		}
		d, err := meta.draft(t)
		if err != nil {
			return product{}, err
		}
		if c, _ := t.identity(); c != vertexClass && cardinality.Name != "" {
			return product{}, fmt.Errorf("property cardinality can only be set for a Vertex but the traversal encountered %s for key: %s",
				structure.TypeName(t.value()), key)
		}
		p := newProperty(key, value, plan.Cardinality(cardinality))
		p.ID, p.Meta = d.id, d.properties
		return product{ok: true}, s.writeProperty(t.item, p)
	}))
	o.onPull = s.prefetcher((*wanted).addElements)
	return o
}

// writeProperty sets a property of any element. A nil value removes it.
func (r *run) writeProperty(element item, p graph.NewProperty) error {
	switch c, key := element.identity(); c {
	case vertexClass:
		_, err := r.Tx.SetVertexProperty(r.ctx, key, p)
		return err
	case edgeClass:
		return r.Tx.SetEdgeProperty(r.ctx, key, p.Key, p.Value)
	}
	if owner, ok := element.obj.(*structure.VertexProperty); ok && owner.Vertex != nil {
		return r.Tx.SetMetaProperty(r.ctx, owner.Vertex.ID.Key, owner.ID.Key, p.Key, p.Value)
	}
	return mismatch("property", "an element", element)
}

func drop(s *site) operator {
	o := s.editor(func(batch []traverser) ([]traverser, error) {
		for i := range batch {
			if c, _ := batch[i].identity(); c == otherClass {
				if err := s.dropProperty(batch[i].item); err != nil {
					return nil, err
				}
			}
		}
		var doomed wanted
		doomed.addElements(batch)
		if err := s.Tx.DropEdges(s.ctx, doomed.edges); err != nil {
			return nil, err
		}
		return nil, s.Tx.DropVertices(s.ctx, doomed.vertices)
	})
	// Nothing comes after a drop, so only the steps before could tell a batch.
	o.serial, o.exact = o.exactInput, false
	return o
}

func (r *run) dropProperty(it item) error {
	if p, ok := it.obj.(*structure.VertexProperty); ok && p.Vertex != nil {
		return r.Tx.DropVertexProperty(r.ctx, p.Vertex.ID.Key, p.ID.Key)
	}
	if p, ok := it.obj.(*structure.Property); ok && p.Element != nil {
		return r.writeProperty(itemOf(p.Element), graph.NewProperty{Key: p.Key})
	}
	return fmt.Errorf("drop(): the incoming object is not removable: %.100s", structure.Format(it.value()))
}
