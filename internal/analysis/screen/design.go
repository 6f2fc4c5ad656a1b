package screen

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// checkDoubleWeighting warns where the weights of the rows with S already add up to all the rows,
// to within half the number that lack it (heuristic).
func (c *checker) checkDoubleWeighting(s *analysis.Set) {
	const leastMissingShare = 0.05 // heuristic
	var missingPost, total float64
	for row, w := range s.Weights {
		if s.LacksPost(row) {
			missingPost++
		} else {
			total += w
		}
	}
	if rows := float64(len(s.S)); missingPost > leastMissingShare*rows && math.Abs(total-rows) < missingPost/2 {
		c.warn("The weights in %s look like two-phase ones: those of the rows with %s add up to %.0f, and there are %.0f rows in all. "+
			"%s would then count the sampling twice, and give a wrong result. If so, leave out one of the two flags.",
			message.Column(c.Weights), message.Column(c.Posts[0].Column), total, rows, message.Flag("missing", "weight"))
	}
}

// checkOutcomeStrata warns of strata that were made from the outcome, as cases and controls
// are: within the arms, they hold most of its variance.
func (c *checker) checkOutcomeStrata(complete *analysis.Set) {
	const maxVarianceShare = 0.6 // heuristic
	if complete.Stratum == nil {
		return
	}
	outcome := complete.Y
	if complete.Event != nil {
		outcome = make([]float64, len(outcome))
		for row, event := range complete.Event {
			if event {
				outcome[row] = 1
			}
		}
	}
	// within returns the outcome's pooled variance in the cells of arm and stratum, or of arm alone.
	within := func(byStratum int) float64 {
		cells := 2 * (1 + byStratum*int(slices.Max(complete.Stratum)))
		counts, means, squares, freedom := make([]float64, cells), make([]float64, cells), 0.0, 0.0
		for row, y := range outcome {
			k := 2*byStratum*int(complete.Stratum[row]) + analysis.Arm(complete.Treated[row])
			step := y - means[k]
			freedom, counts[k] = freedom+min(counts[k], 1), counts[k]+1
			means[k] += step / counts[k]
			squares += step * (y - means[k])
		}
		return squares / freedom
	}
	if share := 1 - within(1)/within(0); share > maxVarianceShare {
		c.warn("The strata of %s hold %.0f%% of the outcome's variance. If they were made from the outcome, as in a two-phase study, "+
			"keeping their sizes fixed makes the intervals far too narrow: leave out %s.", message.Column(c.Stratum), 100*share, message.Flag("stratify-by"))
	}
}

// checkLevelsObserved warns of levels of a factor at which an arm has several rows, but none that
// is complete; or has censored rows, and none that is followed to the horizon.
func (c *checker) checkLevelsObserved(s *analysis.Set) {
	const minIncomplete = 5 // heuristic
	for _, x := range s.X {
		if x.Levels == nil {
			continue
		}
		incomplete, complete := make([][2]int, len(x.Levels)), make([][2]int, len(x.Levels))
		for row, level := range x.Values {
			early := s.Event != nil && s.Y[row] < c.Horizon
			arm := analysis.Arm(s.Treated[row])
			switch {
			case c.Survivors && s.S[row] == 0:
			case s.LacksPost(row) || math.IsNaN(s.Y[row]) || (early && statusOf(s, row) == censored):
				incomplete[int(level)][arm]++
			case !early:
				complete[int(level)][arm]++
			}
		}
		var unseen []string
		for code, level := range x.Levels {
			if (incomplete[code][0] >= minIncomplete && complete[code][0] == 0) || (incomplete[code][1] >= minIncomplete && complete[code][1] == 0) {
				unseen = append(unseen, level)
			}
		}
		lack := "is complete"
		if s.Event != nil {
			lack = "is complete and followed to the horizon"
		}
		if unseen != nil {
			c.warn("The factor %s has levels (%s) at which no row of an arm %s, so nothing stands for the rest, and the result may be far off. "+
				"Merge those levels with others, or leave their rows out.", message.Column(x.Name), spelling.List(unseen), lack)
		}
	}
}

// An arm's weights are warned of if they leave it under minEffectiveShare of its rows, or if one
// of manyRows or more carries over maxWeightShare of them. These are heuristic.
const (
	minEffectiveShare = 0.2
	maxWeightShare    = 0.1
	manyRows          = 100
)

func (c *checker) checkWeights(s *analysis.Set, arm int) {
	var weights []float64
	for row, w := range s.Weights {
		if s.Treated[row] == (arm == 1) {
			weights = append(weights, w)
		}
	}
	if weights == nil {
		return
	}
	largest, total := slices.Max(weights), 0.0
	for _, w := range weights {
		total += w / largest
	}
	rows, effective := float64(len(weights)), nuisance.EffectiveRows(weights)
	if effective < minEffectiveShare*rows || (rows >= analysis.SmallArmRows && effective < analysis.SmallArmRows/2) || (rows >= manyRows && 1/total > maxWeightShare) {
		c.warn("The sampling weights in %s are very uneven: the %d %s rows count as %.0f, and the heaviest, of weight %g, carries %.2g%% of them. "+
			"The intervals may be too narrow. Check the largest weights, and consider trimming them.",
			message.Column(c.Weights), len(weights), analysis.ArmName(arm), effective, largest, 100/total)
	}
}

// checkStrata knows that drawing m units from m keeps (m − 1)/m of the variance. A survey's
// resamples make that good.
func (c *checker) checkStrata(s *analysis.Set) error {
	if s.Stratum == nil {
		return nil
	}
	if s.Weights != nil {
		if slices.Max(s.UnitsWithRows()) == 1 {
			c.warn("No stratum of %s has rows in more than one sampling unit, which leaves no degrees of freedom. The intervals take one, and are very wide.", message.Column(c.Stratum))
		}
		return nil
	}
	size := float64(s.Units()) / float64(slices.Max(s.Stratum)+1)
	text := message.New("groups of %s hold only %.1f units on average, so resampling within them loses %.0f%% of the variance; "+
		"give small groups, such as matched pairs, to %s", message.Column(c.Stratum), size, 100/size, message.Flag("cluster-by"))
	if size < minStratumUnits {
		return message.Errorf("the %s", text)
	} else if size < fewStratumUnits {
		c.warn("The %s.", text)
	}
	return nil
}

// checkClusterSizes warns of clusters that are many, but so uneven that they count as few: Kish's
// effective number is under half of fewClusters (heuristic).
func (c *checker) checkClusterSizes(s *analysis.Set, arm int) {
	if effective := s.EffectiveClusters(arm); effective < fewClusters/2 {
		c.warn("The %s arm's clusters are so uneven in size that they count as only %.0f, so the intervals may be too narrow.", analysis.ArmName(arm), effective)
	}
}
