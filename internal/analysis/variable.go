package analysis

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Variable is a post-treatment variable.
type Variable struct {
	Column string
	// Letter names its potential values, as in s1 and s0.
	Letter string
	// Copula is the axis of the parameter that joins those.
	Copula Axis
}

// Variables are those of an analysis, in the order in which they come.
type Variables []Variable

// NewVariables takes the first's column, and the second's unless that is empty.
func NewVariables(first, second string) Variables {
	if second == "" {
		return Variables{{first, "s", Rho}}
	}
	return Variables{{first, "s", Rho}, {second, "t", Rho2}}
}

// Mean returns the term of its mean, as in "E(S)".
func (v Variable) Mean() string { return "E(" + strings.ToUpper(v.Letter) + ")" }

// Each returns a text for each variable, joined by a separator.
func (list Variables) Each(separator string, text func(Variable) string) string {
	var parts []string
	for _, v := range list {
		parts = append(parts, text(v))
	}
	return strings.Join(parts, separator)
}

// Tuple is Each in brackets, as in "(rho, rho2)"; but one text has none.
func (list Variables) Tuple(text func(Variable) string) string {
	if len(list) == 1 {
		return text(list[0])
	}
	return "(" + list.Each(", ", text) + ")"
}

// WithValues spells each column with its value, in a format for the two.
func (list Variables) WithValues(values []float64, format string) string {
	var parts []string
	for k, v := range list {
		parts = append(parts, fmt.Sprintf(format, v.Column, values[k]))
	}
	return strings.Join(parts, " and ")
}

// Columns returns their names in the data.
func (list Variables) Columns() (columns []string) {
	for _, v := range list {
		columns = append(columns, v.Column)
	}
	return columns
}

// DefaultModel returns the working model that is linear in every potential value.
func (list Variables) DefaultModel() string {
	return list.Each(" + ", func(v Variable) string { return v.Letter + "1 + " + v.Letter + "0" })
}

// Diagonal returns the start of the terms of the effect where the treatment changes none of them, as in "s1=s0: ".
func (list Variables) Diagonal() string {
	return list.Each(", ", func(v Variable) string { return v.Letter + "1=" + v.Letter + "0" }) + ": "
}

// PotentialValues names those of a stratum: each variable's, by arm.
func (s *Settings) PotentialValues() (names []string) {
	for _, v := range s.Posts {
		names = append(names, v.Letter+"0", v.Letter+"1")
	}
	return names
}

// leastVarying is the number of an arm's rows that must differ from its commonest S for a slope in it. With
// fewer, over 1% of the resamples have none.
const leastVarying = 5

// BarelyVaries reports whether S differs from one value in some of an arm's rows, but in too few for a slope.
func BarelyVaries(data nuisance.Data, arm int) bool {
	counts, rows, most := map[float64]int{}, 0, 0
	for row, s := range data.S {
		if Arm(data.Treated[row]) != arm || math.IsNaN(s) {
			continue
		}
		counts[s]++
		rows, most = rows+1, max(most, counts[s])
		if rows-most >= leastVarying {
			return false
		}
	}
	return most < rows && 2*most > rows
}

// ModelOfVarying returns the default working model, without the potential values that are constant; and for one variable
// under a density that keeps ties, without one that barely varies.
func (list Variables) ModelOfVarying(data nuisance.Data, density nuisance.Density) string {
	keepsTies := len(list) == 1 && (density == nuisance.Auto || density == nuisance.Ordinal)
	var terms []string
	for k, v := range list {
		for _, arm := range []int{1, 0} {
			if _, constant := ConstantIn(data, k, arm); !constant && (!keepsTies || !BarelyVaries(data, arm)) {
				terms = append(terms, fmt.Sprintf("%s%d", v.Letter, arm))
			}
		}
	}
	return cmp.Or(strings.Join(terms, " + "), "1")
}

// SettleCopulas gives a variable that is constant in an arm only independence, since its copula has no bearing.
// If every variable is, that becomes the family too.
func (list Variables) SettleCopulas(data nuisance.Data, family copula.Family, grid Grid) (copula.Family, Grid) {
	var moot []Axis
	for k, v := range list {
		_, inControl := ConstantIn(data, k, 0)
		if _, inTreated := ConstantIn(data, k, 1); inControl || inTreated {
			moot = append(moot, v.Copula)
		}
	}
	if len(moot) == len(list) {
		family = copula.Independent
	}
	for _, axis := range moot {
		grid[axis] = []float64{family.Independence()}
	}
	return family, grid
}

// OneSided returns the arm in which every post-treatment variable is constant, with their values; or nil values if there is none.
func (s *Set) OneSided() (arm int, values []float64) {
	for arm := range 2 {
		values = nil
		for k := range s.Posts() {
			if value, constant := ConstantIn(s.Data, k, arm); constant {
				values = append(values, value)
			}
		}
		if len(values) == len(s.Posts()) {
			return arm, values
		}
	}
	return 0, nil
}

// leastConstant is the number of rows that must show a constant before the others are given it (heuristic).
const leastConstant = 10

// FillConstants gives a variable that is constant in an arm that value in the arm's rows that lack it: an assay there
// would have shown nothing new. It does not change the columns that the set had.
func (s *Set) FillConstants() {
	for k, values := range s.Posts() {
		for arm := range 2 {
			value, constant := ConstantIn(s.Data, k, arm)
			if !constant || !slices.ContainsFunc(values, math.IsNaN) {
				continue
			}
			filled, shown := slices.Clone(values), 0
			for row, v := range values {
				if Arm(s.Treated[row]) != arm {
					continue
				}
				filled[row] = value
				if !math.IsNaN(v) {
					shown++
				}
			}
			if shown >= leastConstant {
				*columnsOf(&s.Data)[k] = filled
			}
		}
	}
}
