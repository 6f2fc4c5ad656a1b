package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"

	"github.com/strataboot/strataboot/internal/input/statfile"
	"github.com/strataboot/strataboot/internal/message"
)

// Scan gathers the cells of the columns that a request chooses. r may be an open folder of Parquet files.
func Scan(r io.Reader, request Request, options Options) (*Cells, error) {
	if options.Decimal != "" && options.Decimal != "." && options.Decimal != "," {
		return nil, message.Errorf(`%s must be "." or ",", not %q`, message.Flag("decimal"), options.Decimal)
	}
	b := &Cells{request: request, options: options}
	if options.Encoding != "" {
		b.codePage = findEncoding(options.Encoding)
	}
	if options.Encoding != "" && b.codePage == nil {
		return nil, message.Errorf("unknown %s; try a name such as windows-1250 or shift_jis", message.FlagAs("encoding", options.Encoding, strconv.Quote(options.Encoding)))
	}
	if err := b.read(r); err != nil {
		return nil, err
	}
	if b.Rows == 0 {
		return nil, message.Errorf("%s has %sno rows", message.TheFile, message.Source("a header but ", ""))
	}
	b.checkRules()
	return b, nil
}

// sniffBytes is how much of a file is looked at to learn its form (heuristic).
const sniffBytes = 1 << 20

func (b *Cells) read(source io.Reader) error {
	if f, ok := source.(*os.File); ok {
		if info, err := f.Stat(); err == nil && info.IsDir() {
			return b.readFolder(f.Name())
		}
	}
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
		case bytes.HasPrefix(head, []byte(FrameMark)):
			return b.readFrame(r)
		case bytes.HasPrefix(head, []byte("PK\x03\x04")):
			return withWhole(source, r, b.readWorkbook)
		case bytes.HasPrefix(head, []byte("PAR1\x15")):
			return withWhole(source, r, func(file *io.SectionReader) error { return b.readParquet(file, nil) })
		case statfile.Recognise(head) == statfile.Transport:
			return b.readStatFile(statfile.Transport, r)
		case b.options.Sheet != "" && foreignFormat(head) == nil:
			return message.Errorf("%s is given, but %s is not an xlsx workbook", message.Flag("sheet"), message.TheFile)
		case statfile.Recognise(head) != "":
			return b.readStatFile(statfile.Recognise(head), r)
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
