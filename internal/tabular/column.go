// Package tabular is a column of data once it has been read, for the readers of files and the formulas alike.
package tabular

import (
	"math"
	"strconv"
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
)

// Column is a column's values. A missing one is NaN.
type Column struct {
	Name   string
	Values []float64
	// Levels, if not nil, are the column's labels in order; Values index them.
	Levels []string
	// Labels are those that the file gives to some Values.
	Labels map[float64]string
	// Date says that Values are days since 1970, and Single that they were stored in 32 bits.
	Date, Single bool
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
	case math.Abs(v) >= 1e15:
		return strconv.FormatFloat(v, 'g', -1, 64)
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}
