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
	// Fewer values than this are sorted by comparisons.
	least = 4096
)

// Sort puts keys in rising order.
func Sort(keys []uint64) { sortFrom(keys, 0) }

// sortFrom may leave as they come the keys that differ only below a bit.
func sortFrom(keys []uint64, bit int) {
	if len(keys) < least {
		slices.Sort(keys)
		return
	}
	const mask = 1<<digitBits - 1
	counts := make([][mask + 1]int, (64-bit+digitBits-1)/digitBits)
	for _, key := range keys {
		key >>= bit
		for d := range counts {
			counts[d][key&mask]++
			key >>= digitBits
		}
	}
	from, to := keys, scratch.Column[uint64](len(keys))
	for d := range counts {
		next, total, shift := &counts[d], 0, (bit+d*digitBits)&63
		for digit, count := range next {
			next[digit], total = total, total+count
		}
		for _, key := range from {
			at := &next[key>>shift&mask]
			to[*at] = key
			*at++
		}
		from, to = to, from
	}
	if len(counts)%2 == 1 {
		copy(keys, from)
	}
}

const sign = 1 << 63

// keyOf returns one that rises with the number.
func keyOf(v float64) uint64 {
	bits := math.Float64bits(v)
	return bits ^ (uint64(int64(bits)>>63) | sign)
}

// Leading sorts numbers by their leading 32 bits alone, with NaN first. Each key has those bits above the number's place in x.
func Leading(x []float64) []uint64 {
	keys := scratch.Column[uint64](len(x))
	for i, v := range x {
		keys[i] = uint64(i)
		if !math.IsNaN(v) {
			keys[i] |= keyOf(v+0) &^ math.MaxUint32 // −0 becomes 0
		}
	}
	sortFrom(keys, 32)
	return keys
}

// SortFloats puts numbers in rising order. None may be NaN.
func SortFloats(x []float64) {
	keys := unsafe.Slice((*uint64)(unsafe.Pointer(unsafe.SliceData(x))), len(x))
	for i, v := range x {
		keys[i] = keyOf(v)
	}
	Sort(keys)
	for i, key := range keys {
		keys[i] = key ^ (uint64(int64(^key)>>63) | sign)
	}
}
