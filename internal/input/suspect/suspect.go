// Package suspect looks at a column before it is used, and words what seems wrong with it
// together with the flag that settles it. Sound data, however skewed, should get no word.
//
// Every threshold here is heuristic. The tests hold those for codes to 2% of 300 sound columns of each
// of their laws, and require that the usual codes are found.
package suspect

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// Role is what a column is used for.
type Role int

// The roles that are told apart.
const (
	Other Role = iota
	Treatment
	Measure // S or the outcome
	Covariate
	// Operand is a column within an expression or a condition.
	Operand
)

// fewDates different dates or fewer may be batches (heuristic).
const fewDates = 8

// Column returns the suspicions of a column.
func Column(c table.Column, role Role) (warnings []message.Message) {
	name := message.Column(c.Name)
	add := func(format string, args ...any) { warnings = append(warnings, message.New(format, args...)) }
	recode := func(from, to string) message.Message { return message.Flag("recode", c.Name+":"+from+"="+to) }
	if c.None > 0 && role == Treatment {
		add(`%d row(s) have "None" in %s, which among numbers is read as missing. If they are the controls, give %s.`, c.None, name, message.Flag("control", "None"))
	} else if c.None > 0 {
		add(`%d row(s) have "None" in %s, which among numbers is read as missing. If it means zero, give %s.`, c.None, name, recode("None", "0"))
	}
	if c.NA > 0 && len(c.Levels) > 1 && role != Treatment && (slices.ContainsFunc(c.Levels, continent.MatchString) || !slices.ContainsFunc(c.Levels, func(level string) bool { return !abbreviation.MatchString(level) })) {
		add(`%d row(s) have "NA" in %s, which is read as missing. If it is a value like %s, keep it with %s.`, c.NA, name, spelling.Quote(c.Levels[0]), recode("NA", "NA"))
	}
	if role == Operand {
		if first, second := caseVariants(c.Levels); first != "" {
			add("%s has both %s and %s, and a comparison tells them apart. If they are the same, give %s.", name, spelling.Quote(first), spelling.Quote(second), recode(second, first))
		}
		c.Blank = 0 // a flag's blanks are what is compared
	}
	if slices.ContainsFunc(c.Levels, func(level string) bool { return strings.ContainsRune(level, utf8.RuneError) }) {
		add("Some text of %s could not be decoded, so different values may look alike. Name its code page with %s.", name, message.Flag("encoding"))
	}
	if levels := numericLevels(c); role == Covariate && levels >= manyLevels {
		add("%s is taken as %d categories, because it is text or all its values have labels; but they are numbers. If it is a measurement, write %s.",
			name, levels, spelling.Shell("as.numeric("+spelling.Backticked(c.Name)+")"))
	}
	t := newTails(c.Values)
	switch {
	case len(t.low) == 1 && c.Blank > 0 && c.Joined:
		add("%s is %s or blank, and the %d people with only blanks are read as missing. If a blank means no, give %s in its place.",
			name, spelling.Quote(c.Spell(t.low[0].value)), c.Blank, spelling.Shell("!is.na("+spelling.Backticked(c.Name)+")"))
	case len(t.low) == 1 && c.Blank > 0:
		value := c.Spell(t.low[0].value)
		add("%s is %s or blank, and its %d blanks are read as missing. If a blank means no, give %s.", name, spelling.Quote(value), c.Blank, recode("", opposite(value)))
	case c.Levels != nil && c.Numerals == table.ManyNumerals:
		add("%s has many different numbers, but more cells of text, and is read as %d categories. If it is a measurement, give its words numbers, as with %s.",
			name, len(c.Levels), recode(c.Levels[len(c.Levels)-1], "NUMBER"))
	case c.Levels != nil:
		if k := rareThirdLevel(t); k >= 0 && role != Treatment {
			add("%s takes two values, but for %d row(s) of %s. If that means missing, give %s; if it is a slip, give %s.",
				name, t.low[k].count, spelling.Quote(c.Levels[k]), message.Flag("na", c.Name+"="+c.Levels[k]), recode(c.Levels[k], "VALUE"))
		}
	case c.Date && role == Measure:
		add("%s is a date, and is used as the days since 1970. For a length of time, subtract its start, as in 'end - start'.", name)
	case c.Date && role == Covariate && len(t.low) > 2 && len(t.low) <= fewDates:
		add("%s has only %d different dates, and is used as a number of days. If they are batches or waves, add it to %s.", name, len(t.low), message.Flag("factors"))
	case role == Covariate && mostlyLabelled(c, t):
		add("%s has labels for most of its values but not all, so it is used as a number. If it holds categories, add it to %s.", name, message.Flag("factors"))
		fallthrough
	case c.Date:
		warnings = append(warnings, describeCodes(c, t, role)...)
	case t.digitDates(c.Values):
		add("%s looks like dates written as YYYYMMDD, and is used as plain numbers. If so, give %s.", name, message.Flag("dates", c.Name+"=ymd"))
	default:
		warnings = append(warnings, describeCodes(c, t, role)...)
	}
	return warnings
}

var (
	// abbreviation matches the codes among which NA may be North America, or Namibia.
	abbreviation = regexp.MustCompile(`^[A-Z]{2,5}$`)
	continent    = regexp.MustCompile(`(?i)europe|asia$|africa$|latin america`)
	missingLabel = regexp.MustCompile(`(?i)^(missing|refus|don.?t know|do not know|dk\b|unknown|no answer|no response|not (applicable|ascertained|asked|stated|answered|known|available)|inap|n/?a$|niu|skip|decline|prefer not)`)
)

// manyLevels that are all numbers are more likely a measurement than categories, unless the column has a name for groups.
const manyLevels = 15

var groupName = regexp.MustCompile(`(?i)id$|code|cd$|site|zip|post|cent(er|re)|clinic|hosp|school|region|state|county|district|strat|icd`)

// numericLevels returns the number of a column's values, if it will be a factor although they are numbers; and else 0.
func numericLevels(c table.Column) int {
	if groupName.MatchString(c.Name) || (c.Levels != nil && (!c.Text || c.LevelNumbers() == nil)) {
		return 0
	}
	if c.Levels != nil || c.Labels == nil {
		return len(c.Levels)
	}
	seen, spelt := map[float64]bool{}, 0
	for _, v := range c.Values {
		if math.IsNaN(v) || seen[v] {
			continue
		}
		if c.Labels[v] == "" {
			return 0
		}
		seen[v] = true
		if _, err := strconv.ParseFloat(strings.Fields(c.Labels[v] + " .")[0], 64); err == nil {
			spelt++
		}
	}
	if 2*spelt < len(seen) {
		return 0
	}
	return len(seen)
}

// caseVariants returns two levels that differ only in case, which are neighbours, or "".
func caseVariants(levels []string) (first, second string) {
	for k := 1; k < len(levels); k++ {
		if strings.EqualFold(levels[k-1], levels[k]) {
			return levels[k-1], levels[k]
		}
	}
	return "", ""
}

func mostlyLabelled(c table.Column, t tails) bool {
	labelled := 0
	for _, f := range t.low {
		if label := c.Labels[f.value]; label != "" {
			labelled++
		}
	}
	return len(t.low) > 2 && labelled < len(t.low) && 2*labelled > len(t.low)
}

func opposite(value string) string {
	if other, ok := map[string]string{"y": "N", "yes": "No", "true": "FALSE", "t": "F", "1": "0"}[strings.ToLower(value)]; ok {
		return other
	}
	return "no"
}

// rareThirdLevel returns the level that is a rare third beside two common ones, or −1: it has
// two rows at most, and they twenty times as many (heuristic).
func rareThirdLevel(t tails) int {
	if len(t.low) != 3 {
		return -1
	}
	counts := []int{t.low[0].count, t.low[1].count, t.low[2].count}
	rarest := slices.Index(counts, slices.Min(counts))
	slices.Sort(counts)
	if counts[0] > 2 || counts[1] < 20*counts[0] {
		return -1
	}
	return rarest
}

// describeCodes words the values that look like codes for a missing one.
func describeCodes(c table.Column, t tails, role Role) []message.Message {
	found := slices.Concat(t.codes(), t.spikes(c.Values))
	for _, value := range slices.Sorted(maps.Keys(c.Labels)) {
		if missingLabel.MatchString(c.Labels[value]) {
			found = append(found, valueCount{value, countOf(c.Values, value)})
		}
	}
	slices.SortFunc(found, byValue)
	found = slices.DeleteFunc(slices.Compact(found), func(f valueCount) bool { return f.count == 0 })
	if len(found) == 0 || (role == Treatment && len(t.low) > 2) { // choosing the two arms settles that
		return nil
	}
	var shown, flags []string
	for _, f := range found {
		value, label := c.Spell(f.value), ""
		if c.Labels[f.value] != "" {
			label = " (" + spelling.Quote(c.Labels[f.value]) + ")"
		}
		shown, flags = append(shown, fmt.Sprintf("%s%s in %d row(s)", value, label, f.count)), append(flags, c.Name+"="+value)
	}
	low, high := math.Inf(1), math.Inf(-1)
	for _, v := range c.Values {
		if (v < low || v > high) && !slices.ContainsFunc(found, func(f valueCount) bool { return f.value == v }) {
			low, high = min(low, v), max(high, v)
		}
	}
	if low > high {
		return nil
	}
	return []message.Message{message.New("%s has %s, where the rest run from %s to %s. That looks like a code for a missing value, or a slip, and would distort the result. If so, give %s.",
		message.Column(c.Name), strings.Join(shown, " and "), c.Spell(low), c.Spell(high), message.Flag("na", flags...))}
}

func countOf(values []float64, value float64) (count int) {
	for _, v := range values {
		if v == value {
			count++
		}
	}
	return count
}
