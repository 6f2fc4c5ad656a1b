package table

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

// The Parquet library allocates what a file claims, up to gigabytes, before it finds the bytes
// missing. So the claims are checked first. Any other damage is left for it to name.

var errOverstated = errors.New("a size is impossible")

// bounded refuses a text or a collection that is longer than its whole input.
type bounded struct {
	thriftReader
	size int64
}

type thriftReader = thrift.Reader

func newBoundedDecoder(r *bufio.Reader, size int64) *thrift.Decoder {
	return thrift.NewDecoder(bounded{new(thrift.CompactProtocol).NewReader(r), size})
}

func (b bounded) ReadBytes() ([]byte, error) {
	n, err := b.ReadLength()
	if err != nil {
		return nil, err
	} else if int64(n) > b.size {
		return nil, errOverstated
	}
	text := make([]byte, n)
	_, err = io.ReadFull(b.Reader(), text)
	return text, err
}

func (b bounded) ReadString() (string, error) {
	text, err := b.ReadBytes()
	return string(text), err
}

func (b bounded) ReadList() (thrift.List, error) {
	list, err := b.thriftReader.ReadList()
	if err == nil && int64(list.Size) > b.size {
		err = errOverstated
	}
	return list, err
}

func (b bounded) ReadSet() (thrift.Set, error) {
	list, err := b.ReadList()
	return thrift.Set(list), err
}

func (b bounded) ReadMap() (thrift.Map, error) {
	pairs, err := b.thriftReader.ReadMap()
	if err == nil && int64(pairs.Size) > b.size {
		err = errOverstated
	}
	return pairs, err
}

func overstatesFooter(file *io.SectionReader) bool {
	var tail [8]byte
	if _, err := file.ReadAt(tail[:], file.Size()-8); err != nil {
		return false
	}
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	if size > file.Size()-8 || string(tail[4:]) != "PAR1" {
		return false
	}
	var footer format.FileMetaData
	err := newBoundedDecoder(bufio.NewReader(io.NewSectionReader(file, file.Size()-8-size, size)), size).Decode(&footer)
	return errors.Is(err, errOverstated) || slices.ContainsFunc(footer.Schema, func(e format.SchemaElement) bool {
		return int(e.NumChildren.V) > len(footer.Schema) || int64(e.TypeLength.V) > file.Size()
	})
}

func overstatesPage(file *io.SectionReader, chunk *format.ColumnMetaData, rows int64, deepest int) bool {
	start := chunk.DataPageOffset
	if chunk.DictionaryPageOffset != 0 {
		start = chunk.DictionaryPageOffset
	}
	pages := bufio.NewReader(io.NewSectionReader(file, start, chunk.TotalCompressedSize))
	for decoder := newBoundedDecoder(pages, file.Size()); ; {
		var page format.PageHeader
		if err := decoder.Decode(&page); err != nil {
			return errors.Is(err, errOverstated)
		}
		unpacked := int64(page.UncompressedPageSize)
		if int64(page.CompressedPageSize) > file.Size() || unpacksTooFar(uint64(file.Size()), uint64(unpacked)) ||
			int64(max(page.DataPageHeader.V.NumValues, page.DataPageHeaderV2.V.NumValues)) > rows || int64(page.DictionaryPageHeader.V.NumValues) > 8*unpacked {
			return true
		}
		levels, codec := 0, chunk.Codec
		if second := page.DataPageHeaderV2; second.Valid {
			if page.Type != format.DataPageV2 || page.DictionaryPageHeader.Valid {
				return true
			}
			levels = int(second.V.DefinitionLevelsByteLength) + int(second.V.RepetitionLevelsByteLength)
			if second.V.IsCompressed.Valid && !second.V.IsCompressed.V {
				codec = format.Uncompressed
			}
		}
		packed := make([]byte, max(page.CompressedPageSize, 0))
		if _, err := io.ReadFull(pages, packed); err != nil {
			return false // the library names that
		}
		if page.CompressedPageSize < 0 || levels < 0 || levels > len(packed) || unpacked < 0 {
			return true
		}
		body, overstated := unpackPage(packed[levels:], codec, unpacked)
		if overstated || overstatesRuns(&page, packed[:levels], body, deepest) {
			return true
		}
	}
}

// unpackPage returns a page's body, or nil if it is damaged in a way that the library will name. Snappy's bytes start with
// a size of their own. Where LZ4's are damaged, the library would double its buffer without end.
func unpackPage(packed []byte, codec format.CompressionCodec, size int64) (body []byte, overstated bool) {
	switch claimed, _ := binary.Uvarint(packed); {
	case len(packed) == 0 || codec == format.Uncompressed:
		return packed, false
	case codec == format.Snappy && claimed > uint64(size):
		return nil, true
	case codec == format.Lz4Raw:
		body = make([]byte, size)
		n, err := lz4.UncompressBlock(packed, body)
		return body[:max(n, 0)], err != nil
	}
	body, err := parquet.LookupCompressionCodec(codec).Decode(make([]byte, 0, size), packed)
	if err != nil {
		return nil, false
	}
	return body, false
}
