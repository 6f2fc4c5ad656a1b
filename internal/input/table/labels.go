package table

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// labeller numbers a column's labels.
type labeller struct {
	codes  map[string]int
	labels []string
	// verbatim keeps 2.0 apart from 2. Labels that have ranks come first, in that order.
	verbatim bool
	ranks    map[string]int
}

// wholeNumber matches how pandas and spreadsheets write 2 as 2.0.
var wholeNumber = regexp.MustCompile(`^(-?\d+)[.,]0{1,2}$`)

func (l *labeller) code(label string) float64 {
	if l.codes == nil {
		l.codes = map[string]int{}
	}
	code, ok := l.codes[label]
	if ok {
		return float64(code)
	}
	if plain := wholeNumber.FindStringSubmatch(label); plain != nil && !l.verbatim {
		code = int(l.code(plain[1]))
	} else {
		code = len(l.labels)
		l.labels = append(l.labels, label)
	}
	l.codes[label] = code
	return float64(code)
}

// sort returns the labels in order, numbers first and by value, and recodes
// values to match. The order of the rows then does not matter.
func (l *labeller) sort(values []float64) []string {
	type entry struct {
		label, lower string
		number       float64
		code, rank   int
	}
	entries := make([]entry, len(l.labels))
	for code, label := range l.labels {
		number, err := strconv.ParseFloat(label, 64)
		if err != nil {
			number = math.Inf(1)
		}
		rank, ranked := l.ranks[label]
		if !ranked {
			rank = math.MaxInt
		}
		entries[code] = entry{label, strings.ToLower(label), number, code, rank}
	}
	slices.SortFunc(entries, func(a, b entry) int {
		return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(a.number, b.number), cmp.Compare(a.lower, b.lower), cmp.Compare(a.label, b.label))
	})
	levels, recode := make([]string, len(entries)), make([]float64, len(entries))
	for i, e := range entries {
		levels[i], recode[e.code] = e.label, float64(i)
	}
	for i, v := range values {
		if !math.IsNaN(v) {
			values[i] = recode[int(v)]
		}
	}
	return levels
}
