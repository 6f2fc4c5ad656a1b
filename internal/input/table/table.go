// Package table reads some columns of a data file as people save it: delimited text in
// several dialects and encodings, gzip, xlsx, Parquet, and the files of Stata, SPSS and SAS, and the
// frames of the R and Python packages.
// What cannot be read with certainty is an error that names the line, the column and the cause.
//
// [Scan] gathers the cells in one pass. What a cell means can depend on the others, and on
// which rows are wanted, so [Cells.Column] settles that afterwards.
package table

import (
	"math"
	"strconv"
	"time"

	"github.com/strataboot/strataboot/internal/message"
)

// The limits on a file, which bound memory (heuristic).
const (
	MaxRows = 50_000_000
	maxLine = 8 << 20 // bytes
	// A packed file may grow to freeBytes, and beyond that by maxRatio.
	freeBytes = 32 << 20
	maxRatio  = 200
	// maxWhole bounds a file that must be held in memory, or an unpacked workbook.
	maxWhole = 4 << 30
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

// Want is a column, by its name or an expression.
type Want struct {
	Name string
	Kind Kind
}

// Pick is a column of a [Header]. Only if it is Verbatim does a number keep its spelling.
type Pick struct {
	Name     string
	Place    int
	Verbatim bool
}

// Request says which columns to gather.
type Request struct {
	// Hints are names by which to know the header, the delimiter and the sheet.
	Hints  []string
	Choose func(Header) ([]Pick, error)
}

// Options settle what a file leaves open, as the flags of the same names do. All may be empty.
type Options struct {
	Sheet       string   // of a workbook, or the data set of a transport file
	Decimal     string   // "." or ","
	Encoding    string   // of text that is not Unicode, such as "windows-1250"
	Missing     []string // further codes for a missing value: CODE or COLUMN=CODE
	Recode      []string // COLUMN:FROM=TO
	BeyondLimit []string // COLUMN=RULE
	Dates       []string // ORDER or COLUMN=ORDER
	// Threads is the number of goroutines that reading text may keep busy.
	Threads int
}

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
	// Numerals counts the different numbers among Levels, up to [ManyNumerals].
	Numerals int
}

// Spell returns one of the values as the file has it.
func (c Column) Spell(v float64) string {
	switch {
	case c.Levels != nil:
		return c.Levels[int(v)]
	case c.Date && v == math.Floor(v) && math.Abs(v) < 1e7:
		return time.Unix(int64(v)*secondsADay, 0).UTC().Format(time.DateOnly)
	case c.Single:
		return strconv.FormatFloat(v, 'f', -1, 32)
	case math.Abs(v) >= 1e15:
		return strconv.FormatFloat(v, 'g', -1, 64)
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

// ManyNumerals are more numbers than a column of categories is likely to have (heuristic).
const ManyNumerals = 10

// Table holds the columns of an analysis.
type Table struct {
	Columns []Column
	Rows    int
	// The file has RowsRead, of which a condition left out RowsUnselected.
	RowsRead, RowsUnselected int
	// Notes tell the user of what was assumed, or looks wrong.
	Notes []message.Message
}
