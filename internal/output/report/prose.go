package report

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/strataboot/strataboot/internal/output/result"
)

func quoted(text string) string { return "“" + text + "”" }

// capital starts a sentence or a heading with one. It leaves a word such as "mRNA" as it is.
func capital(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	rest, _, _ := strings.Cut(text[size:], " ")
	if first >= utf8.RuneSelf || rest != strings.ToLower(rest) {
		return text
	}
	return string(unicode.ToUpper(first)) + text[size:]
}

// bare takes the article from a label, so that it can follow "their" or "the same".
func bare(label string) string { return strings.TrimPrefix(label, "the ") }

// listed joins some phrases as "a, b and c".
func listed(phrases []string) string {
	if len(phrases) < 2 {
		return strings.Join(phrases, "")
	}
	return strings.Join(phrases[:len(phrases)-1], ", ") + " and " + phrases[len(phrases)-1]
}

// roundedForProse rounds to the second digit of a standard error.
func roundedForProse(v, stdError result.Number) string { return rounded(v, 10*stdError) }

// suffix is the unit that follows a row's estimate.
func (v view) suffix(e result.Estimate) string {
	unit := v.UnitOf(e)
	if unit == result.PercentagePoints {
		return " " + unit
	}
	return unit
}

// roundedLike rounds a value for prose as a row's estimate is.
func (v view) roundedLike(e result.Estimate, value result.Number) string {
	unit, _ := v.SteadyError(e)
	return roundedForProse(value, unit)
}

// limits spells a row's interval as "1.2 to 3.4".
func (v view) limits(e result.Estimate) string {
	_, low, high := v.Interval(e)
	return v.limit(e, low) + " to " + v.limit(e, high)
}

// limit rounds one, but with up to two more digits if its sign would otherwise be lost.
func (v view) limit(e result.Estimate, value result.Number) string {
	unit, _ := v.SteadyError(e)
	for range 2 {
		if value != 0 && strings.Trim(roundedForProse(value, unit), "0.") == "" {
			unit /= 10
		}
	}
	return roundedForProse(value, unit)
}

// amount spells a row's estimate, with no unit.
func (v view) amount(e result.Estimate) string { return v.roundedLike(e, e.Estimate) }

// withInterval gives a row's estimate in full, as the first of a passage.
func (v view) withInterval(e result.Estimate) string {
	return fmt.Sprintf("%s%s (%s interval %s)", v.amount(e), v.suffix(e), percent(v.Spec.Value.Level), v.limits(e))
}

// withLimits gives a later one.
func (v view) withLimits(e result.Estimate) string {
	return fmt.Sprintf("%s%s (%s)", v.amount(e), v.suffix(e), v.limits(e))
}

// treatmentInProse takes the user's label to name the treatment itself.
func (v view) treatmentInProse() string {
	spec := v.Spec.Value
	if v.Labelled(spec.Treatment) {
		return v.NameAt(spec.Treatment, spec.Treated)
	}
	return fmt.Sprintf("the treatment (%s = %s)", v.InProse(spec.Treatment), spec.Treated)
}

func (v view) outcomeInProse() string {
	spec := v.Spec.Value
	switch {
	case spec.Status != "" || v.Labelled(spec.Outcome):
		return v.Words.Outcome
	case v.Data.Value.BinaryOutcome:
		return fmt.Sprintf("the probability that %s is %s", v.InProse(spec.Outcome), spec.Event)
	}
	return v.InProse(spec.Outcome)
}

// outcomeNoun is the outcome as each row has it. That is no column where it is made of a time.
func (v view) outcomeNoun() string {
	if v.Spec.Value.Status != "" {
		return "the outcome"
	}
	return v.InProse(v.Spec.Value.Outcome)
}

func (v view) postsInProse() (names []string) {
	for _, column := range v.Settings.Posts.Columns() {
		names = append(names, v.InProse(column))
	}
	return names
}

// perStep says for how much of a potential value its slope is given.
func (v view) perStep(e result.Estimate) string {
	if step := v.Step(e.Target, e.Term); step != 1 {
		return "per " + result.SpellStep(step) + " units"
	}
	return "per unit"
}
