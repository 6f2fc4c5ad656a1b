package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// record is a line of text or a row of a sheet.
type record struct {
	cells []string
	line  int
}

// filled returns the number of cells up to the last that is not empty.
func (r record) filled() int {
	n := len(r.cells)
	for n > 0 && trim(r.cells[n-1]) == "" {
		n--
	}
	return n
}

func (r record) cell(place int) string {
	if place >= len(r.cells) {
		return ""
	}
	return r.cells[place]
}

func (r record) clone() record { return record{slices.Clone(r.cells), r.line} }

func trim(s string) string {
	if s != "" && s[0] > ' ' && s[0] < 0x7f && s[len(s)-1] > ' ' && s[len(s)-1] < 0x7f {
		return s
	}
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' || r == '\x1a' })
}

// sampleRecords is how far into a file its header may lie (heuristic).
const sampleRecords = 100

func readSample(next func() (record, error)) ([]record, error) {
	var sample []record
	for len(sample) < sampleRecords {
		r, err := next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return sample, err
		}
		if r.filled() > 0 {
			sample = append(sample, r.clone())
		}
	}
	return sample, nil
}

// readRecords fills the columns from the records below the header.
func (b *Cells) readRecords(h Header, next func() (record, error)) error {
	if err := b.pick(h); err != nil {
		return err
	}
	skip, width, sheet := 0, h.width(), b.delimiter == 0
	if h.rowNames && !sheet {
		skip = 1
	}
	next = b.withoutTotals(b.withoutLabelRows(below(h.line, next)))
	firstPicked := slices.ContainsFunc(b.columns, func(c column) bool { return c.Place == -skip })
	// A lone cell of text may be a note under the table, or a broken row within it.
	var note error
	filler := b.newFiller()
	defer filler.close()
	for {
		r, err := next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := b.checkQuotes(r, width); err != nil {
			return err
		}
		filled := r.filled()
		ragged := !sheet && (len(r.cells) < width+skip || filled > len(h.Names)+skip)
		if filled == 1 && (ragged || firstPicked) && isNote(r.cells[0]) && b.Rows > 0 {
			if note == nil {
				note = fmt.Errorf("line %d: %s stands among the rows of the table", r.line, spelling.Quote(r.cells[0]))
				b.note("The text from line %d on was taken as a note under the table.", r.line)
			}
			continue
		}
		switch {
		case note != nil:
			return note
		case ragged:
			return fmt.Errorf("line %d has %d values, but the header on line %d names %d columns; "+
				"look there for a missing value, or for a %q that should be in quotation marks", r.line, len(r.cells)-skip, h.line, width, b.delimiter)
		}
		filler.add(r, skip)
		if b.Rows++; b.Rows > MaxRows {
			return errTooManyRows
		}
	}
}

// below yields the records after a line that are not empty.
func below(line int, next func() (record, error)) func() (record, error) {
	return func() (record, error) {
		for {
			if r, err := next(); err != nil || (r.line > line && r.filled() > 0) {
				return r, err
			}
		}
	}
}

var errTooManyRows = message.Errorf("%s has more than the limit of %d rows", message.TheFile, MaxRows)

// isNote reports whether a cell is a comment, or words rather than a value.
func isNote(cell string) bool {
	_, form := parseNumber(trim(cell))
	return form == notNumber && (strings.HasPrefix(cell, "#") || cell == "```" || strings.ContainsAny(trim(cell), " :")) && !isMissing(trim(cell))
}
