package table

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/spelling"
)

// maxLabelRows may stand under a header (heuristic).
const maxLabelRows = 3

// withoutLabelRows passes over the rows of questions, codes or units that exports put under the
// header. Those have words, and no number, in the columns that further down are numbers.
func (b *Cells) withoutLabelRows(next func() (record, error)) func() (record, error) {
	sample, err := readSample(next)
	skipped := 0
	for numeric := numericColumns(sample[min(maxLabelRows, len(sample)):]); skipped < min(maxLabelRows, len(sample)) && b.isLabelRow(sample[skipped], numeric); {
		r := sample[skipped]
		b.note("Line %d (%s) holds labels or units and no values, and was passed over.", r.line, spelling.Quote(b.decode(strings.Join(r.cells, ", "))))
		skipped++
	}
	sample = sample[skipped:]
	return func() (r record, _ error) {
		if len(sample) > 0 {
			r, sample = sample[0], sample[1:]
			return r, nil
		} else if err != nil {
			return r, err
		}
		return next()
	}
}

// numericColumns returns those that have over nine numbers to each word (heuristic).
func numericColumns(sample []record) (places []int) {
	var numbers, words []int
	for _, r := range sample {
		for place, cell := range r.cells {
			if place == len(numbers) {
				numbers, words = append(numbers, 0), append(words, 0)
			}
			if _, f := parseNumber(trim(cell)); f != notNumber {
				numbers[place]++
			} else if isLabel(trim(cell)) {
				words[place]++
			}
		}
	}
	for place := range numbers {
		if numbers[place] > 9*words[place] {
			places = append(places, place)
		}
	}
	return places
}

// isLabel takes a cell that is no number, and reports whether it is no kind of value either.
func isLabel(cell string) bool {
	_, bounded := parseBound(cell, whole)
	return !bounded && !isMissing(cell) && !isMissingNumber(cell) && !isInfinite(cell)
}

func (b *Cells) isLabelRow(r record, numeric []int) bool {
	words := 0
	for _, place := range numeric {
		cell := trim(r.cell(place))
		if _, f := parseNumber(cell); f != notNumber {
			return false
		} else if isLabel(cell) && !slices.ContainsFunc(b.rules, func(r *rule) bool { return r.from == cell }) {
			words++
		}
	}
	return words > 0
}

// The words of a row of totals. The doubtful ones are also states, answers and responses to treatment.
var (
	totalWords    = []string{"total", "totals", "grand total", "sum", "mean", "means", "average", "median", "gesamt", "summe", "totaal", "合計", "合计"}
	doubtfulWords = []string{"sd", "se", "std dev", "stdev", "n", "count", "min", "max", "minimum", "maximum", "overall"}
)

// lead returns a record's first filled cell.
func (r record) lead() (place int, cell string) {
	for place, cell := range r.cells {
		if cell != "" {
			return place, strings.TrimSuffix(trim(cell), ":")
		}
	}
	return 0, ""
}

// footer finds the rows of totals at the end of a table, or above its notes.
type footer struct {
	held, ready []record
	// ordinary has the words that turned out to be values, since they repeat or have rows after them.
	ordinary []string
	// wordAt is the place of the last ordinary row's first cell if that is text, or else −1.
	wordAt int
}

func (f *footer) isTotal(r record) bool {
	place, cell := r.lead()
	if cell == "" || cell[0] < 'A' || len(cell) > 16 {
		return false
	}
	same := func(word string) bool { return strings.EqualFold(word, cell) }
	if slices.ContainsFunc(f.ordinary, same) || slices.ContainsFunc(f.held, func(h record) bool { _, word := h.lead(); return same(word) }) {
		return false
	}
	return slices.ContainsFunc(totalWords, same) || ((f.held != nil || place != f.wordAt) && slices.ContainsFunc(doubtfulWords, same))
}

// take makes a record ready, with any before it, or holds it back.
func (f *footer) take(r record) {
	switch {
	case f.isTotal(r):
		f.held = append(f.held, r.clone())
	case f.held != nil && r.filled() == 1 && isNote(r.cells[0]):
		f.ready = append(f.ready, r)
	default:
		for _, h := range f.held {
			_, word := h.lead()
			f.ordinary = append(f.ordinary, word)
		}
		f.ready, f.held, f.wordAt = append(append(f.ready, f.held...), r), nil, -1
		if place, cell := r.lead(); cell != "" && cell[0] >= 'A' {
			f.wordAt = place
		}
	}
}

func (b *Cells) withoutTotals(next func() (record, error)) func() (record, error) {
	f, given := &footer{}, 0
	return func() (record, error) {
		if given == len(f.ready) {
			f.ready, given = f.ready[:0], 0
		}
		for len(f.ready) == 0 {
			r, err := next()
			if errors.Is(err, io.EOF) {
				b.noteTotals(f.held)
			}
			if err != nil {
				return r, err
			}
			f.take(r)
		}
		given++
		return f.ready[given-1], nil
	}
}

func (b *Cells) noteTotals(totals []record) {
	for _, total := range totals {
		_, word := total.lead()
		b.note("Line %d, which starts with %s, was taken as a row of totals and passed over. If it is a person's, move it up.", total.line, spelling.Quote(word))
	}
}
