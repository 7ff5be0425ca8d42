package script

import (
	"maps"
	"slices"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// Variables outlive a script, as a session's do. The zero value is empty. They
// serve one run at a time.
type Variables struct {
	byName map[string]variable
	bytes  int64
}

type variable struct {
	value  any
	origin string
	bytes  int64
}

// Clone returns a copy that later runs with v do not change.
func (v *Variables) Clone() *Variables {
	clone := &Variables{byName: maps.Clone(v.byName), bytes: v.bytes}
	for name, held := range clone.byName {
		if t, ok := held.value.(*traversal); ok {
			copied := *t
			copied.code.Steps = slices.Clip(t.code.Steps)
			held.value = &copied
			clone.byName[name] = held
		}
	}
	return clone
}

// Bind assigns a request's bindings, so that they last and hide older variables.
func (v *Variables) Bind(bindings map[string]any, limits Limits) error {
	for name, value := range bindings {
		if err := v.set(name, variable{value: value}, limits.withDefaults()); err != nil {
			return err
		}
	}
	return nil
}

func (v *Variables) set(name string, held variable, limits Limits) error {
	others := v.bytes - v.byName[name].bytes
	s := scale{bytes: others + int64(len(name)), limits: limits}
	if err := s.add(held.value, 0); err != nil {
		return err
	}
	if v.byName == nil {
		v.byName = map[string]variable{}
	}
	held.bytes, v.bytes = s.bytes-others, s.bytes
	v.byName[name] = held
	return nil
}

// reweigh accounts for traversals, the only values that change in place. It drops
// any that no longer fit.
func (v *Variables) reweigh(limits Limits) (failure error) {
	for name, held := range v.byName {
		if _, ok := held.value.(*traversal); !ok {
			continue
		}
		if err := v.set(name, held, limits); err != nil {
			v.bytes, failure = v.bytes-held.bytes, err
			delete(v.byName, name)
		}
	}
	return failure
}

func (m *machine) assign(name string, value any) error {
	if t, ok := value.(*traversal); ok {
		t.held = true
	}
	if m.Variables == nil {
		m.Variables = new(Variables)
	}
	if err := m.ctx.Err(); err != nil {
		return err
	}
	return m.Variables.set(name, variable{value: value, origin: m.origin}, m.limits)
}

// keep charges the run for a value that it puts inside another. A value counts
// each time it is used, so a = [a, a] cannot outgrow what is charged for it.
func (m *machine) keep(v any) error {
	s := scale{bytes: m.spent, limits: m.limits}
	err := s.add(v, 0)
	m.spent = s.bytes
	if err != nil {
		return err
	}
	return m.ctx.Err()
}

// reserve charges the run for count things of a size, before they are made.
func (m *machine) reserve(count, size int64) error {
	if size > 0 && count > (m.limits.Bytes-m.spent)/size {
		return tooLarge(m.limits)
	}
	m.spent += count * size
	return m.ctx.Err()
}

func tooLarge(limits Limits) error {
	return faultf("the script's values exceed the memory limit of %d bytes: let a traversal stream them instead", limits.Bytes)
}

// slotBytes is what one item of a collection costs beside its own bytes.
const slotBytes = 16

// scale weighs values, and gives up at the limits.
type scale struct {
	bytes  int64
	limits Limits
}

func (s *scale) add(v any, depth int) (err error) {
	if depth > s.limits.Depth {
		return faultf("the value nests deeper than the limit of %d", s.limits.Depth)
	}
	s.bytes += slotBytes
	if set, ok := v.(*structure.BulkSet); ok { // scripts expand it to use it
		if set.Size() < 0 || set.Size() > s.limits.Bytes/slotBytes {
			return tooLarge(s.limits)
		}
		s.bytes += set.Size() * slotBytes
	}
	composite := eachPart(v, func(part any) bool {
		err = s.add(part, depth+1)
		return err == nil
	})
	if _, isObject := v.(object); !composite && !isObject {
		s.bytes += int64(structure.SizeOf(v))
	}
	if err == nil && s.bytes > s.limits.Bytes {
		return tooLarge(s.limits)
	}
	return err
}

// eachPart visits what v holds, until visit returns false. It reports whether v
// is of a type that holds other values.
func eachPart(v any, visit func(any) bool) bool {
	all := func(parts []any) bool {
		for _, part := range parts {
			if !visit(part) {
				return false
			}
		}
		return true
	}
	instructions := func(list []bytecode.Instruction) bool {
		for _, in := range list {
			if !visit(nil) || !all(in.Args) {
				return false
			}
		}
		return true
	}
	switch v := v.(type) {
	case []any:
		all(v)
	case array:
		all(v)
	case optional:
		all(v.values)
	case *structure.Set:
		all(v.Items())
	case *structure.BulkSet:
		all(v.Distinct())
	case *structure.Path:
		all(v.Objects)
	case *structure.Tree:
		visit(v.Map())
	case structure.Entry:
		_ = visit(v.Key) && visit(v.Value)
	case *structure.Map:
		for _, entry := range v.Entries() {
			if !visit(entry.Key) || !visit(entry.Value) {
				break
			}
		}
	case *bytecode.P:
		all(v.Args)
	case *bytecode.Strategy:
		_ = v.Config == nil || visit(v.Config)
	case *bytecode.Bytecode:
		_ = instructions(v.Source) && instructions(v.Steps)
	case *traversal:
		_ = visit(&v.code) && all(v.pending)
	case *source:
		instructions(v.instructions)
	default:
		return false
	}
	return true
}
