package traversal

import "github.com/hgraphd/hgraphd/traversal/service"

// authorize checks all that a plan may do, at any depth, and notes whether it writes.
func (r *run) authorize(p *prepared) error {
	needs, action := service.Read, "read"
	if p.writes = p.Mutates; p.writes {
		needs, action = service.Write, "write"
	}
	for _, name := range p.Calls {
		called, err := r.engine.services.Find(name)
		if err != nil {
			continue // the step reports it, or it is --list
		}
		p.writes = p.writes || called.Mutates
		if called.Access > needs {
			needs, action = called.Access, "call "+name
		}
	}
	// The folder of io() is shared by all graphs.
	if p.Files {
		needs, action = service.Admin, "use io()"
	}
	return r.require(p.graph.Name(), needs, action)
}

func (r *run) require(graph string, needs service.Access, action string) error {
	if r.Rights != nil && r.Rights(graph) < needs {
		return &ForbiddenError{User: r.User, Action: action, Graph: graph, Needs: needs}
	}
	return nil
}
