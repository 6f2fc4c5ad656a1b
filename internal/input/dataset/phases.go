package dataset

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// checkDoubleWeighting warns where the weights of the rows with S already add up to all the rows,
// to within half the number that lack it (heuristic).
func (c *checker) checkDoubleWeighting(s *Set) {
	var missingPost, total float64
	for row, w := range s.Weights {
		if math.IsNaN(s.S[row]) {
			missingPost++
		} else {
			total += w
		}
	}
	if rows := float64(len(s.S)); missingPost > toleratedMissingShare*rows && math.Abs(total-rows) < missingPost/2 {
		c.warn("The weights in %s look like two-phase ones: those of the rows with %s add up to %.0f, and there are %.0f rows in all. "+
			"%s would then count the sampling twice, and give a wrong result. If so, leave out one of the two flags.",
			message.Column(c.analysis.SamplingWeights), message.Column(c.analysis.Post), total, rows, message.Flag("missing", "weight"))
	}
}

// checkOutcomeStrata warns of strata that were made from the outcome, as cases and controls
// are: within the arms, they hold most of its variance.
func (c *checker) checkOutcomeStrata(complete *Set) {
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
			"keeping their sizes fixed makes the intervals far too narrow: leave out %s.", message.Column(c.analysis.StratifyBy), 100*share, message.Flag("stratify-by"))
	}
}

// checkLevelsObserved warns of levels of a factor at which an arm has several rows, but none that
// is complete; or has censored rows, and none that is followed to the horizon.
func (c *checker) checkLevelsObserved(s *Set) {
	const minIncomplete = 5 // heuristic
	for _, x := range s.X {
		if x.Levels == nil {
			continue
		}
		incomplete, complete := make([][2]int, len(x.Levels)), make([][2]int, len(x.Levels))
		for row, level := range x.Values {
			early := s.Event != nil && s.Y[row] < c.analysis.Horizon
			arm := analysis.Arm(s.Treated[row])
			switch {
			case math.IsNaN(s.S[row]) || math.IsNaN(s.Y[row]) || (early && !s.Event[row]):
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
