package graph

import (
	"iter"

	"github.com/hgraphd/hgraphd/structure"
)

// keyMap is a map by id whose zero value is empty. It keeps integer ids apart,
// since Go's maps are several times quicker with those than with a struct.
type keyMap[V any] struct {
	integers map[int64]V
	texts    map[string]V
}

func (m *keyMap[V]) len() int { return len(m.integers) + len(m.texts) }

// reserve makes room for n ids like the given one, if the map has none yet.
func (m *keyMap[V]) reserve(like structure.Key, n int) {
	if like.S == "" && m.integers == nil {
		m.integers = make(map[int64]V, n)
	} else if like.S != "" && m.texts == nil {
		m.texts = make(map[string]V, n)
	}
}

func (m *keyMap[V]) get(key structure.Key) (v V, ok bool) {
	if key.S == "" {
		v, ok = m.integers[key.N]
	} else {
		v, ok = m.texts[key.S]
	}
	return v, ok
}

func (m *keyMap[V]) put(key structure.Key, v V) {
	m.reserve(key, 0)
	if key.S == "" {
		m.integers[key.N] = v
	} else {
		m.texts[key.S] = v
	}
}

func (m *keyMap[V]) delete(key structure.Key) {
	if key.S == "" {
		delete(m.integers, key.N)
	} else {
		delete(m.texts, key.S)
	}
}

func (m *keyMap[V]) all() iter.Seq2[structure.Key, V] {
	return func(yield func(structure.Key, V) bool) {
		for n, v := range m.integers {
			if !yield(structure.Key{N: n}, v) {
				return
			}
		}
		for s, v := range m.texts {
			if !yield(structure.Key{S: s}, v) {
				return
			}
		}
	}
}
