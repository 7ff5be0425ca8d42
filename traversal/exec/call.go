package exec

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/plan"
	"github.com/hgraphd/hgraphd/traversal/service"
)

func call(s *site) operator {
	name, atStart := s.step.Keys[0], s.step.High == 1
	params, memory := s.params(), s.account()
	var more *evaluator
	if child := plan.Child(s.step.Low).Of(s.step); child != nil {
		more = s.child(child)
	}
	if name == plan.ListServices {
		return s.expander(func(t *traverser, results []item) ([]item, error) {
			given, err := s.callParams(t, params, more)
			if err != nil {
				return nil, err
			}
			return s.listServices(given, results)
		})
	}
	target, err := s.Services.Find(name)
	switch {
	case err != nil:
		s.must(err)
	case atStart && target.Start == nil:
		s.must(fmt.Errorf("the service %s works on traversers: call it after a step, as in g.V(id).call(...)", name))
	case !atStart && target.Each == nil:
		s.must(fmt.Errorf("the service %s must be called without input, as in g.call(...)", name))
	case s.plan.ReadOnly && target.Mutates:
		s.must(fmt.Errorf("the provided traversal has a mutating step and thus is not read only: call(%s)", name))
	}
	// A service runs once for each unit of bulk, so its results have none.
	in := s.in
	s.in = s.units(1)
	o := s.expander(func(t *traverser, results []item) ([]item, error) {
		given, err := s.callParams(t, params, more)
		if err != nil {
			return nil, err
		}
		bound, err := target.Bind(s.Tx, given)
		if err != nil {
			return nil, err
		}
		memory.refund()
		emit := func(v any) error {
			results = append(results, itemOf(v))
			return memory.charge(traverserSize + s.sizeOf(itemOf(v)))
		}
		if atStart {
			err = target.Start(s.ctx, bound, emit)
		} else {
			err = target.Each(s.ctx, bound, t.value(), emit)
		}
		return results, err
	})
	s.in.(*units).in = in
	return o
}

func (s *site) callParams(t *traverser, params []param, more *evaluator) (*structure.Map, error) {
	given := structure.NewMap(len(params))
	if more != nil {
		v, err := operand{child: more, step: s.step}.get(t)
		m, ok := v.(*structure.Map)
		if err != nil {
			return nil, err
		} else if !ok {
			return nil, mismatch("call", "a map of parameters", itemOf(v))
		}
		given = m.Clone()
	}
	for _, p := range params {
		key, value, err := p.get(t)
		if err != nil {
			return nil, err
		}
		given.Put(key, value)
	}
	return given, nil
}

// listServices appends the names of the services, or their descriptions as JSON.
func (r *run) listServices(params *structure.Map, results []item) ([]item, error) {
	only, _ := params.Get("service")
	verbose, _ := params.Get("verbose")
	for _, s := range r.Services.All() {
		if only != nil && only != s.Name {
			continue
		}
		text := []byte(s.Name)
		if verbose == true {
			var err error
			if text, err = json.Marshal(describeService(s)); err != nil {
				return nil, err
			}
		}
		results = append(results, item{obj: string(text)})
	}
	return results, nil
}

func describeService(s *service.Service) any {
	return struct {
		Name        string            `json:"name"`
		Description string            `json:"description"`
		Access      string            `json:"access"`
		Params      map[string]string `json:"params"`
	}{s.Name, s.Description, s.Access.String(), s.Params}
}

// transfer builds io().
func transfer(s *site) operator {
	if s.Files == nil {
		s.must(errors.New("io() is turned off: start the server with --io-dir, or use hgraphd load and hgraphd export"))
	}
	return s.editor(func([]traverser) ([]traverser, error) {
		name, format := s.step.Keys[0], s.step.Keys[1]
		if s.step.Name == "read" {
			return nil, s.Files.Read(s.ctx, s.Tx, name, format)
		}
		return nil, s.Files.Write(s.ctx, s.Tx, name, format)
	})
}
