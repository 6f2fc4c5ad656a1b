package suspect

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/strataboot/strataboot/internal/input/table"
)

// valueCount is a value, and how often it occurs.
type valueCount struct {
	value float64
	count int
}

func byValue(a, b valueCount) int { return cmp.Compare(a.value, b.value) }

const (
	// tailValues different values are kept at each end, of which up to mostCodes may be codes (heuristic).
	tailValues = 16
	mostCodes  = 6
)

// tails has a column's least and greatest values, each from the end inwards.
type tails struct {
	low, high []valueCount
	rows      int
}

func newTails(values []float64) (t tails) {
	insert := func(list []valueCount, v, sign float64) []valueCount {
		if len(list) == tailValues && sign*v > sign*list[tailValues-1].value {
			return list
		}
		k := 0
		for k < len(list) && sign*list[k].value < sign*v {
			k++
		}
		if k == len(list) || list[k].value != v {
			list = slices.Insert(list[:min(len(list), tailValues-1)], k, valueCount{value: v})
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
func (t tails) codes() (found []valueCount) {
	if len(t.low) == 3 {
		return t.thirdValue()
	}
	// Codes at one end must not hide those at the other, so a first pass ignores any that could be.
	rest := [2][]valueCount{t.low, t.high}
	inner := func(end []valueCount) float64 {
		k := 0
		for k < min(mostCodes, len(end)/2) && math.Abs(end[k].value) >= 7 && isCode(end[k].value) {
			k++
		}
		return end[k].value
	}
	for pass := 0; pass < 4 && len(rest[0]) > 2 && len(rest[1]) > 2; pass++ {
		end := &rest[pass%2]
		k := t.outlying(*end, inner(rest[1-pass%2]))
		found, *end = append(found, (*end)[:k]...), (*end)[k:]
		rest[1-pass%2] = slices.DeleteFunc(slices.Clone(rest[1-pass%2]), func(f valueCount) bool { return slices.Contains(found, f) })
	}
	return found
}

// outlying returns how many of the values at one end stand apart from the rest, which reach to far.
func (t tails) outlying(end []valueCount, far float64) int {
	for k := min(mostCodes, len(end)-2); k > 0; k-- {
		if s := newSplit(end[:k], end[k:], far); s.span > 0 && s.suspect(t) {
			return k
		}
	}
	return 0
}

// split divides an end of a column into an outer group of values, and the rest.
type split struct {
	group, rest []valueCount
	rows        int // of the group
	// gap lies between the two. span is the rest's range, and step the widest gap among its nearest values.
	gap, span, step float64
}

func newSplit(group, rest []valueCount, far float64) split {
	s := split{group: group, rest: rest, gap: math.Abs(group[len(group)-1].value - rest[0].value), span: math.Abs(far - rest[0].value)}
	for i := 1; i < len(rest) && math.Abs(rest[i].value-rest[0].value) <= s.span; i++ {
		s.step = max(s.step, math.Abs(rest[i].value-rest[i-1].value))
	}
	for _, f := range group {
		s.rows += f.count
	}
	return s
}

// suspect asks less distance of a usual code than of another value, and less of one that repeats.
// Its multiples are heuristic.
func (s split) suspect(t tails) bool {
	outer, next := s.group[0].value, s.rest[0]
	repeats, spiked := s.rows >= 2*len(s.group), s.rows > 5*len(s.group)*next.count
	switch {
	case slices.ContainsFunc(s.group, func(f valueCount) bool { return !isCode(f.value) }):
		// Many zeros are a placebo's dose, and titres double from one step to the next.
		usual := len(s.rest) < 5 || (outer == 0 && 5*s.rows > t.rows)
		doubling := next.value > 0 && outer > next.value && s.rest[1].value > 0 && outer/next.value < math.Pow(next.value/s.rest[1].value, 2.5) && !spiked
		far := s.gap > 1.5*s.span || (outer == 0 && s.gap > 0.75*s.span)
		return !usual && (s.gap > 20*s.span || (far && s.gap > 3*s.step && repeats && !doubling))
	case outer < 0 && next.value >= 0 && len(t.low) == tailValues:
		// Beside amounts any negative code is suspect, but a change may run on through −1 and −2.
		if unit := s.rest[1].value - next.value; s.gap <= 3 && (unit == 1 || unit == 2) {
			return spiked || (outer <= -7 && len(s.group) <= 3 && s.group[0].count >= 3)
		}
		return s.rows > 1 || outer < -9 || s.gap > 0.4*s.span
	case math.Abs(outer) < 9:
		return math.Abs(outer) >= 7 && s.step == 1 && s.gap >= 0.75*s.span && s.gap > 2 && s.rows >= 3
	case math.Abs(outer) < 10:
		return s.gap > 1.5*s.step && (s.gap >= 0.75*s.span || (s.gap > 0.2*s.span && s.rows >= max(next.count/2, 3)))
	}
	return (s.gap > 0.5*s.span && s.gap > 2*s.step) || (s.gap > 1.5*s.step && (spiked || (repeats && s.gap > 0.15*s.span)))
}

// thirdValue returns the third value of a column that is otherwise 0 and 1, or 1 and 2. Its ratios
// are heuristic.
func (t tails) thirdValue() []valueCount {
	for _, k := range []int{0, 2} {
		third, near, far := t.low[k], t.low[1], t.low[2-k]
		if low := min(near.value, far.value); (low != 0 && low != 1) || math.Abs(near.value-far.value) != 1 {
			continue
		}
		// A count or a dose has a third value too, and a count has about this many of them.
		expected := float64(near.count) * float64(near.count) / float64(2*far.count)
		if gap := math.Abs(third.value - near.value); gap != 1 && (isCode(third.value) || 4*third.count < min(near.count, far.count)) ||
			(gap == 1 && float64(third.count) < expected/8 && 5*third.count < far.count && 50*third.count <= t.rows) {
			return t.low[k : k+1]
		}
	}
	if middle := t.low[1]; t.low[2].value-t.low[0].value == 1 && 50*middle.count <= t.rows {
		return t.low[1:2]
	}
	return nil
}

// spikes returns the runs of nines that are far commoner than any value near them.
func (t tails) spikes(values []float64) (found []valueCount) {
	const least, times = 5, 4 // rows, and times the commonest neighbour's (heuristic)
	for nines := 99.0; nines < 1e10 && len(t.low) == tailValues; nines = 10*nines + 9 {
		for _, code := range []float64{-nines, nines} {
			if code < t.low[0].value || code > t.high[0].value {
				continue
			}
			count, neighbours := countOf(values, code), map[float64]int{}
			for i := 0; count >= least && i < len(values); i++ {
				if v := values[i]; v != code && math.Abs(v-code) <= nines/5 {
					neighbours[v]++
				}
			}
			most := 1
			for _, neighbour := range neighbours {
				most = max(most, neighbour)
			}
			if count >= least && count > times*most {
				found = append(found, valueCount{code, count})
			}
		}
	}
	return found
}

// digitDates reports whether five or more (heuristic) different values are all such as 20240115.
func (t tails) digitDates(values []float64) bool {
	return len(t.low) >= 5 && !slices.ContainsFunc(values, func(v float64) bool {
		_, ok := table.DigitDate(v)
		return !ok && !math.IsNaN(v)
	})
}
