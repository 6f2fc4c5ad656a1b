// Package tabular is a column of data once it has been read, for the readers of files and the formulas alike.
package tabular

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// Kind says how a column is to be read.
type Kind int

const (
	// Either is numbers, or labels if the column is mostly text.
	Either Kind = iota
	// Numbers refuses text.
	Numbers
	// Labels takes numbers as labels too.
	Labels
	// Loose is numbers, or labels if the column has any text.
	Loose
	// Declared is Either, but what the file stores as text is labels even if it looks like numbers.
	Declared
)

// Column is a column's values. A missing one is NaN.
type Column struct {
	Name string
	// Label is the file's description of it, or "".
	Label  string
	Values []float64
	// Levels, if not nil, are the column's labels in order; Values index them.
	Levels []string
	// Labels are those that the file gives to some Values.
	Labels map[float64]string
	// Date says that Values are days since 1970, and Single that they were stored in 32 bits.
	Date, Single bool
	// Text says that the Levels were stored as text, and not as a factor.
	Text bool
	// Day1970 is not 0 in a workbook, whose dates are plain numbers: it is its count for that day.
	Day1970 float64
	// Joined says that each value was made of a person's several rows.
	Joined bool
	// Of the missing cells, so many were empty, "NA", and "None" among numbers.
	Blank, NA, None int
	// Numerals counts the different numbers among Levels, up to the reader's limit.
	Numerals int
}

// Spell returns one of the values as the file has it.
func (c Column) Spell(v float64) string {
	switch {
	case c.Levels != nil:
		return c.Levels[int(v)]
	case c.Date && v == math.Floor(v) && math.Abs(v) < 1e7:
		return time.Unix(int64(v)*SecondsADay, 0).UTC().Format(time.DateOnly)
	case c.Single:
		return strconv.FormatFloat(v, 'f', -1, 32)
	case math.Abs(v) >= 1e15 || (v != 0 && math.Abs(v) < 1e-15):
		return strconv.FormatFloat(v, 'g', -1, 64)
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

// LevelNumbers returns the number that each level spells, or nil unless all spell one.
func (c Column) LevelNumbers() (numbers []float64) {
	for _, level := range c.Levels {
		v, ok := number(level)
		if !ok {
			return nil
		}
		numbers = append(numbers, v)
	}
	return numbers
}

// LabelNumbers returns the number that each value's label spells, if every value has such a label and some differ from their
// values; and else nil. Stata's encode leaves such a column, and so does an R factor that is saved.
func (c Column) LabelNumbers() map[float64]float64 {
	if c.Labels == nil || c.Levels != nil {
		return nil
	}
	numbers, differs := map[float64]float64{}, false
	for _, v := range c.Values {
		if _, known := numbers[v]; known || math.IsNaN(v) {
			continue
		}
		spelt, ok := number(c.Labels[v])
		if !ok {
			return nil
		}
		numbers[v], differs = spelt, differs || spelt != v
	}
	if !differs {
		return nil
	}
	return numbers
}

func number(text string) (v float64, ok bool) {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return v, err == nil && v-v == 0
}
