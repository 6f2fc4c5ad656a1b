package table

import (
	"encoding/binary"
	"math/bits"

	"github.com/parquet-go/parquet-go/format"
)

// Within a page, a few bytes can claim a run of two billion values, and the library makes room for them all.
// The encodings are those of the Parquet format's Encodings.md.

// runPadding is how many values a page may encode beyond its own, as writers that fill out a last block do (heuristic).
const runPadding = 1 << 16

// overstatesRuns takes a page's header, its levels if it stores them apart, its unpacked body, and the column's deepest definition level.
func overstatesRuns(page *format.PageHeader, levels, body []byte, deepest int) bool {
	values, encoding := page.DataPageHeaderV2.V.NumValues, page.DataPageHeaderV2.V.Encoding
	switch page.Type {
	case format.DictionaryPage:
		return false
	case format.DataPageV2:
		levels = levels[min(max(int(page.DataPageHeaderV2.V.RepetitionLevelsByteLength), 0), len(levels)):]
	default:
		values, encoding = page.DataPageHeader.V.NumValues, page.DataPageHeader.V.Encoding
		if deepest > 0 {
			levels, body = cutPrefixed(body)
		}
	}
	most := uint64(max(values, 0)) + runPadding
	if countRuns(levels, bits.Len(uint(deepest))) > most {
		return true
	}
	switch encoding {
	case format.PlainDictionary, format.RLEDictionary: //nolint:staticcheck // older writers use the first
		return len(body) > 0 && countRuns(body[1:], int(body[0])) > most
	case format.RLE:
		runs, _ := cutPrefixed(body)
		return countRuns(runs, 1) > most
	case format.DeltaBinaryPacked, format.DeltaLengthByteArray:
		count, _ := skipDeltas(body, most)
		return count > most
	case format.DeltaByteArray: // the lengths of the prefixes, and then those of the suffixes
		prefixes, rest := skipDeltas(body, most)
		suffixes, _ := skipDeltas(rest, most)
		return max(prefixes, suffixes) > most
	default:
		return false
	}
}

// cutPrefixed cuts off some bytes that follow their own length.
func cutPrefixed(data []byte) (own, rest []byte) {
	if len(data) < 4 {
		return nil, nil
	}
	size := min(uint64(binary.LittleEndian.Uint32(data)), uint64(len(data)-4))
	return data[4:][:size], data[4:][size:]
}

// takeVarint removes one from the front of some bytes. It empties them if they hold none.
func takeVarint(data *[]byte) uint64 {
	v, n := binary.Uvarint(*data)
	if n <= 0 {
		*data = nil
		return 0
	}
	*data = (*data)[n:]
	return v
}

func skipBytes(data []byte, count uint64) []byte { return data[min(count, uint64(len(data))):] }

// countRuns returns the number of values in some runs, each of one value repeated or of values packed in eights.
func countRuns(data []byte, width int) (values uint64) {
	for len(data) > 0 {
		header := takeVarint(&data)
		switch count := min(header>>1, 1<<32); {
		case count == 0:
		case header&1 == 1:
			values, data = values+8*count, skipBytes(data, count*uint64(width))
		default:
			values, data = values+count, skipBytes(data, uint64(width+7)/8)
		}
	}
	return values
}

// skipDeltas returns the number of values that some blocks of differences claim; and unless that is over most, what follows them.
func skipDeltas(data []byte, most uint64) (values uint64, rest []byte) {
	blockSize := takeVarint(&data)
	miniBlocks := takeVarint(&data)
	values = takeVarint(&data)
	takeVarint(&data) // the first value
	if values > most || miniBlocks == 0 || blockSize < miniBlocks || blockSize > runPadding {
		return values, nil
	}
	for read := uint64(1); read < values && len(data) > 0; {
		takeVarint(&data) // the least difference
		widths := data[:min(miniBlocks, uint64(len(data)))]
		data = data[len(widths):]
		for _, width := range widths {
			if read < values {
				read, data = read+blockSize/miniBlocks, skipBytes(data, blockSize/miniBlocks*uint64(width)/8)
			}
		}
	}
	return values, data
}
