package formula

import (
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/internal/tabular"
)

// asNumbers returns a copy of a column's numbers. TRUE and FALSE are 1 and 0.
func asNumbers(n *node, c tabular.Column) []float64 {
	values := slices.Clone(c.Values)
	if c.Levels == nil {
		return values
	}
	if slices.ContainsFunc(c.Levels, func(level string) bool {
		return !strings.EqualFold(level, "true") && !strings.EqualFold(level, "false")
	}) {
		if c.LevelNumbers() != nil {
			fail(n.offset, "%s is text, not a number: write as.numeric(%s) for the numbers that it spells", n, n)
		}
		fail(n.offset, "%s is text, not a number: compare it with a value, as in %s == %q", n, n, c.Levels[0])
	}
	for row, code := range values {
		if !math.IsNaN(code) {
			values[row] = float64(bit(strings.EqualFold(c.Levels[int(code)], "true")))
		}
	}
	return values
}

// spelledNumbers returns a column whose levels are all numbers as those numbers, and any other as it is.
func spelledNumbers(c tabular.Column) tabular.Column {
	numbers := c.LevelNumbers()
	if numbers == nil {
		return c
	}
	c.Values, c.Levels = slices.Clone(c.Values), nil
	for row, code := range c.Values {
		if !math.IsNaN(code) {
			c.Values[row] = numbers[int(code)]
		}
	}
	return c
}

// literal returns the text of a string, a number or a truth value.
func literal(n *node) (text string, ok bool) {
	switch {
	case n.kind == stringNode, n.kind == nameNode && (n.text == "TRUE" || n.text == "FALSE"):
		return n.text, true
	case n.kind == numberNode, n.kind == unaryNode && n.text == "-" && n.args[0].kind == numberNode:
		return n.String(), true
	}
	return "", false
}

const daysFrom1960 = 3653

// code returns the value by which a column holds a literal: its level, label, date or number.
func code(c tabular.Column, n *node) float64 {
	text, ok := literal(n)
	if !ok {
		fail(n.offset, "this must be a number, or text in quotation marks")
	}
	number, err := strconv.ParseFloat(text, 64)
	if n.kind == nameNode && c.Levels == nil {
		return keywords[text]
	}
	level := slices.Index(c.Levels, text)
	if level < 0 {
		level = slices.IndexFunc(c.Levels, func(level string) bool {
			x, notNumber := strconv.ParseFloat(level, 64)
			return strings.EqualFold(level, text) || (err == nil && notNumber == nil && x == number)
		})
	}
	if level >= 0 {
		return float64(level)
	}
	known := c.Levels
	for _, value := range slices.Sorted(maps.Keys(c.Labels)) {
		known = append(slices.Clip(known), c.Labels[value])
		if n.kind == stringNode && strings.EqualFold(c.Labels[value], text) {
			return value
		}
	}
	switch days, isDate := tabular.ParseDate(text, ""); {
	case isDate && (c.Date || (c.Day1970 != 0 && c.Levels == nil)):
		return days + c.Day1970
	case err == nil && c.Levels == nil && c.Single:
		return float64(float32(number))
	case err == nil && c.Levels == nil:
		return number
	case isDate && c.Levels == nil:
		day := time.Unix(int64(days)*tabular.SecondsADay, 0).UTC()
		fail(n.offset, "%s holds plain numbers, not dates, so compare it with a number. If it is a count of months since 1960, as Stata's %%tm is, %s is %d; if a count of days, as in SAS, %.0f",
			message.Column(c.Name), spelling.Quote(text), 12*(day.Year()-1960)+int(day.Month())-1, days+daysFrom1960)
	case known == nil:
		fail(n.offset, "%s holds numbers or dates, and never %s; write a date as \"2024-01-31\"", message.Column(c.Name), spelling.Quote(text))
	}
	fail(n.offset, "%s is never %s; its values are %s", message.Column(c.Name), spelling.Quote(text), spelling.List(known))
	return 0
}

// comparands gives a column's side of a comparison with some literals, and their values.
func (v *evaluator) comparands(side *node, literals []*node, ordered bool) (values, codes []float64) {
	kind, text := tabular.Loose, slices.ContainsFunc(literals, func(n *node) bool { return n.kind == stringNode })
	if ordered {
		kind = tabular.Numbers
	}
	const unknown = -math.MaxFloat64
	c := v.column(side, kind)
	values = slices.Clone(c.Values)
	for _, n := range literals {
		if n.kind == stringNode && n.text == "" && v.condition {
			codes = append(codes, unknown)
		} else {
			codes = append(codes, code(c, n))
		}
	}
	for row, x := range values {
		if math.IsNaN(x) && v.condition && text && !ordered {
			values[row] = unknown
		}
	}
	return values, codes
}

func (n *node) compares() bool {
	return n.kind == binaryNode && slices.Contains([]string{"==", "!=", "<", "<=", ">", ">="}, n.text)
}

// bareDate matches a date that lacks its quotation marks, and so is arithmetic.
var bareDate = regexp.MustCompile(`^(\d{4} - \d\d? - \d\d?|\d+/\d\d?/\d+)$`)

func (v *evaluator) compare(n *node) []float64 {
	for _, side := range n.args {
		if side.compares() {
			fail(n.offset, "comparisons cannot be chained; join them with &, as in 40 < x & x < 60")
		} else if bareDate.MatchString(side.String()) {
			fail(side.offset, "put a date in quotation marks, as in \"2024-01-31\"")
		}
	}
	ordered, apply := n.text != "==" && n.text != "!=", operators[n.text]
	if _, ok := literal(n.args[1]); ok {
		values, codes := v.comparands(n.args[0], n.args[1:], ordered)
		return applied(apply, values, v.constant(codes[0]))
	} else if _, ok := literal(n.args[0]); ok {
		values, codes := v.comparands(n.args[1], n.args[:1], ordered)
		return applied(apply, v.constant(codes[0]), values)
	}
	left, right := v.column(n.args[0], tabular.Either), v.column(n.args[1], tabular.Either)
	if ordered || left.Levels == nil || right.Levels == nil {
		return applied(apply, asNumbers(n.args[0], left), asNumbers(n.args[1], right))
	}
	// Two columns of text: the right one takes the left one's codes.
	codes, recoded := map[string]float64{}, slices.Clone(right.Values)
	for k, level := range left.Levels {
		codes[level] = float64(k + 1)
	}
	for row, k := range recoded {
		if !math.IsNaN(k) {
			recoded[row] = codes[right.Levels[int(k)]] - 1
		}
	}
	return applied(apply, slices.Clone(left.Values), recoded)
}

// inSet is R's %in%, but outside a condition it is missing where its left side is.
func (v *evaluator) inSet(n *node) []float64 {
	literals := n.args[1:]
	if set := n.args[1]; set.kind == callNode && set.text == "c" {
		literals = set.args
	}
	values, codes := v.comparands(n.args[0], withRanges(literals), false)
	for row, x := range values {
		if !math.IsNaN(x) || v.condition {
			values[row] = float64(bit(slices.Contains(codes, x)))
		}
	}
	return values
}

// withRanges spells out each item of a set that is a range of whole numbers, such as 1:5.
func withRanges(items []*node) (literals []*node) {
	const longest = 10_000 // heuristic
	for _, n := range items {
		for n.kind == groupNode {
			n = n.args[0]
		}
		if n.kind != binaryNode || n.text != ":" {
			literals = append(literals, n)
			continue
		}
		var ends [2]float64
		for k, end := range n.args {
			var err error
			ends[k], err = strconv.ParseFloat(end.String(), 64)
			if err != nil || ends[k] != math.Floor(ends[k]) || math.Abs(ends[k]) > 1e14 {
				fail(end.offset, "a range needs two whole numbers, as in 1:5")
			}
		}
		if math.Abs(ends[1]-ends[0])+float64(len(literals)) > longest {
			fail(n.offset, "this range is too long; compare with its ends, as in x >= 1 & x <= 5")
		}
		for x := min(ends[0], ends[1]); x <= max(ends[0], ends[1]); x++ {
			literals = append(literals, &node{kind: numberNode, offset: n.offset, number: x})
		}
	}
	return literals
}
