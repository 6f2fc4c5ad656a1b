package table

import (
	"sync"

	"github.com/strataboot/strataboot/internal/parallel"
)

// A batch is handed on at either size (heuristic).
const (
	batchRows  = 4096
	batchBytes = 1 << 20
)

// batch is some records' picked cells, a column at a time.
type batch struct {
	cells [][]string
	lines []int
	bytes int // of the whole records, which the cells keep in memory
}

// filler turns one batch into values while the next is being read.
type filler struct {
	*Cells
	// places has those of the columns. The reader and the filling touch no storage in common, since two cores would pass it to and fro.
	places     []int
	open, full batch
	working    sync.WaitGroup
}

func (b *Cells) newFiller() *filler {
	f := &filler{Cells: b, open: batch{cells: make([][]string, len(b.columns))}, full: batch{cells: make([][]string, len(b.columns))}}
	for k := range b.columns {
		f.places = append(f.places, b.columns[k].Place)
	}
	return f
}

// add takes a record that has so many cells before the table's own.
func (f *filler) add(r record, skip int) {
	for k, place := range f.places {
		f.open.cells[k] = append(f.open.cells[k], r.cell(place+skip))
	}
	bytes := len(r.cells)
	for _, cell := range r.cells {
		bytes += len(cell)
	}
	f.open.bytes += bytes
	if f.open.lines = append(f.open.lines, r.line); len(f.open.lines) == batchRows || f.open.bytes >= batchBytes {
		f.hand()
	}
}

// hand starts on the open batch.
func (f *filler) hand() {
	f.working.Wait()
	f.open, f.full = batch{cells: f.full.cells, lines: f.full.lines[:0]}, f.open
	for k := range f.open.cells {
		f.open.cells[k] = f.open.cells[k][:0]
	}
	if f.options.Threads > 1 {
		f.working.Go(f.fill)
	} else {
		f.fill()
	}
}

func (f *filler) fill() {
	threads := f.options.Threads - 1 // one is reading
	if len(f.rules) > 0 {            // the columns share them, and they note their uses
		threads = 1
	}
	parallel.Each(len(f.columns), threads, func(k int) {
		cells, column, lines := f.Cells, &f.columns[k], f.full.lines
		for i, cell := range f.full.cells[k] {
			cells.addText(column, cell, lines[i])
		}
	})
}

// close returns once the columns have every record.
func (f *filler) close() {
	f.hand()
	f.working.Wait()
}
