package wire

import (
	"encoding/binary"
	"fmt"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// Deletion hides the versions of a column, or with a nil Qualifier of a whole
// family, that are no newer than Timestamp.
type Deletion struct {
	Family, Qualifier []byte
	// Timestamp is left to the server's clock if it is zero.
	Timestamp int64
	// OneVersion hides only the version at Timestamp, which must then be set.
	OneVersion bool
}

// Addition adds to a column that holds a big-endian 64-bit integer.
type Addition struct {
	Family, Qualifier []byte
	Delta             int64
	// Timestamp, unless it is zero, is that of a cell which the addition creates.
	// One that exists gets the server's time, or else one more than it had.
	Timestamp int64
}

// Condition is what a row must satisfy for a write to be made.
type Condition struct {
	// The column must equal Value. An empty Value also matches a missing column.
	Family, Qualifier, Value []byte
	// Prefix demands instead that the column exists and starts with Value.
	Prefix bool
	// Filter, if set, replaces the other fields: it must pass a cell of the row.
	Filter Filter
}

// Write is an atomic change to one row.
type Write struct {
	Row    []byte
	Put    []Cell
	Delete []Deletion
	Add    []Addition
	If     *Condition
	// Nonce lets a server recognise a repeat of Add.
	Nonce uint64
}

// Result is a server's answer to one action.
type Result struct {
	Cells   []Cell
	Applied bool
	// Err is an [*Exception], or wraps [ErrMalformed].
	Err error
	// InBatch says that Err is that of a batch of writes, which a server can
	// abandon when it has made some of them.
	InBatch bool
}

// Batch is reads and writes for the regions of one server. It holds copies of
// the bytes it was given, and can be sent any number of times.
type Batch struct {
	messages message
	cells    []byte
	actions  []action
}

// action ends where the next one starts in messages and in cells.
type action struct {
	region string
	// alone says that the message is a whole RegionAction, less its region.
	// Otherwise it is an Action, less its index.
	alone, write, conditional bool
	messageEnd, cellsEnd      int
}

// The codes of MutationType.
const (
	mutateIncrement = 1
	mutatePut       = 2
	mutateDelete    = 3
)

// largeWrite is the size from which a write goes alone, so that a server that
// refuses its cells does not refuse its neighbours with them.
const largeWrite = 256 << 10

// typicalWrite is the size up to which a write is taken to be one of many like it.
const typicalWrite = 256

// Grow makes room for count more actions.
func (b *Batch) Grow(count int) {
	b.actions = slices.Grow(b.actions, count)
	b.messages = slices.Grow(b.messages, 32*count)
}

// Len returns the number of actions.
func (b *Batch) Len() int { return len(b.actions) }

// Size returns the number of encoded bytes.
func (b *Batch) Size() int { return len(b.messages) + len(b.cells) }

func (b *Batch) finish(a action) {
	a.messageEnd, a.cellsEnd = len(b.messages), len(b.cells)
	b.actions = append(b.actions, a)
}

// Get adds a read of one row.
func (b *Batch) Get(region string, row []byte, columns []Column, filter Filter) {
	m := &b.messages
	get := m.open(3)      // get
	m.bytes(1, row)       // row
	m.columns(2, columns) // column
	m.filter(4, filter)   // filter
	m.close(get)
	b.finish(action{region: region})
}

func (m *message) columns(number protowire.Number, columns []Column) {
	for _, c := range columns {
		column := m.open(number)
		m.bytes(1, c.Family) // family
		if c.Qualifier != nil {
			m.bytes(2, c.Qualifier) // qualifier
		}
		m.close(column)
	}
}

// Write adds a write of one row.
//
// Deletions travel as marker cells of the Put. A server applies that as
// atomically as a RowMutations, and can log it together with its neighbours.
func (b *Batch) Write(region string, w *Write) {
	start := len(b.cells)
	b.appendCells(w)
	if len(b.actions) == 0 && len(b.cells) <= typicalWrite {
		b.cells = slices.Grow(b.cells, len(b.cells)*cap(b.actions)) // the others are likely to be of its size
	}
	kind, count := uint64(mutatePut), len(w.Put)+len(w.Delete)
	if len(w.Put) == 0 {
		kind = mutateDelete
	}
	m := &b.messages
	if w.If == nil && len(w.Add) == 0 && len(b.cells)-start < largeWrite {
		m.mutation(kind, count, 0)
		b.finish(action{region: region, write: true})
		return
	}
	m.bool(2, true) // atomic
	if count > 0 {
		a := m.open(3) // action
		m.mutation(kind, count, 0)
		m.close(a)
	}
	if len(w.Add) > 0 {
		a := m.open(3) // action
		m.mutation(mutateIncrement, len(w.Add), w.Nonce)
		m.close(a)
	}
	if w.If != nil {
		m.condition(w.Row, w.If)
	}
	b.finish(action{region: region, alone: true, write: true, conditional: w.If != nil})
}

func (b *Batch) appendCells(w *Write) {
	for i := range w.Put {
		b.cells = appendCell(b.cells, w.Row, &w.Put[i], typePut)
	}
	for _, d := range w.Delete {
		b.cells = appendCell(b.cells, w.Row, &Cell{Family: d.Family, Qualifier: d.Qualifier, Timestamp: d.Timestamp}, d.kind())
	}
	for _, a := range w.Add {
		var delta [8]byte
		binary.BigEndian.PutUint64(delta[:], uint64(a.Delta))
		b.cells = appendCell(b.cells, w.Row, &Cell{Family: a.Family, Qualifier: a.Qualifier, Value: delta[:], Timestamp: a.Timestamp}, typePut)
	}
}

func (d Deletion) kind() byte {
	switch {
	case d.Qualifier == nil && d.OneVersion:
		return typeDeleteFamilyVersion
	case d.Qualifier == nil:
		return typeDeleteFamily
	case d.OneVersion:
		return typeDeleteVersion
	default:
		return typeDeleteColumn
	}
}

// mutation adds a MutationProto, whose row the server takes from its cells.
func (m *message) mutation(kind uint64, cells int, nonce uint64) {
	mutation := m.open(2)    // mutation
	m.uint(2, kind)          // mutate_type
	m.uint(8, uint64(cells)) // associated_cell_count
	if nonce != 0 {
		m.uint(9, nonce) // nonce
	}
	m.close(mutation)
}

func (m *message) condition(row []byte, c *Condition) {
	condition := m.open(4) // condition
	m.bytes(1, row)        // row
	switch {
	case !c.Filter.IsZero():
		m.filter(7, c.Filter) // filter
	case c.Prefix:
		// A server treats any comparator of a condition as a BinaryComparator.
		m.filter(7, SingleColumnValueFilter(Column{c.Family, c.Qualifier}, Equal, Operand{c.Value, true}, false))
	default:
		m.bytes(2, c.Family)                     // family
		m.bytes(3, c.Qualifier)                  // qualifier
		m.uint(4, uint64(Equal))                 // compare_type
		m.comparator(5, Operand{Value: c.Value}) // comparator
	}
	m.close(condition)
}

// Multi is one call made of several batches. It numbers their actions in order.
type Multi struct {
	Request Request
	actions []encodedAction
	// groups holds the numbers of the actions of each RegionAction.
	groups [][]int32
}

type encodedAction struct {
	*action
	message, cells []byte
}

// NewMulti encodes a call. Reads and plain writes share one RegionAction per
// region, so that the server syncs its log once for them.
func NewMulti(nonceGroup uint64, batches ...*Batch) *Multi {
	count, messageSize, cellsSize := 0, 0, 0
	for _, b := range batches {
		count, messageSize, cellsSize = count+b.Len(), messageSize+len(b.messages), cellsSize+len(b.cells)
	}
	multi := &Multi{actions: make([]encodedAction, 0, count)}
	shared := map[string]int{}
	for _, b := range batches {
		var previous action
		for i := range b.actions {
			a, number := &b.actions[i], int32(len(multi.actions))
			multi.actions = append(multi.actions, encodedAction{
				a, b.messages[previous.messageEnd:a.messageEnd], b.cells[previous.cellsEnd:a.cellsEnd],
			})
			previous = *a
			if group, ok := shared[a.region]; ok && !a.alone {
				multi.groups[group] = append(multi.groups[group], number)
				continue
			}
			if !a.alone {
				shared[a.region] = len(multi.groups)
			}
			multi.groups = append(multi.groups, []int32{number})
		}
	}

	m := make(message, 0, 16+messageSize+8*count+112*len(multi.groups))
	cells := make([]byte, 0, cellsSize)
	for _, group := range multi.groups {
		regionAction := m.open(1)                   // regionAction
		m.region(1, multi.actions[group[0]].region) // region
		for index, number := range group {
			a := &multi.actions[number]
			cells = append(cells, a.cells...)
			if a.alone {
				m = append(m, a.message...)
				continue
			}
			item := m.open(3)        // action
			m.uint(1, uint64(index)) // index
			m = append(m, a.message...)
			m.close(item)
		}
		m.close(regionAction)
	}
	m.uint(2, nonceGroup) // nonceGroup
	multi.Request = Request{Method: "Multi", Param: m, Cells: cells}
	return multi
}

// Results decodes the answer into one result for each action.
func (multi *Multi) Results(response Response) ([]Result, error) {
	r := multiReader{Multi: multi, block: response.Cells, results: make([]Result, len(multi.actions))}
	if len(r.block) > 0 {
		r.cells = make([]Cell, 0, len(multi.actions))
	}
	groups := multi.groups
	for number, f := range r.fields(response.Param) {
		if number != 1 { // regionActionResult
			continue
		}
		if len(groups) == 0 {
			return nil, fmt.Errorf("%w: more results than regions", ErrMalformed)
		}
		r.group(groups[0], f.bytes)
		groups = groups[1:]
	}
	if r.err == nil && len(groups) > 0 {
		return nil, fmt.Errorf("%w: no result for %d regions", ErrMalformed, len(groups))
	}
	return r.results, r.err
}

type multiReader struct {
	*Multi
	decoder
	block   cellBlock
	cells   []Cell
	results []Result
}

// errNoResult stands for an action's result until the server gives one.
var errNoResult = fmt.Errorf("%w: no result for a row", ErrMalformed)

// group decodes a RegionActionResult.
func (r *multiReader) group(group []int32, b []byte) {
	for _, number := range group {
		r.results[number].Err = errNoResult
	}
	var exception *Exception
	processed := false
	for number, f := range r.fields(b) {
		switch number {
		case 1: // resultOrException
			r.result(group, f.bytes)
		case 2: // exception
			exception = r.exception(f.bytes)
		case 3: // processed
			processed = f.uint != 0
		}
	}
	for _, number := range group {
		a, result := &r.actions[number], &r.results[number]
		if exception != nil {
			*result = Result{Err: exception}
		}
		result.Applied = a.write && result.Err == nil && (processed || !a.conditional)
	}
}

// result decodes a ResultOrException.
func (r *multiReader) result(group []int32, b []byte) {
	var index uint64
	var exception *Exception
	first := len(r.cells)
	for number, f := range r.fields(b) {
		switch number {
		case 1: // index
			index = f.uint
		case 2: // result
			r.resultCells(f.bytes)
		case 3: // exception
			exception = r.exception(f.bytes)
		}
	}
	if index >= uint64(len(group)) {
		// An atomic write answers for each of its parts, with all cells in the first.
		if !r.actions[group[0]].alone {
			r.err = ErrMalformed
		}
		return
	}
	result := Result{Cells: slices.Clip(r.cells[first:])}
	if exception != nil {
		result = Result{Err: exception, InBatch: r.actions[group[index]].write}
	}
	r.results[group[index]] = result
}

func (r *multiReader) resultCells(b []byte) {
	for number, f := range r.fields(b) {
		switch number {
		case 1: // cell
			r.cells = append(r.cells, r.cell(f.bytes))
		case 2: // associated_cell_count
			var err error
			if r.cells, _, err = r.block.take(r.cells, f.uint); err != nil {
				r.err = err
			}
		}
	}
}
