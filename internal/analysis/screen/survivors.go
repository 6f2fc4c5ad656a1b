package screen

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/message"
)

// Varies reports whether a column has several values that are not missing.
func Varies(values []float64) bool {
	first := slices.IndexFunc(values, func(v float64) bool { return !math.IsNaN(v) })
	return first >= 0 && slices.ContainsFunc(values[first:], func(v float64) bool { return v != values[first] && !math.IsNaN(v) })
}

// IgnoredOutcomes is the warning of an outcome that varies among those who are said to have none.
func IgnoredOutcomes(outcome, post string) message.Message {
	return message.New("The outcome %s has values that vary where %s is 0, and %s ignores them. If they are real outcomes, leave that out; "+
		"if 0 marks the survivors, reverse %s.", message.Column(outcome), message.Column(post), message.Switch("survivors"), message.Column(post))
}
