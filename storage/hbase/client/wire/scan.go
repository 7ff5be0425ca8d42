package wire

import "slices"

// Scan is what a scanner reads in one region.
type Scan struct {
	Region string
	// Low is inclusive and High exclusive, in either direction. Empty is open.
	Low, High []byte
	Reverse   bool
	Columns   []Column
	Filter    Filter
	// Seeking keeps the server from switching to streaming reads of its files.
	Seeking bool
	// MaxBytes is the size at which the server ends an answer, even within a row.
	MaxBytes int
}

// Fetch is how much one call of a scanner asks for.
type Fetch struct {
	Rows int
	// Last has the server close the scanner if it finds that many rows.
	Last bool
}

// OpenScanner returns the call that opens a scanner and reads its first rows.
func OpenScanner(s *Scan, fetch Fetch) Request {
	m := make(message, 0, 128+len(s.Region)+len(s.Low)+len(s.High)+len(s.Filter.encoded))
	m.region(1, s.Region)   // region
	scan := m.open(2)       // scan
	m.columns(1, s.Columns) // column
	start, stop := s.Low, s.High
	if s.Reverse {
		start, stop = stop, start
	}
	m.bytes(3, start)                         // start_row
	m.bytes(4, stop)                          // stop_row
	m.filter(5, s.Filter)                     // filter
	m.uint(10, uint64(s.MaxBytes))            // max_result_size
	m.bool(15, s.Reverse)                     // reversed
	m.bool(21, !s.Reverse || len(start) == 0) // include_start_row
	m.bool(22, s.Reverse && len(stop) > 0)    // include_stop_row
	if s.Seeking {
		m.uint(23, 2) // readType: PREAD
	}
	m.close(scan)
	return m.fetch(0, fetch)
}

// ContinueScanner returns the call that reads on. The sequence number counts
// the scanner's calls so far, and lets the server refuse one out of turn.
func ContinueScanner(id, sequence uint64, fetch Fetch) Request {
	m := make(message, 0, 40)
	m.uint(3, id) // scanner_id
	return m.fetch(sequence, fetch)
}

func (m *message) fetch(sequence uint64, fetch Fetch) Request {
	m.uint(4, uint64(fetch.Rows)) // number_of_rows
	m.uint(6, sequence)           // next_call_seq
	m.bool(7, true)               // client_handles_partials
	m.bool(8, true)               // client_handles_heartbeats
	if fetch.Last {
		m.uint(11, uint64(fetch.Rows)) // limit_of_rows
	}
	return Request{Method: "Scan", Param: *m}
}

// CloseScanner returns the call that releases a scanner.
func CloseScanner(id uint64) Request {
	var m message
	m.uint(3, id)   // scanner_id
	m.bool(5, true) // close_scanner
	return Request{Method: "Scan", Param: m}
}

// ScanResult is the answer to a call of a scanner. A heartbeat is an answer
// that may have no rows although the region has more.
type ScanResult struct {
	Rows []Row
	// Partial says that the last row may go on in the next answer.
	Partial bool
	// MoreInRegion is false once the scanner has read all that it was opened for.
	MoreInRegion bool
	// Open says that the server keeps the scanner, under ScannerID.
	Open      bool
	ScannerID uint64

	cells []Cell
}

// Reset empties the result and keeps its arrays.
func (r *ScanResult) Reset() {
	clear(r.Rows)
	clear(r.cells)
	*r = ScanResult{Rows: r.Rows[:0], cells: r.cells[:0]}
}

// Decode replaces the result with that of a response.
func (r *ScanResult) Decode(response Response) error {
	r.Reset()
	var d decoder
	block := cellBlock(response.Cells)
	const bytesPerRow = 4 // its number of cells and its flag
	rows := len(response.Param) / bytesPerRow
	r.Rows, r.cells = slices.Grow(r.Rows, rows), slices.Grow(r.cells, rows)
	more := false
	for number, f := range d.fields(response.Param) {
		switch number {
		case 1: // cells_per_result
			first := len(r.cells)
			cells, key, err := block.take(r.cells, f.uint)
			if err != nil || key == nil {
				return ErrMalformed
			}
			r.cells = cells
			r.Rows = append(r.Rows, Row{Key: key, Cells: slices.Clip(cells[first:])})
		case 2: // scanner_id
			r.ScannerID = f.uint
		case 3: // more_results
			more = f.uint != 0
		case 7: // partial_flag_per_result
			r.Partial = f.uint != 0
		case 8: // more_results_in_region
			r.MoreInRegion = f.uint != 0
		}
	}
	if len(block) > 0 || r.Partial && len(r.Rows) == 0 {
		return ErrMalformed
	}
	r.Open = more && r.MoreInRegion
	return d.err
}
