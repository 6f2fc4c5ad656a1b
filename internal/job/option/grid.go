package option

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
)

// Grid is a flag that takes numbers and from:to:step ranges, separated by commas.
type Grid struct {
	Values *[]float64
	// MayBeNone lets the word [None] ask for no values.
	MayBeNone bool
	given     bool
}

// None is the word for an empty [Grid].
const None = "none"

// Type implements [pflag.Value].
func (g *Grid) Type() string { return "values" }

// String implements [pflag.Value].
func (g *Grid) String() string {
	return strings.Trim(strings.ReplaceAll(fmt.Sprint(*g.Values), " ", ","), "[]")
}

// Set implements [pflag.Value].
func (g *Grid) Set(text string) error {
	if !g.given {
		*g.Values, g.given = nil, true
	}
	if g.MayBeNone && text == None {
		*g.Values = nil
		return nil
	}
	for item := range strings.SplitSeq(text, ",") {
		var parts []float64
		for part := range strings.SplitSeq(item, ":") {
			v, err := strconv.ParseFloat(strings.TrimSpace(part), 64)
			if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
				return g.noNumber(part)
			}
			parts = append(parts, v)
		}
		steps := 0.0
		switch {
		case len(parts) == 1:
			parts = append(parts, parts[0], 0)
		case len(parts) != 3:
			return fmt.Errorf("the range %q must be from:to:step", item)
		default:
			steps = math.Floor((parts[1]-parts[0])/parts[2] + 1e-9)
		}
		if parts[2] == 0 && steps != 0 || steps < 0 {
			return fmt.Errorf("the step of %q does not lead from its start to its end", item)
		}
		if steps+float64(len(*g.Values)) >= analysis.MaxScenarios {
			return fmt.Errorf("that is over the limit of %d values", analysis.MaxScenarios)
		}
		for k := 0.0; k <= steps; k++ {
			// Rounding makes 0.1 × 3 the 0.3 that was meant.
			if v := math.Round((parts[0]+k*parts[2])*1e12)/1e12 + 0; !slices.Contains(*g.Values, v) {
				*g.Values = append(*g.Values, v)
			}
		}
	}
	return nil
}

func (g *Grid) noNumber(text string) error {
	if g.MayBeNone {
		return fmt.Errorf("%q is not a number; give a list such as 0.5,1, a range such as 0:1:0.25, or %s", text, None)
	}
	return fmt.Errorf("%q is not a number; give a list such as 0,0.5 or a range such as 0:0.9:0.1", text)
}
