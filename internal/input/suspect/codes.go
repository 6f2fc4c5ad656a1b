package suspect

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/strataboot/strataboot/internal/input/table"
)

// tally is a value, and how often it occurs.
type tally struct {
	value float64
	count int
}

func byValue(a, b tally) int { return cmp.Compare(a.value, b.value) }

const (
	// tailValues different values are kept at each end, of which up to mostCodes may be codes.
	tailValues = 16
	mostCodes  = 6
)

// tails has a column's least and greatest values, each from the end inwards.
type tails struct {
	low, high []tally
	rows      int
}

func newTails(values []float64) (t tails) {
	insert := func(list []tally, v, sign float64) []tally {
		if len(list) == tailValues && sign*v > sign*list[tailValues-1].value {
			return list
		}
		k := 0
		for k < len(list) && sign*list[k].value < sign*v {
			k++
		}
		if k == len(list) || list[k].value != v {
			list = slices.Insert(list[:min(len(list), tailValues-1)], k, tally{value: v})
		}
		list[k].count++
		return list
	}
	for _, v := range values {
		if !math.IsNaN(v) {
			t.low, t.high, t.rows = insert(t.low, v, 1), insert(t.high, v, -1), t.rows+1
		}
	}
	return t
}

// usualCode matches 99, 998, 9996, 777, 8888, 99.9 and the like.
var usualCode = regexp.MustCompile(`^(9+[5-9]?|7+|8+|6{3,}|9{2,}\.9*[7-9]|9\.9+)$`)

func isCode(v float64) bool {
	size, bits := math.Abs(v), 64
	if size < 1e6 { // as a 32-bit column holds 99.9
		bits = 32
	}
	return (v < 0 && size < 10 && size == math.Floor(size)) || usualCode.MatchString(strconv.FormatFloat(size, 'f', -1, bits))
}

// codes returns the values at either end that stand apart from the rest.
func (t tails) codes() (found []tally) {
	if len(t.low) == 3 {
		return t.stray()
	}
	// Codes at one end must not hide those at the other, so a first pass ignores any that could be.
	rest := [2][]tally{t.low, t.high}
	inner := func(end []tally) float64 {
		k := 0
		for k < min(mostCodes, len(end)/2) && math.Abs(end[k].value) >= 77 && isCode(end[k].value) {
			k++
		}
		return end[k].value
	}
	for pass := 0; pass < 4 && len(rest[0]) > 2 && len(rest[1]) > 2; pass++ {
		end := &rest[pass%2]
		k := t.apart(*end, inner(rest[1-pass%2]))
		found, *end = append(found, (*end)[:k]...), (*end)[k:]
		rest[1-pass%2] = slices.DeleteFunc(slices.Clone(rest[1-pass%2]), func(f tally) bool { return slices.Contains(found, f) })
	}
	return found
}

// apart returns how many of the values at one end stand apart from the rest, which reach to far.
func (t tails) apart(end []tally, far float64) int {
	for k := min(mostCodes, len(end)-2); k > 0; k-- {
		group, rest := end[:k], end[k:]
		gap, span, step, rows := math.Abs(group[k-1].value-rest[0].value), math.Abs(far-rest[0].value), 0.0, 0
		for i := 1; i < len(rest) && math.Abs(rest[i].value-rest[0].value) <= span; i++ {
			step = max(step, math.Abs(rest[i].value-rest[i-1].value))
		}
		for _, f := range group {
			rows += f.count
		}
		coded := !slices.ContainsFunc(group, func(f tally) bool { return !isCode(f.value) })
		switch outer := group[0].value; {
		case span == 0:
		case coded && outer < 0 && rest[0].value >= 0 && len(t.low) == tailValues:
			// Negative codes beside amounts. A change of −2, −1, 0, 1… has no more of them than of its neighbours.
			if outer <= -7 && k <= int(-outer)-2 && (rows > 1 || outer < -9) || (rows > 1 && rest[1].value != rest[0].value+1 && rest[0].value != 1) || rows > 3*k*rest[0].count+5 {
				return k
			}
		case coded && math.Abs(outer) < 10:
			if math.Abs(outer) >= 9 && gap > 1.5*step && (gap > 0.75*span || (gap > 0.2*span && rows >= max(rest[0].count/2, 3))) {
				return k
			}
		case coded:
			if (gap > 0.5*span && gap > 2*step) || (rows >= 2*k && gap > 0.15*span && gap > 1.5*step) || (gap > 1.5*step && rows > 5*k*rest[0].count) {
				return k
			}
		case len(rest) < 5 || (outer == 0 && 5*rows > t.rows):
		case gap > 20*span || (gap > 1.5*span && gap > 3*step && rows >= 2*k):
			return k
		}
	}
	return 0
}

// stray returns the third value of a column that is otherwise 0 and 1, or 1 and 2.
func (t tails) stray() []tally {
	for _, k := range []int{0, 2} {
		third, near, far := t.low[k], t.low[1], t.low[2-k]
		if low := min(near.value, far.value); (low != 0 && low != 1) || math.Abs(near.value-far.value) != 1 {
			continue
		}
		// A count or a dose has a third value too, and a count has about this many of them.
		expected := float64(near.count) * float64(near.count) / float64(2*far.count)
		if gap := math.Abs(third.value - near.value); gap != 1 && (isCode(third.value) || 4*third.count < min(near.count, far.count)) ||
			(gap == 1 && float64(third.count) < expected/8 && 50*third.count <= t.rows) {
			return t.low[k : k+1]
		}
	}
	if middle := t.low[1]; t.low[2].value-t.low[0].value == 1 && 50*middle.count <= t.rows {
		return t.low[1:2]
	}
	return nil
}

// piles returns the runs of nines that are far commoner than any value near them.
func (t tails) piles(values []float64) (found []tally) {
	const least, times = 5, 4
	for nines := 99.0; nines < 1e10 && len(t.low) == tailValues; nines = 10*nines + 9 {
		for _, code := range []float64{-nines, nines} {
			if code < t.low[0].value || code > t.high[0].value {
				continue
			}
			count, rivals := countOf(values, code), map[float64]int{}
			for i := 0; count >= least && i < len(values); i++ {
				if v := values[i]; v != code && math.Abs(v-code) <= nines/5 {
					rivals[v]++
				}
			}
			most := 1
			for _, rival := range rivals {
				most = max(most, rival)
			}
			if count >= least && count > times*most {
				found = append(found, tally{code, count})
			}
		}
	}
	return found
}

// digitDates reports whether several different values are all such as 20240115.
func (t tails) digitDates(values []float64) bool {
	return len(t.low) >= 5 && !slices.ContainsFunc(values, func(v float64) bool {
		_, ok := table.DigitDate(v)
		return !ok && !math.IsNaN(v)
	})
}
