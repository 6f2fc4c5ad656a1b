package table

import (
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/strataboot/strataboot/internal/message"
)

// The rules of --beyond-limit, beside a number.
const (
	atLimit   = "limit"
	halfLimit = "half"
)

var (
	boundedCell = regexp.MustCompile(`^(?:([<≤＜]=?|(?i:less than|below))|[>≥＞]=?|(?i:greater than|more than|above)) *(.+)$`)
	belowWord   = regexp.MustCompile(`(?i)^((<|below) *(L?LO[DQ]|M?DL|RL|(the )?(detection )?limit)|BLQ|BQL|BLO[DQ]|BDL|BLLOQ|L?LO[DQ]|N\.?D\.?|TND|(target )?not detect(ed|able)|non-?detect(ed|able)?|undetect(ed|able))$`)
	aboveWord   = regexp.MustCompile(`(?i)^((>|above) *(U?LO[DQ]|(the )?limit)|ALQ|AQL|ULOQ|TNTC)$`)
)

// bound is a cell that says only that a value lies beyond an assay's limit.
type bound struct {
	below bool
	limit float64 // NaN if the cell does not give it
}

func parseBound(cell string, mark form) (b bound, ok bool) {
	if parts := boundedCell.FindStringSubmatch(cell); parts != nil {
		if v, f := parseNumber(parts[2]); f != notNumber && !math.IsInf(v, 0) {
			return bound{parts[1] != "", underMark(v, f, mark)}, true
		}
	}
	below := belowWord.MatchString(cell)
	return bound{below, math.NaN()}, below || aboveWord.MatchString(cell)
}

// readLimits gives such cells their values, or refuses a column that needs a rule for them.
// A column with few numbers may be categories, such as 0, 1, 2 and >2.
func (s *columnScan) readLimits(mark form, kind Kind) error {
	const measured = 4 // different numbers, from which a column is taken for a measurement (heuristic)
	if s.limit == "" && ((kind == Loose && s.out.Numerals < ManyNumerals) || (s.out.Numerals < measured && kind != Numbers)) {
		return nil
	}
	var sides [2]int // the cells above, and below
	var first, noLimit occurrence
	for _, code := range slices.Backward(s.nonNumeric) {
		b, ok := parseBound(s.words[code].text, mark)
		if !ok {
			continue
		}
		first = s.words[code]
		if math.IsNaN(b.limit) {
			noLimit = first
		}
		sides[map[bool]int{true: 1}[b.below]] += s.counts[code]
	}
	given, err := strconv.ParseFloat(s.limit, 64)
	flag := func(how string) message.Message { return message.Flag("beyond-limit", s.Name+"="+how) }
	switch number := err == nil; {
	case first.line == 0 || (s.limit == "" && s.out.Numerals < ManyNumerals && len(s.nonNumeric) > measured):
		return nil
	case s.limit == "" && noLimit.line == 0:
		return s.errorAt(first, "is not a number: it marks a detection limit, as %d cells do. Leaving them out would bias the result; "+
			"give them a value with %s (half of a lower limit), %s or %s", sides[0]+sides[1], flag(halfLimit), flag(atLimit), flag("NUMBER"))
	case !number && noLimit.line != 0:
		return s.errorAt(noLimit, "is not a number: it marks a detection limit, and does not say which. Leaving such cells out would bias the result; "+
			"give them a value with %s", message.Flag("recode", s.Name+":"+noLimit.text+"=NUMBER"))
	case number && sides[0] > 0 && sides[1] > 0:
		return s.errorAt(first, "is one of some cells below a limit and some above one, so no one number suits them; use %s, or %s for each", flag(atLimit), message.Flag("recode"))
	}
	s.resolve(func(word string) (float64, bool) {
		b, ok := parseBound(word, mark)
		switch {
		case err == nil:
			return given, ok
		case s.limit == halfLimit && b.below:
			return b.limit / 2, ok
		}
		return b.limit, ok
	})
	return nil
}
