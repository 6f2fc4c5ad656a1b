// Package table reads some columns of a data file as people save it: delimited text in
// several dialects and encodings, gzip, xlsx, Parquet, and the files of Stata, SPSS and SAS, and the
// frames of the R and Python packages.
// What cannot be read with certainty is an error that names the line, the column and the cause.
//
// [Scan] gathers the cells in one pass. What a cell means can depend on the others, and on
// which rows are wanted, so [Cells.Column] settles that afterwards.
package table

import (
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/tabular"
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

// Column is that of package tabular, which knows no file.
type Column = tabular.Column

// Kind says how a column is to be read.
type Kind = tabular.Kind

// The kinds.
const (
	Either   = tabular.Either
	Numbers  = tabular.Numbers
	Labels   = tabular.Labels
	Loose    = tabular.Loose
	Declared = tabular.Declared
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

// ManyNumerals are more numbers than a column of categories is likely to have (heuristic).
const ManyNumerals = 10

// Table holds the columns of an analysis.
type Table struct {
	Columns []Column
	Rows    int
	// The file has RowsRead, of which a condition left out RowsUnselected.
	RowsRead, RowsUnselected int
	// PostValues are the words of the post-treatment variable that were taken as 0 and as 1, or nil.
	PostValues []string
	// Notes tell the user of what was assumed, or looks wrong.
	Notes []message.Message
}
