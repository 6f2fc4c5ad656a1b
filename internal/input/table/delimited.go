package table

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"
)

const blockBytes = 64 << 10

// delimited yields the records of text whose lines end with \n alone. Lines without a quotation
// mark are cut up here, a block at a time, which is several times as quick as package csv.
type delimited struct {
	source    *bufio.Reader
	reader    *csv.Reader // which takes no more from the source than its records
	delimiter rune

	block string
	cells []string
	// So many lines have been taken from blocks, and so many by the reader.
	cut, read int
}

// newDelimited takes a delimiter of one byte.
func newDelimited(r io.Reader, delimiter rune) *delimited {
	source := bufio.NewReaderSize(r, blockBytes)
	reader := csv.NewReader(source)
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes, reader.ReuseRecord = delimiter, -1, true, true
	// With spaces as the delimiter, this also makes a run of them count as one.
	reader.TrimLeadingSpace = delimiter != '\t'
	return &delimited{source: source, reader: reader, delimiter: delimiter}
}

func (d *delimited) next() (record, error) {
	for d.block != "" || d.takeBlock() {
		var line string
		line, d.block, _ = strings.Cut(d.block, "\n")
		d.cut++
		if line != "" {
			return record{d.split(line), d.cut + d.read}, nil
		}
	}
	return d.nextQuoted()
}

// takeBlock reports whether the source goes on with whole lines that have no quotation mark.
func (d *delimited) takeBlock() bool {
	if d.delimiter == ' ' {
		return false
	}
	text, _ := d.source.Peek(blockBytes) // an error comes again for the reader
	text, _, _ = bytes.Cut(text, []byte{'"'})
	d.block = string(text[:bytes.LastIndexByte(text, '\n')+1])
	_, _ = d.source.Discard(len(d.block)) // they were just peeked
	return d.block != ""
}

func (d *delimited) split(line string) []string {
	cells := d.cells[:0]
	for more := true; more; {
		cell := line
		end := strings.IndexByte(line, byte(d.delimiter))
		if more = end >= 0; more {
			cell, line = line[:end], line[end+1:]
		}
		if cell != "" && (cell[0] <= ' ' || cell[0] >= utf8.RuneSelf) && d.reader.TrimLeadingSpace {
			cell = strings.TrimLeftFunc(cell, unicode.IsSpace)
		}
		cells = append(cells, cell)
	}
	d.cells = cells
	return cells
}

func (d *delimited) nextQuoted() (record, error) {
	cells, err := d.reader.Read()
	if err != nil {
		return record{}, err
	}
	last := len(cells) - 1
	line, _ := d.reader.FieldPos(0)
	d.read, _ = d.reader.FieldPos(last)
	d.read += strings.Count(cells[last], "\n")
	if d.delimiter == ' ' && cells[last] == "" {
		cells = cells[:last]
	}
	return record{cells, d.cut + line}, nil
}
