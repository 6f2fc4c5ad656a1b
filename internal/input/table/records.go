package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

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

func trim(s string) string {
	if s != "" && s[0] > ' ' && s[0] < 0x7f && s[len(s)-1] > ' ' && s[len(s)-1] < 0x7f {
		return s
	}
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' || r == '\x1a' })
}

// sampleRecords is how far into a file its header may lie.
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
			sample = append(sample, record{slices.Clone(r.cells), r.line})
		}
	}
	return sample, nil
}

// header is the record that names the columns.
type header struct {
	names   []string
	line    int
	matches int // of the wanted names
	// rowNames says that each row starts with a name that has no heading, as R's
	// write.table leaves it.
	rowNames bool
}

func (h header) width() int { return record{cells: h.names}.filled() }

// fold is a name without its case, and with spaces, dots, dashes and
// underscores all alike.
func fold(name string) string {
	return strings.Join(strings.FieldsFunc(strings.ToLower(norm.NFC.String(name)), func(r rune) bool {
		return unicode.IsSpace(r) || strings.ContainsRune("._-#", r)
	}), " ")
}

// places returns where a name stands, exactly if it does and else folded.
func (h header) places(name string) []int {
	var exact, folded []int
	want := fold(name)
	for i, n := range h.names {
		if n == name {
			exact = append(exact, i)
		} else if want != "" && fold(n) == want {
			folded = append(folded, i)
		}
	}
	if exact != nil {
		return exact
	}
	return folded
}

// findHeader takes the record that holds the most wanted names. If none holds
// any, it takes the first that is about as wide as the data.
func (b *builder) findHeader(sample []record) header {
	var best header
	first := 0
	for i, r := range sample {
		h := header{line: r.line}
		for _, cell := range r.cells {
			h.names = append(h.names, trim(b.decode(trim(cell))))
		}
		for _, c := range b.columns {
			if h.places(c.Name) != nil {
				h.matches++
			}
		}
		title := best.matches == 0 && best.width() < sample[len(sample)/2].filled()-1
		if i == 0 || h.matches > best.matches || title {
			best, first = h, i+1
		}
	}
	seen := map[string]bool{}
	for _, r := range sample[first:] {
		if len(r.cells) == len(best.names)+1 {
			best.rowNames = best.rowNames || r.filled() == len(r.cells)
			seen[r.cells[0]] = true
		}
	}
	best.rowNames = best.rowNames && len(seen) == len(sample)-first
	return best
}

// locate finds each wanted column in the header.
func (b *builder) locate(h header) ([]int, error) {
	if h.names == nil {
		return nil, errors.New("the file is empty")
	}
	places := make([]int, len(b.columns))
	for k, c := range b.columns {
		switch found := h.places(c.Name); {
		case len(found) > 1:
			return nil, fmt.Errorf("line %d: columns %d and %d are both named %s; rename one",
				h.line, found[0]+1, found[1]+1, spelling.Quote(c.Name))
		case len(found) == 1:
			if other := slices.Index(places[:k], found[0]); other >= 0 {
				return nil, fmt.Errorf("%s and %s name the same column", spelling.Quote(b.columns[other].Name), spelling.Quote(c.Name))
			}
			places[k] = found[0]
		case h.matches == 0 && !slices.ContainsFunc(h.names, func(n string) bool { _, form := parseNumber(n); return form == notNumber && n != "" }):
			return nil, fmt.Errorf("line %d holds numbers, not names: the file needs a header that names its columns", h.line)
		default:
			return nil, fmt.Errorf("there is no column %s%s The columns are %s",
				spelling.Quote(c.Name), spelling.Hint(c.Name, h.names), spelling.List(h.names))
		}
	}
	return places, nil
}

// readRecords fills the columns from the records below the header.
func (b *builder) readRecords(h header, next func() (record, error)) error {
	places, err := b.locate(h)
	if err != nil {
		return err
	}
	skip, width, sheet := 0, h.width(), b.delimiter == 0
	if h.rowNames && !sheet {
		skip = 1
	}
	// A lone cell of text may be a note under the table, or a broken row within it.
	var note error
	for {
		r, err := next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		filled := r.filled()
		if r.line <= h.line || filled == 0 {
			continue
		}
		if err := b.checkQuotes(r, width); err != nil {
			return err
		}
		ragged := !sheet && (len(r.cells) < width+skip || filled > len(h.names)+skip)
		if filled == 1 && (ragged || slices.Contains(places, -skip)) && isNote(r.cells[0]) && b.rows > 0 {
			if note == nil {
				note = fmt.Errorf("line %d: %s stands among the rows of the table", r.line, spelling.Quote(r.cells[0]))
				b.notes = append(b.notes, fmt.Sprintf("The text from line %d on was taken as a note under the table.", r.line))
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
		for k, place := range places {
			cell := ""
			if place+skip < len(r.cells) {
				cell = r.cells[place+skip]
			}
			if err := b.addText(&b.columns[k], cell, r.line); err != nil {
				return err
			}
		}
		if b.rows++; b.rows > MaxRows {
			return errTooManyRows
		}
	}
}

var errTooManyRows = fmt.Errorf("the file has more than the limit of %d rows", MaxRows)

// isNote reports whether a cell is a comment, or words rather than a value.
func isNote(cell string) bool {
	_, form := parseNumber(trim(cell))
	return form == notNumber && (strings.HasPrefix(cell, "#") || cell == "```" || strings.ContainsAny(trim(cell), " :")) && !isMissing(trim(cell))
}
