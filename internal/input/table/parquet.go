package table

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/strataboot/strataboot/internal/spelling"
)

func (b *builder) readParquet(file *io.SectionReader) (err error) {
	defer guard("Parquet file", &err)
	f, err := parquet.OpenFile(file, file.Size(), parquet.SkipBloomFilters(true), parquet.SkipPageIndex(true))
	if err != nil {
		return fmt.Errorf("the Parquet file is damaged or cut short: %w", err)
	}
	if f.NumRows() > MaxRows {
		return errTooManyRows
	}
	paths := f.Schema().Columns()
	h := header{line: 1, matches: 1}
	for _, path := range paths {
		h.names = append(h.names, strings.Join(path, "."))
	}
	places, err := b.locate(h)
	if err != nil {
		return err
	}
	b.rows = int(f.NumRows())
	for k, place := range places {
		c := &b.columns[k]
		leaf, _ := f.Schema().Lookup(paths[place]...)
		if leaf.MaxRepetitionLevel > 0 {
			return fmt.Errorf("column %s holds lists, not one value a row", spelling.Quote(c.Name))
		}
		for g, group := range f.RowGroups() {
			if overstatesPage(file, &f.Metadata().RowGroups[g].Columns[place].MetaData) {
				return fmt.Errorf("the Parquet file is damaged: a page of column %s claims an impossible size", spelling.Quote(c.Name))
			}
			if err := b.readChunk(c, group.ColumnChunks()[place]); err != nil {
				return err
			}
		}
		if c.rows != b.rows {
			return fmt.Errorf("the Parquet file is damaged: column %s has %d of its %d rows", spelling.Quote(c.Name), c.rows, b.rows)
		}
	}
	return nil
}

// overstatesPage reports whether a page's header claims more bytes than there can
// be. The library would allocate them, up to 2 GB, before it found them missing.
// Any other damage is left for it to name.
func overstatesPage(file *io.SectionReader, chunk *format.ColumnMetaData) bool {
	const harmless = 16 << 20 // so that a writer's inexact total refuses no sound file
	start := chunk.DataPageOffset
	if chunk.DictionaryPageOffset != 0 {
		start = chunk.DictionaryPageOffset
	}
	pages := bufio.NewReader(io.NewSectionReader(file, start, chunk.TotalCompressedSize))
	decoder := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(pages))
	for {
		var page format.PageHeader
		if decoder.Decode(&page) != nil {
			return false
		}
		if int64(page.CompressedPageSize) > file.Size() || int64(page.UncompressedPageSize) > max(chunk.TotalUncompressedSize, harmless) {
			return true
		}
		if _, err := pages.Discard(int(page.CompressedPageSize)); err != nil {
			return false
		}
	}
}

// valueType is a column's Parquet type, with what its logical type says about numbers.
type valueType struct {
	parquet.Type
	decimal, unsigned bool
	divisor           float64 // 10 to the power of a decimal's scale, and otherwise 1
}

func newValueType(t parquet.Type) valueType {
	vt := valueType{Type: t, divisor: 1}
	if logical := t.LogicalType(); logical != nil {
		switch l := logical.Value.(type) {
		case *format.DecimalType:
			vt.decimal, vt.divisor = true, math.Pow10(int(l.Scale))
		case *format.IntType:
			vt.unsigned = !l.IsSigned
		}
	}
	return vt
}

func (b *builder) readChunk(c *column, chunk parquet.ColumnChunk) (err error) {
	reader := parquet.NewColumnChunkValueReader(chunk)
	defer func() { err = errors.Join(err, reader.Close()) }()
	values, t := make([]parquet.Value, 1024), newValueType(chunk.Type())
	for c.rows <= b.rows {
		n, readErr := reader.ReadValues(values)
		for _, v := range values[:n] {
			if err := b.addValue(c, v, t); err != nil {
				return err
			}
		}
		if errors.Is(readErr, io.EOF) {
			break
		} else if readErr != nil {
			return fmt.Errorf("the Parquet file is damaged: %w", readErr)
		}
	}
	return nil
}

func (b *builder) addValue(c *column, v parquet.Value, t valueType) error {
	line := c.rows + 1
	var x float64
	switch kind := v.Kind(); {
	case v.IsNull():
		return b.addText(c, "", line)
	case kind == parquet.Boolean:
		return b.addText(c, strings.ToUpper(strconv.FormatBool(v.Boolean())), line)
	case kind == parquet.Float:
		x = float64(v.Float())
	case kind == parquet.Double:
		x = v.Double()
	case kind == parquet.Int64 && c.Kind == Labels && !t.decimal: // an id may not fit a float64
		return b.addText(c, v.String(), line)
	case kind == parquet.Int32 && t.unsigned:
		x = float64(v.Uint32())
	case kind == parquet.Int64 && t.unsigned:
		x = float64(v.Uint64())
	case kind == parquet.Int32:
		x = float64(v.Int32())
	case kind == parquet.Int64:
		x = float64(v.Int64())
	case t.decimal:
		raw := v.ByteArray()
		n := new(big.Int).SetBytes(raw)
		if len(raw) > 0 && raw[0] >= 0x80 {
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
		}
		x, _ = n.Float64()
	case kind == parquet.ByteArray:
		return b.addText(c, string(v.ByteArray()), line)
	default:
		return fmt.Errorf("column %s has the Parquet type %s; convert it to numbers or text", spelling.Quote(c.Name), t.Type)
	}
	return b.addNumber(c, x/t.divisor, whole, sighting{"Inf", line}) // only an infinity is ever quoted
}
