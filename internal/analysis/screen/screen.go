// Package screen looks at a study before any fit. It refuses one that is unfit, and warns of what makes one shaky.
package screen

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
)

// The limits on a data set, and where it is warned of. All but the last are heuristic.
const (
	minArmRows = 5
	// An arm is also warned of with fewer events or non-events, or fewer clusters, than these.
	fewEvents   = 10
	fewClusters = 20
	// A small cluster trial has intervals of its own, which cover from trialClusters in each arm.
	trialClusters = 6
	// Strata are refused if they average under minStratumUnits, and warned of under fewStratumUnits.
	minStratumUnits = 5
	fewStratumUnits = 20
	// MaxLevels bounds a factor.
	MaxLevels = 200
	// maxMagnitude keeps fourth powers, and their sums, within a float64.
	maxMagnitude = 1e60
)

// Study is what the checks must know beside the set.
type Study struct {
	Posts analysis.Variables
	// These name the columns in messages.
	Outcome, Cluster, Stratum, Weights string

	Horizon       float64
	BinaryOutcome bool
	// Survivors says that the outcome exists only where S is not 0, and has a stand-in elsewhere.
	Survivors bool
	// PostHadBlanks says that S was missing in some rows, which may have been dropped.
	PostHadBlanks bool
}

// Findings are those of a study that is fit.
type Findings struct {
	Warnings []message.Message
	// For a time: the rows with the event by the horizon, those with a competing one, and those censored before it.
	Events, Competing, Censored uint64
}

type checker struct {
	Study
	Findings
}

func (c *checker) warn(format string, args ...any) {
	c.Warnings = append(c.Warnings, message.New(format, args...))
}

// Run checks a set that is no stack, and marks its redundant covariates.
func Run(s *analysis.Set, study Study) (Findings, error) {
	c := &checker{Study: study}
	err := c.check(s)
	return c.Findings, err
}

func (c *checker) check(s *analysis.Set) error {
	columns, err := c.checkCovariates(s)
	if err != nil {
		return err
	}
	complete := s
	if slices.ContainsFunc(append(s.Posts(), s.Y), func(values []float64) bool { return slices.ContainsFunc(values, math.IsNaN) }) {
		complete = s.Subset(func(row int) bool { return !s.LacksPost(row) && !math.IsNaN(s.Y[row]) })
	}
	if len(complete.S) == 0 {
		return errors.New("no row has both the post-treatment variable and the outcome")
	}
	if err := c.checkPost(complete); err != nil {
		return err
	}
	if err := c.checkSecond(complete); err != nil {
		return err
	}
	if c.Survivors { // S varies, so there are some
		all := complete
		complete = all.Subset(func(row int) bool { return all.S[row] != 0 })
	}
	outcome := complete.Y
	if s.Event == nil {
		err = c.checkOutcome(outcome)
	} else {
		outcome, err = c.checkTimes(s, complete)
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
func (c *checker) checkArm(s *analysis.Set, outcome []float64, arm, columns int) error {
	name, treated, rows := analysis.ArmName(arm), arm == 1, 0
	for _, z := range s.Treated {
		if z == treated {
			rows++
		}
	}
	counted, completeRows := "rows", "complete rows"
	if c.Survivors {
		counted, completeRows = "survivors", "survivors with an outcome"
	}
	// Four rows beyond the columns, and three clusters below, are heuristic.
	if need := max(minArmRows, columns+4); rows < need {
		var advice message.Message
		if rows >= minArmRows {
			advice = message.New(" for covariates that make %d columns; use fewer", columns)
		} else if rows == 0 && c.PostHadBlanks && !c.Survivors {
			advice = message.New("; if %s is blank there because it cannot vary, as a dose under placebo, fill in its one value", message.Column(c.Posts[0].Column))
		}
		return message.Errorf("the %s arm has only %d %s, and needs at least %d%s", name, rows, completeRows, need, advice)
	}
	if rows < analysis.SmallArmRows {
		c.warn("The %s arm has only %d %s. The estimates are rough, and the intervals may be too narrow.", name, rows, counted)
	}
	if c.BinaryOutcome {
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
			return message.Errorf("the %s arm lies in only %d cluster(s) of %s, too few to resample", name, clusters, message.Column(c.Cluster))
		case s.ClusterTrial() && s.Stratum == nil && math.Round(s.EffectiveClusters(arm)) >= trialClusters: // its intervals allow for them
		case clusters < fewClusters:
			c.warn("The %s arm lies in only %d clusters, so the intervals may be too narrow.", name, clusters)
		default:
			c.checkClusterSizes(s, arm)
		}
	}
	return nil
}
