package dataset

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/nuisance"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The limits on a data set, and where it is warned of. All but the last are heuristic.
const (
	minArmRows = 5
	// An arm is also warned of with fewer events or non-events, or fewer clusters, than these.
	fewEvents   = 10
	fewClusters = 20
	// Strata are refused if they average under minStratumUnits, and warned of under fewStratumUnits.
	minStratumUnits = 5
	fewStratumUnits = 20
	// MaxLevels bounds a factor.
	MaxLevels = 200
	// maxMagnitude keeps fourth powers, and their sums, within a float64.
	maxMagnitude = 1e60
)

// checker finds what makes a data set unfit, and warns of what makes it shaky.
type checker struct {
	analysis *pb.Analysis
	summary  *pb.DataSummary
	// suspicions are those of the columns as they were read.
	suspicions []message.Message
	warnings   []message.Message
}

func (c *checker) warn(format string, args ...any) {
	c.warnings = append(c.warnings, message.New(format, args...))
}

func (c *checker) check(s *Set) error {
	columns, err := c.checkCovariates(s)
	if err != nil {
		return err
	}
	if s.Cluster != nil {
		c.summary.Clusters = uint64(slices.Max(s.Cluster)) + 1
	}
	complete := s
	if c.summary.RowsIncomplete > 0 {
		complete = s.Subset(func(row int) bool { return !math.IsNaN(s.S[row]) && !math.IsNaN(s.Y[row]) })
	}
	if len(complete.S) == 0 {
		return errors.New("no row has both the post-treatment variable and the outcome")
	}
	if err := c.checkPost(s, complete); err != nil {
		return err
	}
	if err := c.checkSecond(s); err != nil {
		return err
	}
	outcome := complete.Y
	if s.Event == nil {
		err = c.checkOutliers(c.analysis.Outcome, outcome)
	} else {
		outcome, err = c.checkTimes(complete)
	}
	for arm := 0; arm < 2 && err == nil; arm++ {
		c.checkWeights(s, arm)
		err = c.checkArm(complete, outcome, arm, columns)
	}
	c.checkDoubleWeighting(s)
	c.checkOutcomeStrata(complete)
	c.checkLevelsObserved(s)
	return cmp.Or(err, c.checkStrata(s))
}

func (c *checker) checkPost(s, complete *Set) error {
	if len(distinct(complete.S, nil, false, 3)) < 3 {
		return message.Errorf("the post-treatment variable %s takes at most two values, and this method is for a continuous one; "+
			"for a binary one see Jiang, Yang and Ding's multiply robust estimators", message.Column(c.analysis.Post))
	}
	for arm := range 2 {
		if value, ok := s.Constant(arm); ok {
			c.summary.ConstantArm, c.summary.ConstantValue = analysis.ArmName(arm), value
		}
	}
	return c.checkOutliers(c.analysis.Post, complete.S)
}

// checkStrata knows that drawing m units from m keeps (m − 1)/m of the variance. A survey's
// resamples make that good.
func (c *checker) checkStrata(s *Set) error {
	if s.Stratum == nil || s.Weights != nil {
		return nil
	}
	size := float64(cmp.Or(c.summary.Clusters, c.summary.RowsUsed)) / float64(slices.Max(s.Stratum)+1)
	text := message.New("groups of %s hold only %.1f units on average, so resampling within them loses %.0f%% of the variance; "+
		"give small groups, such as matched pairs, to %s", message.Column(c.analysis.StratifyBy), size, 100/size, message.Flag("cluster-by"))
	if size < minStratumUnits {
		return message.Errorf("the %s", text)
	} else if size < fewStratumUnits {
		c.warn("The %s.", text)
	}
	return nil
}

// distinct returns up to most values of x, among the rows of one arm if
// treated is not nil.
func distinct[T comparable](x []T, treated []bool, arm bool, most int) []T {
	var values []T
	for i, v := range x {
		if (treated == nil || treated[i] == arm) && !slices.Contains(values, v) {
			if values = append(values, v); len(values) == most {
				break
			}
		}
	}
	return values
}

// checkArm takes the complete rows.
func (c *checker) checkArm(s *Set, outcome []float64, arm, columns int) error {
	name, treated, rows := analysis.ArmName(arm), arm == 1, 0
	for _, z := range s.Treated {
		if z == treated {
			rows++
		}
	}
	// Four rows beyond the columns, and three clusters below, are heuristic.
	if need := max(minArmRows, columns+4); rows < need {
		var advice message.Message
		if rows >= minArmRows {
			advice = message.New(" for covariates that make %d columns; use fewer", columns)
		} else if rows == 0 && slices.ContainsFunc(slices.Concat(c.summary.Missing, c.summary.MissingKept), func(m *pb.Count) bool { return m.Name == c.analysis.Post }) {
			advice = message.New("; if %s is blank there because it cannot vary, as a dose under placebo, fill in its one value", message.Column(c.analysis.Post))
		}
		return message.Errorf("the %s arm has only %d complete rows, and needs at least %d%s", name, rows, need, advice)
	}
	if rows < analysis.SmallArmRows {
		c.warn("The %s arm has only %d rows. The estimates are rough, and the intervals may be too narrow.", name, rows)
	}
	if c.summary.BinaryOutcome {
		events := 0
		for i, y := range outcome {
			if s.Treated[i] == treated {
				events += int(y)
			}
		}
		if rare := min(events, rows-events); rare < fewEvents {
			c.warn("The outcome has only %d events or non-events in the %s arm. Its model and the intervals are not reliable with so few.", rare, name)
		}
	}
	if s.Cluster != nil {
		switch clusters := len(distinct(s.Cluster, s.Treated, treated, fewClusters)); {
		case clusters < 3:
			return message.Errorf("the %s arm lies in only %d cluster(s) of %s, too few to resample", name, clusters, message.Column(c.analysis.ClusterBy))
		case clusters < fewClusters:
			c.warn("The %s arm lies in only %d clusters, so the intervals may be too narrow.", name, clusters)
		default:
			c.checkClusterSizes(s, arm, rows)
		}
	}
	return nil
}

// checkClusterSizes warns of clusters that are many, but so uneven that they count as few: Kish's
// effective number is under half of fewClusters (heuristic).
func (c *checker) checkClusterSizes(s *Set, arm, rows int) {
	sizes, squares := make([]float64, c.summary.Clusters), 0.0
	for i, cluster := range s.Cluster {
		if s.Treated[i] == (arm == 1) {
			squares += 2*sizes[cluster] + 1
			sizes[cluster]++
		}
	}
	if effective := float64(rows) * float64(rows) / squares; effective < fewClusters/2 {
		c.warn("The %s arm's clusters are so uneven in size that they count as only %.0f, so the intervals may be too narrow.", analysis.ArmName(arm), effective)
	}
}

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

// checkCovariates marks the redundant ones, and counts the others' columns.
func (c *checker) checkCovariates(s *Set) (columns int, err error) {
	s.Redundant = make([]bool, len(s.X))
	for k, x := range s.X {
		name := message.Column(x.Name)
		switch redundant := s.MarkRedundant(k); {
		case !redundant.Empty():
			c.warn("%s", redundant)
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
	var spellings []category
	for code, level := range x.Levels {
		if seen[code] != [2]bool{true, true} {
			oneArmLevels = append(oneArmLevels, level)
		}
		if i := find(spellings, level); i >= 0 {
			c.warn("The factor %s has both %s and %s, which are taken as different levels.", name, spelling.Quote(spellings[i].label), spelling.Quote(level))
		}
		spellings = append(spellings, category{label: level})
	}
	if oneArmLevels != nil {
		c.warn("The factor %s has levels that only one arm holds (%s), so the other arm's models extrapolate there. Consider merging them with others.",
			name, spelling.List(oneArmLevels))
	}
	return nil
}
