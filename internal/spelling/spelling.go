// Package spelling suggests what a user meant by a name that is not known.
package spelling

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the known name that is the fewest edits from name, ignoring
// case, or "" if there are none.
func Nearest(name string, known []string) string {
	best, least := "", 0
	for _, k := range known {
		d := levenshtein.ComputeDistance(strings.ToLower(clip(name)), strings.ToLower(clip(k)))
		if k != "" && (best == "" || d < least) {
			best, least = k, d
		}
	}
	return best
}

func clip(s string) string {
	if runes := []rune(s); len(runes) > 60 {
		return string(runes[:60]) + "…"
	}
	return s
}

// Quote returns a name or a value as it should appear in a message.
func Quote(s string) string { return fmt.Sprintf("%q", clip(s)) }

// Hint returns "; did you mean …?", or "" if nothing is known.
func Hint(name string, known []string) string {
	if nearest := Nearest(name, known); nearest != "" {
		return "; did you mean " + Quote(nearest) + "?"
	}
	return ""
}

// List quotes the first few of some values.
func List(values []string) string {
	const most = 12
	var quoted []string
	for _, v := range values[:min(len(values), most)] {
		quoted = append(quoted, Quote(v))
	}
	if len(values) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(values)-most))
	}
	return strings.Join(quoted, ", ")
}

var (
	plainWord = regexp.MustCompile(`^[\pL\pN_.,:=+/-]+$`)
	plainName = regexp.MustCompile(`^(\pL|\.(\pL|[._]|$))[\pL\pN._]*$`)
)

// Backticked returns a name as R spells it in an expression.
func Backticked(name string) string {
	if plainName.MatchString(name) {
		return name
	}
	return "`" + name + "`"
}

// Shell returns a flag's value as it must be typed in a shell.
func Shell(value string) string {
	if plainWord.MatchString(value) {
		return value
	}
	return "'" + strings.ReplaceAll(value, "'", `'\''`) + "'"
}

// SameAs returns a test of whether another label is the same number, or the same word in any case.
func SameAs(label string) func(other string) bool {
	x, err := strconv.ParseFloat(label, 64)
	if err != nil {
		return func(other string) bool { return other != "" && strings.EqualFold(other, label) }
	}
	return func(other string) bool {
		y, err := strconv.ParseFloat(other, 64)
		return err == nil && x == y
	}
}

// Slip reports whether a name is a known one but for its case and one letter, or two in a long one. A short name never is.
func Slip(name, known string) bool {
	distance := levenshtein.ComputeDistance(strings.ToLower(clip(name)), strings.ToLower(clip(known)))
	return distance <= min(len(known)/3, len(name)/3, 2)
}
