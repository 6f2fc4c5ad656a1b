// Package table reads the wanted columns of a data file as people save it:
// delimited text in several dialects and encodings, gzip, xlsx or Parquet.
// What cannot be read with certainty is an error that names the line, the
// column and the cause.
package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
)

// The limits on a file.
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
)

// Want names a column. Case, and space around and within it, need not match.
type Want struct {
	Name string
	Kind Kind
}

// Options settle what a file leaves open. All may be empty.
type Options struct {
	Sheet    string   // of a workbook
	Decimal  string   // "." or ","
	Encoding string   // of text that is not Unicode, such as "windows-1250"
	Missing  []string // further codes for a missing value
}

// Column is a wanted column. A missing value is NaN.
type Column struct {
	Name   string
	Values []float64
	// Levels, if not nil, are the column's labels in order; Values index them.
	Levels []string
}

// Table holds the columns in the order that they were asked for.
type Table struct {
	Columns []Column
	Rows    int
	// Notes tell the user of what was assumed.
	Notes []string
}

// Read reads the wanted columns from r.
func Read(r io.Reader, wants []Want, options Options) (*Table, error) {
	if options.Decimal != "" && options.Decimal != "." && options.Decimal != "," {
		return nil, fmt.Errorf(`--decimal must be "." or ",", not %q`, options.Decimal)
	}
	b, err := newBuilder(wants, options)
	if err != nil {
		return nil, err
	}
	if err := b.read(r); err != nil {
		return nil, err
	}
	return b.finish()
}

// sniffBytes is how much of a file is looked at to learn its form.
const sniffBytes = 1 << 20

func (b *builder) read(source io.Reader) error {
	for packed := false; ; packed = true {
		r := bufio.NewReaderSize(source, sniffBytes)
		head, err := r.Peek(sniffBytes)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		switch {
		case bytes.HasPrefix(head, []byte("\x1f\x8b")) && !packed:
			if source, err = unpack(r); err != nil {
				return err
			}
			continue
		case bytes.HasPrefix(head, []byte("PK\x03\x04")):
			return withWhole(source, r, b.readWorkbook)
		case bytes.HasPrefix(head, []byte("PAR1\x15")):
			return withWhole(source, r, b.readParquet)
		case b.options.Sheet != "" && foreignFormat(head) == nil:
			return errors.New("--sheet is given, but the file is not an xlsx workbook")
		}
		if err := foreignFormat(head); err != nil {
			return err
		}
		return b.readText(r, head)
	}
}

// withWhole gives read the file for random access, from memory unless it is a
// plain file on disk.
func withWhole(source io.Reader, buffered io.Reader, read func(*io.SectionReader) error) error {
	if f, ok := source.(*os.File); ok {
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			return read(io.NewSectionReader(f, 0, info.Size()))
		}
	}
	whole, err := io.ReadAll(io.LimitReader(buffered, maxWhole+1))
	if err != nil {
		return err
	}
	if len(whole) > maxWhole {
		return fmt.Errorf("the input is over the limit of %d GiB for a piped workbook or Parquet file", maxWhole>>30)
	}
	return read(io.NewSectionReader(bytes.NewReader(whole), 0, int64(len(whole))))
}

var errUnpacksTooFar = fmt.Errorf("the file unpacks to more than the limit of %d times its size; "+
	"if it is genuine, unpack it or save it as CSV first", maxRatio)

func unpacksTooFar(packed, unpacked uint64) bool {
	return unpacked > freeBytes && unpacked/maxRatio > packed
}

// counter counts the bytes read through it.
type counter struct {
	io.Reader
	n uint64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.n += uint64(n)
	return n, err
}

// unpacker reads gzip, and stops at one that grows beyond reason.
type unpacker struct{ packed, unpacked *counter }

func unpack(r io.Reader) (io.Reader, error) {
	packed := &counter{Reader: r}
	z, err := gzip.NewReader(packed)
	if err != nil {
		return nil, fmt.Errorf("the gzip file is damaged: %w", err)
	}
	return unpacker{packed, &counter{Reader: z}}, nil
}

func (u unpacker) Read(p []byte) (int, error) {
	n, err := u.unpacked.Read(p)
	switch {
	case unpacksTooFar(u.packed.n, u.unpacked.n):
		return 0, errUnpacksTooFar
	case err != nil && !errors.Is(err, io.EOF):
		return n, fmt.Errorf("the gzip file is damaged or cut short: %w", err)
	}
	return n, err
}
