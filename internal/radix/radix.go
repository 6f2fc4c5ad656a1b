// Package radix sorts long columns in linear time. At a million values that is several times as
// quick as a sort by comparisons.
package radix

import (
	"math"
	"slices"
	"unsafe"

	"github.com/strataboot/strataboot/internal/scratch"
)

const (
	digitBits = 11
	digits    = (64 + digitBits - 1) / digitBits
	// Fewer values than this are sorted by comparisons.
	least = 4096
)

// Sort puts keys in rising order.
func Sort(keys []uint64) {
	if len(keys) < least {
		slices.Sort(keys)
		return
	}
	const mask = 1<<digitBits - 1
	counts := new([digits][mask + 1]int)
	for _, key := range keys {
		for d := range counts {
			counts[d][key>>(d*digitBits)&mask]++
		}
	}
	from, to := keys, scratch.Column[uint64](len(keys))
	for d := range counts { // an even number of passes, so they end in keys
		next, total := &counts[d], 0
		for digit, count := range next {
			next[digit], total = total, total+count
		}
		for _, key := range from {
			at := &next[key>>(d*digitBits)&mask]
			to[*at] = key
			*at++
		}
		from, to = to, from
	}
}

// SortFloats puts numbers in rising order. None may be NaN.
func SortFloats(x []float64) {
	const sign = 1 << 63
	keys := unsafe.Slice((*uint64)(unsafe.Pointer(unsafe.SliceData(x))), len(x))
	for i, v := range x {
		bits := math.Float64bits(v)
		keys[i] = bits ^ (uint64(int64(bits)>>63) | sign)
	}
	Sort(keys)
	for i, key := range keys {
		keys[i] = key ^ (uint64(int64(^key)>>63) | sign)
	}
}
