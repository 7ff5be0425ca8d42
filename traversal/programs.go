package traversal

import (
	"fmt"
	"strings"
	"sync"

	"github.com/hgraphd/hgraphd/traversal/script"
)

// The cache counts the bytes of scripts' text; a parsed script is some tens of times larger.
const (
	maxCachedScript = 8 << 10
	generationBytes = 128 << 10
	entryBytes      = 32
)

// programCache keeps the scripts that come again and again, as those with
// bindings do. When the young generation is full it becomes the old one, so
// what was not used for a whole generation is dropped.
type programCache struct {
	mu         sync.Mutex
	young, old map[programKey]*script.Program
	bytes      int
}

type programKey struct {
	text     string
	language script.Language
}

func (c *programCache) get(key programKey) (program *script.Program, young bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if program = c.young[key]; program != nil {
		return program, true
	}
	return c.old[key], false
}

func (c *programCache) put(key programKey, program *script.Program) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.young == nil || c.bytes > generationBytes {
		c.old, c.young, c.bytes = c.young, map[programKey]*script.Program{}, 0
	}
	c.young[key] = program
	c.bytes += len(key.text) + entryBytes
}

func (e *Engine) compile(text, language string) (*script.Program, error) {
	key := programKey{text: text}
	switch language {
	case "", "gremlin-groovy":
	case "gremlin-lang":
		key.language = script.GremlinLang
	default:
		return nil, &script.Error{Line: 1, Column: 1,
			Message: fmt.Sprintf("%.100s is not an available language: use gremlin-groovy or gremlin-lang", language)}
	}
	if len(text) > maxCachedScript {
		return script.Compile(text, key.language, e.limits)
	}
	program, young := e.programs.get(key)
	if young {
		return program, nil
	}
	key.text = strings.Clone(text) // it may be a small part of a large message
	if program == nil {
		var err error
		if program, err = script.Compile(key.text, key.language, e.limits); err != nil {
			return nil, err
		}
	}
	e.programs.put(key, program)
	return program, nil
}
