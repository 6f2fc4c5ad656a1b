package table

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/tabular"
)

// readParquet adds a file's rows. A part of a folder also has the columns that its path gives.
func (b *Cells) readParquet(file *io.SectionReader, keys []partitionKey) (err error) {
	defer guard("Parquet file", &err)
	if overstatesFooter(file) {
		return errors.New("the Parquet file is damaged: its footer claims an impossible size")
	}
	f, err := parquet.OpenFile(file, file.Size(), parquet.SkipBloomFilters(true), parquet.SkipPageIndex(true))
	if err != nil {
		return fmt.Errorf("the Parquet file is damaged or cut short: %w", err)
	}
	if f.NumRows() > int64(MaxRows-b.Rows) {
		return errTooManyRows
	} else if f.NumRows() < 0 || unpacksTooFar(uint64(file.Size()), 8*uint64(f.NumRows())) {
		return errUnpacksTooFar
	}
	var names []string
	paths := f.Schema().Columns()
	for _, path := range paths {
		names = append(names, strings.Join(path, "."))
	}
	for _, key := range keys {
		if !slices.Contains(names[:len(paths)], key.name) {
			names = append(names, key.name)
		}
	}
	if b.Header.Names == nil {
		h := newHeader(names, 1)
		h.matches = 1
		if err := b.pick(h); err != nil {
			return err
		}
	}
	b.Rows += int(f.NumRows())
	for k := range b.columns {
		c := &b.columns[k]
		place, name := c.Place, b.Header.Names[c.Place]
		if place >= len(names) || names[place] != name {
			place = slices.Index(names, name)
		}
		if place < 0 {
			return message.Errorf("it lacks the column %s, which the first part has", message.Column(name))
		} else if place < len(paths) {
			err = b.readParquetColumn(c, f, file, place)
		}
		for place >= len(paths) && c.rows < b.Rows {
			b.addText(c, keys[slices.IndexFunc(keys, func(key partitionKey) bool { return key.name == name })].value, c.rows+1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *Cells) readParquetColumn(c *column, f *parquet.File, file *io.SectionReader, place int) error {
	name := message.Column(c.Name)
	leaf, _ := f.Schema().Lookup(f.Schema().Columns()[place]...)
	if leaf.MaxRepetitionLevel > 0 {
		c.unusable = message.Errorf("column %s holds lists, not one value a row", name)
		return nil
	}
	for g, group := range f.RowGroups() {
		chunk := &f.Metadata().RowGroups[g].Columns[place].MetaData
		if chunk.Codec == format.Lz4 || chunk.Codec == format.LZO {
			return fmt.Errorf("the file is compressed with Hadoop's %s, which Parquet has retired; write it with snappy, gzip or zstd, "+
				`as in Python: pandas.read_parquet("old.parquet").to_parquet("new.parquet")`, chunk.Codec)
		}
		if overstatesPage(file, chunk, f.NumRows(), leaf.MaxDefinitionLevel) {
			return message.Errorf("the Parquet file is damaged: a page of column %s claims an impossible size", name)
		}
		if err := b.readChunk(c, group.ColumnChunks()[place]); err != nil {
			return err
		}
	}
	if c.rows != b.Rows && c.unusable == nil {
		return message.Errorf("the Parquet file is damaged: column %s has %d of its %d rows", name, c.rows, b.Rows)
	}
	return nil
}

// valueType is a column's Parquet type, with what its logical type says about numbers.
type valueType struct {
	parquet.Type
	decimal, unsigned, date bool
	// divisor is 10 to the power of a decimal's scale, a timestamp's units in a day, or 1.
	divisor float64
}

func newValueType(t parquet.Type) valueType {
	vt := valueType{Type: t, divisor: 1}
	if logical := t.LogicalType(); logical != nil {
		switch l := logical.Value.(type) {
		case *format.DecimalType:
			vt.decimal, vt.divisor = true, math.Pow10(int(l.Scale))
		case *format.IntType:
			vt.unsigned = !l.IsSigned
		case *format.DateType:
			vt.date = true
		case *format.TimestampType:
			vt.date, vt.divisor = true, float64(tabular.SecondsADay*time.Second/l.Unit.Value.Duration())
		}
	}
	return vt
}

func (b *Cells) readChunk(c *column, chunk parquet.ColumnChunk) (err error) {
	reader := parquet.NewColumnChunkValueReader(chunk)
	defer func() { err = errors.Join(err, reader.Close()) }()
	values, t := make([]parquet.Value, 1024), newValueType(chunk.Type())
	c.date, c.single = t.date || t.Kind() == parquet.Int96, c.single || t.Kind() == parquet.Float
	for c.rows <= b.Rows && c.unusable == nil {
		n, readErr := reader.ReadValues(values)
		for _, v := range values[:n] {
			b.addParquet(c, v, t)
		}
		if errors.Is(readErr, io.EOF) {
			break
		} else if readErr != nil {
			return fmt.Errorf("the Parquet file is damaged: %w", readErr)
		}
	}
	return nil
}

func (b *Cells) addParquet(c *column, v parquet.Value, t valueType) {
	kind, line := v.Kind(), c.rows+1
	switch {
	case v.IsNull() && c.spelt != nil:
		b.addStoredText(c, "", line)
	case v.IsNull():
		b.addText(c, "", line)
	case kind == parquet.Boolean:
		b.addText(c, strings.ToUpper(strconv.FormatBool(v.Boolean())), line)
	case kind == parquet.Int64 && c.Verbatim && t.divisor == 1: // an id may not fit a float64
		b.addText(c, v.String(), line)
	case (kind == parquet.ByteArray || kind == parquet.FixedLenByteArray) && len(v.ByteArray()) > maxLine:
		c.unusable = message.Errorf("column %s has a value of over %d MiB, or is damaged", message.Column(c.Name), maxLine>>20)
	case kind == parquet.ByteArray && !t.decimal:
		b.addStoredText(c, string(v.ByteArray()), line)
	case kind == parquet.FixedLenByteArray && !t.decimal:
		c.unusable = message.Errorf("column %s has the Parquet type %s; convert it to numbers or text", message.Column(c.Name), t.Type)
	default:
		b.addNumber(c, t.number(v)/t.divisor)
	}
}

func (t valueType) number(v parquet.Value) (x float64) {
	const julian1970 = 2440588
	switch kind := v.Kind(); {
	case kind == parquet.Float:
		x = float64(v.Float())
	case kind == parquet.Double:
		x = v.Double()
	case kind == parquet.Int96: // nanoseconds, and a Julian day
		parts := v.Int96()
		x = float64(parts[2]) - julian1970 + float64(uint64(parts[1])<<32|uint64(parts[0]))/1e9/tabular.SecondsADay
	case kind == parquet.Int32 && t.unsigned:
		x = float64(v.Uint32())
	case kind == parquet.Int64 && t.unsigned:
		x = float64(v.Uint64())
	case kind == parquet.Int32:
		x = float64(v.Int32())
	case kind == parquet.Int64:
		x = float64(v.Int64())
	default: // a decimal
		raw := v.ByteArray()
		n := new(big.Int).SetBytes(raw)
		if len(raw) > 0 && raw[0] >= 0x80 {
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
		}
		x, _ = n.Float64()
	}
	return x
}
