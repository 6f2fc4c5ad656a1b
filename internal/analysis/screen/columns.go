package screen

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// checkOutliers warns of one value that carries over half of a column's variance, in at most a
// twentieth of its rows (heuristic).
func (c *checker) checkOutliers(name string, x []float64) error {
	var mean, squares, farthest float64
	for _, v := range x {
		mean += v / float64(len(x))
	}
	farthest = mean
	for _, v := range x {
		squares += (v - mean) * (v - mean)
		if math.Abs(v-mean) > math.Abs(farthest-mean) {
			farthest = v
		}
	}
	gap := math.Abs(farthest - mean)
	if !(math.Abs(farthest) < maxMagnitude) || (gap < 1/maxMagnitude && gap > 0) {
		return message.Errorf("%s has values near %g, too extreme to compute with; rescale it", message.Column(name), farthest)
	}
	copies := 0.0
	for _, v := range x {
		if v == farthest {
			copies++
		}
	}
	share := copies * gap * gap / squares
	if len(x) >= analysis.SmallArmRows && share > 0.5 && copies <= max(1, float64(len(x))/20) && len(distinct(x, nil, false, 3)) > 2 {
		c.warn("One value of %s, %g, is an outlier that carries %.0f%% of its variance, and the result rests on it. "+
			"Check it; if it is a code for a missing value, add it to %s; or transform the column, as asinh(x) does.",
			message.Column(name), farthest, 100*share, message.Flag("na"))
	}
	return nil
}

func (c *checker) checkOutcome(y []float64) error {
	if len(distinct(y, nil, false, 2)) == 1 {
		return message.Errorf("the outcome %s is constant: it is %g in every complete row, so there is no effect to estimate", message.Column(c.Outcome), y[0])
	}
	return c.checkOutliers(c.Outcome, y)
}

// checkCovariates marks the redundant ones, and counts the others' columns.
func (c *checker) checkCovariates(s *analysis.Set) (columns int, err error) {
	s.Redundant = make([]bool, len(s.X))
	for k, x := range s.X {
		name := message.Column(x.Name)
		duplicate := slices.IndexFunc(s.X[:k], func(u nuisance.Covariate) bool {
			return (u.Levels == nil) == (x.Levels == nil) && slices.Equal(u.Values, x.Values)
		})
		switch {
		case len(distinct(x.Values, nil, false, 2)) == 1:
			s.Redundant[k] = true
			c.warn("The covariate %s is constant, and is left out.", name)
		case duplicate >= 0:
			s.Redundant[k] = true
			c.warn("The covariate %s duplicates %s, and is left out.", name, message.Column(s.X[duplicate].Name))
		case slices.ContainsFunc(append(s.Posts(), s.Y), func(values []float64) bool { return slices.Equal(x.Values, values) }):
			return 0, message.Errorf("the covariate %s is a copy of the outcome or of the post-treatment variable", name)
		case x.Levels == nil:
			columns++
			err = c.checkOutliers(x.Name, x.Values)
		default:
			columns += len(x.Levels) - 1
			err = c.checkFactor(x, s.Treated)
		}
		if err != nil {
			return 0, err
		}
	}
	return columns, nil
}

func (c *checker) checkFactor(x nuisance.Covariate, treated []bool) error {
	name := message.Column(x.Name)
	// A level for every three rows or fewer suggests an id (heuristic).
	if levels := len(x.Levels); levels > MaxLevels || levels > max(len(treated)/3, 2) {
		return message.Errorf("the factor %s has %d levels in %d rows (%s), so it looks like an id, a date or free text; "+
			"leave it out, group its levels, or give it to %s", name, levels, len(treated), spelling.List(x.Levels[:3]), message.Flag("cluster-by"))
	}
	seen := make([][2]bool, len(x.Levels))
	for i, v := range x.Values {
		if treated[i] {
			seen[int(v)][1] = true
		} else {
			seen[int(v)][0] = true
		}
	}
	var oneArmLevels []string
	for code, level := range x.Levels {
		if seen[code] != [2]bool{true, true} {
			oneArmLevels = append(oneArmLevels, level)
		}
		if i := slices.IndexFunc(x.Levels[:code], spelling.SameAs(level)); i >= 0 {
			c.warn("The factor %s has both %s and %s, which are taken as different levels.", name, spelling.Quote(x.Levels[i]), spelling.Quote(level))
		}
	}
	if oneArmLevels != nil {
		c.warn("The factor %s has levels that only one arm holds (%s), so the other arm's models extrapolate there. Consider merging them with others.",
			name, spelling.List(oneArmLevels))
	}
	return nil
}
