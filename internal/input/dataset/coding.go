package dataset

import (
	"math"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// standardCodings are the pairs of values, 0 first, that need no explaining.
var standardCodings = [][2]string{
	{"0", "1"}, {"-1", "1"}, {"false", "true"}, {"f", "t"}, {"no", "yes"}, {"n", "y"},
	{"control", "treat"}, {"control", "treated"}, {"control", "treatment"}, {"untreated", "treated"},
}

// Denies reports whether a value is one that usually marks the controls, or no event.
func Denies(value string) bool {
	return slices.ContainsFunc(standardCodings, func(coding [2]string) bool { return strings.EqualFold(value, coding[0]) })
}

// Affirms reports whether it is one that usually marks the treated, or an event.
func Affirms(value string) bool {
	return slices.ContainsFunc(standardCodings, func(coding [2]string) bool { return strings.EqualFold(value, coding[1]) })
}

// category is a distinct value of a column, whatever its case.
type category struct {
	label string
	// alias is the value that a file's label stands for, or "".
	alias  string
	values []float64 // as the column stores it
}

const (
	// maxCategories is more than any message lists.
	maxCategories = 1000
	// maxOrdinal bounds the values of an outcome of which one is the event (heuristic).
	maxOrdinal = 30
)

func categories(c *table.Column) []category {
	seen := map[float64]bool{}
	var values []float64
	for _, v := range c.Values {
		// Comparing with the first two is much faster than the map.
		if math.IsNaN(v) || (len(values) > 1 && (v == values[0] || v == values[1])) || seen[v] {
			continue
		}
		seen[v] = true
		if values = append(values, v); len(values) == maxCategories {
			break
		}
	}
	slices.Sort(values)
	var list []category
	// Only words, and numbers that are spelt in 32 bits, can differ and yet have the same label.
	mayRepeat := c.Labels == nil && (c.Levels != nil || c.Single)
	for _, v := range values {
		own := category{label: c.Spell(v), values: []float64{v}}
		if label := c.Labels[v]; label != "" && !spokenFor(c, label, list, values) {
			own.label, own.alias = label, own.label
		}
		earlier := -1
		if mayRepeat {
			earlier = find(list, own.label)
		}
		if earlier >= 0 {
			list[earlier].values = append(list[earlier].values, v)
		} else {
			list = append(list, own)
		}
	}
	return list
}

// spokenFor reports whether a label is that of an earlier category, or is a value that has no label of its own.
func spokenFor(c *table.Column, label string, earlier []category, values []float64) bool {
	same := spelling.SameAs(label)
	return slices.ContainsFunc(earlier, func(own category) bool { return same(own.label) }) ||
		slices.ContainsFunc(values, func(v float64) bool { return c.Labels[v] == "" && same(c.Spell(v)) })
}

// find matches a label, or else the value that one stands for.
func find(list []category, label string) int {
	same := spelling.SameAs(label)
	if i := slices.IndexFunc(list, func(c category) bool { return same(c.label) }); i >= 0 {
		return i
	}
	return slices.IndexFunc(list, func(c category) bool { return same(c.alias) })
}

func listLabels(list []category) string {
	var labels []string
	for _, c := range list {
		labels = append(labels, c.label)
		if c.alias != "" {
			labels[len(labels)-1] = c.alias + " = " + c.label
		}
	}
	return spelling.List(labels)
}

// standardOne returns the place of the value that means 1, or −1 if that is not clear. Words
// come before numbers, since a file may label 0 as "yes".
func standardOne(list []category) int {
	for _, coding := range slices.Backward(standardCodings) {
		if len(list) == 2 && find(list, coding[0]) >= 0 && find(list, coding[1]) == 1-find(list, coding[0]) {
			return find(list, coding[1])
		}
	}
	return -1
}

// recode makes a column 0 and 1, and marks the rows that are neither.
func recode(c *table.Column, zero, one category) (other []bool) {
	other = make([]bool, len(c.Values))
	for i, v := range c.Values {
		switch {
		case slices.Contains(one.values, v):
			c.Values[i] = 1
		case slices.Contains(zero.values, v):
			c.Values[i] = 0
		default:
			other[i] = !math.IsNaN(v)
		}
	}
	c.Levels = nil
	return other
}

func (c *checker) codeTreatment(column *table.Column) (other []bool, err error) {
	a, list := c.analysis, categories(column)
	name, found := message.Column(column.Name), listLabels(list)
	if len(list) == 0 {
		return nil, message.Errorf("the treatment %s is missing in every row", name)
	} else if len(list) == 1 {
		return nil, message.Errorf("the treatment %s takes only the value %s; two arms are needed", name, found)
	}
	arms := [2]int{-1, -1}
	for arm, label := range [2]string{a.Control, a.Treated} {
		if arms[arm] = find(list, label); label != "" && arms[arm] < 0 {
			return nil, message.Errorf("the treatment %s never takes the value %s; its values are %s", name, spelling.Quote(label), found)
		}
	}
	switch {
	case arms[0] >= 0 && arms[0] == arms[1]:
		return nil, message.Errorf("%s and %s are both %s", message.Flag("treated"), message.Flag("control"), spelling.Quote(a.Treated))
	case arms[0] >= 0 && arms[1] >= 0:
	case len(list) > 2:
		return nil, message.Errorf("the treatment %s takes more than two values (%s); choose two with %s and %s", name, found, message.Flag("treated"), message.Flag("control"))
	case arms[0] >= 0:
		arms[1] = 1 - arms[0]
	case arms[1] < 0 && standardOne(list) < 0:
		return nil, message.Errorf("the treatment %s takes the values %s; say which is the treated one with %s", name, found, message.Flag("treated"))
	case arms[1] < 0:
		arms[1] = standardOne(list)
		if err := treatedWords.check(column, list, arms[1]); err != nil {
			return nil, err
		}
		fallthrough
	default:
		arms[0] = 1 - arms[1]
	}
	a.Control, a.Treated = list[arms[0]].label, list[arms[1]].label
	c.checkLabel(column, list, arms[1], "treated")
	return recode(column, list[arms[0]], list[arms[1]]), nil
}

func (c *checker) codeOutcome(column *table.Column) error {
	a, list := c.analysis, categories(column)
	name, text := message.Column(column.Name), column.Levels != nil
	one := standardOne(list)
	switch {
	case len(list) == 0:
		return message.Errorf("the outcome %s is missing in every row", name)
	case len(list) == 1:
		return message.Errorf("the outcome %s is constant: it is %s in every row used, so there is no effect to estimate", name, listLabels(list))
	case len(list) > 2 && a.Event == "" && text:
		return message.Errorf("the outcome %s must be numbers, or take two values; it takes %s. Name one with %s to set it against the rest, or give each a number, as in %s",
			name, listLabels(list), message.Flag("event"), message.Flag("recode", column.Name+":"+list[0].label+"=1"))
	case len(list) > 2 && a.Event == "":
		return nil
	case len(list) > maxOrdinal:
		return message.Errorf("the outcome %s takes too many values for %s; leave that out, or give a comparison as the outcome, such as %s",
			name, message.Flag("event"), spelling.Shell(spelling.Backticked(column.Name)+" > 10"))
	case a.Event != "":
		if one = find(list, a.Event); one < 0 {
			return message.Errorf("the outcome %s never takes the value %s; its values are %s", name, spelling.Quote(a.Event), listLabels(list))
		}
	case one < 0 && text:
		one = 1
		c.warn("The outcome %s is taken as 1 where it is %s and 0 where it is %s. Use %s to choose the other way.",
			name, spelling.Quote(list[1].label), spelling.Quote(list[0].label), message.Flag("event"))
	case one < 0:
		c.warn("The outcome %s takes only the values %s, and is modelled as a continuous one. If it is binary, name the event with %s.",
			name, listLabels(list), message.Flag("event"))
		return nil
	default:
		if err := outcomeWords.check(column, list, one); err != nil {
			return err
		}
	}
	a.Event, c.summary.BinaryOutcome = list[one].label, true
	c.checkLabel(column, list, one, "the event")
	var zero category
	rest := slices.Delete(slices.Clone(list), one, one+1)
	for _, other := range rest {
		zero.values = append(zero.values, other.values...)
	}
	recode(column, zero, list[one])
	if len(rest) > 1 {
		c.warn("The outcome %s is taken as 1 where it is %s, and 0 where it is any of %s.", name, spelling.Quote(a.Event), listLabels(rest))
	}
	return nil
}
