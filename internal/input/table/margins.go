package table

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/spelling"
)

// A table may have up to maxLabelRows under its header, and maxTotals at its foot.
const (
	maxLabelRows = 3
	maxTotals    = 8
)

// withoutLabelRows passes over the rows of questions, codes or units that exports put under the
// header. Those have words, and no number, in the columns that further down are numbers.
func (b *Cells) withoutLabelRows(next func() (record, error)) func() (record, error) {
	sample, err := readSample(next)
	skipped := 0
	for numeric := numericColumns(sample[min(maxLabelRows, len(sample)):]); skipped < min(maxLabelRows, len(sample)) && isLabelRow(sample[skipped], numeric); {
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

func isLabelRow(r record, numeric []int) bool {
	words := 0
	for _, place := range numeric {
		if _, f := parseNumber(trim(r.cell(place))); f != notNumber {
			return false
		} else if isLabel(trim(r.cell(place))) {
			words++
		}
	}
	return words > 0
}

var totalWords = []string{"total", "totals", "grand total", "sum", "mean", "means", "average", "median", "sd", "std dev", "gesamt", "summe", "totaal", "合計", "合计"}

// totalWord returns a record's first filled cell, if that names a row of totals.
func totalWord(r record) string {
	for _, cell := range r.cells {
		if cell == "" {
			continue
		} else if cell[0] < 'A' || len(cell) > 16 {
			return ""
		}
		if cell = strings.TrimSuffix(trim(cell), ":"); slices.ContainsFunc(totalWords, func(w string) bool { return strings.EqualFold(w, cell) }) {
			return cell
		}
		break
	}
	return ""
}

// withoutTotals passes over rows of totals at the foot of the table, or above its notes. If
// ordinary rows follow such a row, its word is a value like any other.
func (b *Cells) withoutTotals(next func() (record, error)) func() (record, error) {
	var held, ready []record
	ordinary := false
	return func() (record, error) {
		for len(ready) == 0 {
			r, err := next()
			switch {
			case errors.Is(err, io.EOF):
				for _, total := range held {
					b.note("Line %d, which starts with %s, was taken as a row of totals and passed over.", total.line, spelling.Quote(totalWord(total)))
				}
				return r, err
			case err != nil || ordinary:
				return r, err
			case totalWord(r) != "" && len(held) < maxTotals:
				held = append(held, r.clone())
			case held == nil || (r.filled() == 1 && isNote(r.cells[0])):
				return r, nil
			default:
				ready, held, ordinary = append(held, r), nil, true
			}
		}
		r := ready[0]
		ready = ready[1:]
		return r, nil
	}
}
