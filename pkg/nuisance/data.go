package nuisance

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Data is a study, one element a row. Nothing in it may be missing, but see
// [Options.KeepMissing]. It must not change while a [Model] made from it is in use.
type Data struct {
	Treated []bool
	S       []float64 // the post-treatment variable; it may be constant in one arm
	Y       []float64 // the outcome; one that takes only 0 and 1 is modelled as binary
	X       []Covariate
	// Cluster, if not nil, numbers the clusters from 0. Cross-validation then
	// leaves out a row's whole cluster.
	Cluster []int32

	// Weights, if not nil, are sampling weights. They multiply a row in every fit and every
	// sum. They are not numbers of copies, and their scale does not matter.
	Weights []float64
	// Stratum, if not nil, numbers the strata within which a weighted sample's units were drawn.
	Stratum []int32
	// StratumUnits, if not nil, makes a weighted sample a domain of a larger one. It has the number of units that were drawn
	// in each stratum, or in the whole if there are no strata. Those that have no row here still count in every variance.
	StratumUnits []int
	// Propensity, if not nil, has each row's known probability of treatment.
	Propensity []float64
	// Event, if not nil, makes Y a time: that of an event where it is true, and of censoring
	// where it is not. The outcome is then [Options.Summary] at [Options.Horizon].
	Event []bool
	// Competing, if not nil, marks the times that ended in a competing event instead. After one the event cannot come, so
	// it is no censoring, and [Risk] is the cumulative incidence.
	Competing []bool

	// T, if not nil, is a second post-treatment variable, which comes after S. Its law is given S
	// and the covariates, and the mean outcome is given both. Such a study may not have the
	// kernel density.
	T []float64
}

// Covariate is a variable measured before treatment.
type Covariate struct {
	Name   string
	Values []float64
	// Levels, if not nil, makes this a factor whose Values index Levels.
	Levels []string
}

// Unit returns the number of a row's cluster, or else of the row.
func (d Data) Unit(row int) int { return sample.Units{Cluster: d.Cluster}.Of(row) }

// Units returns the number of clusters, or else of rows.
func (d Data) Units() int {
	if d.Cluster == nil {
		return len(d.S)
	}
	return d.units().Count()
}

// Folds deals the rows, or the clusters, into so many folds at random, each arm
// evenly, and returns each row's fold.
func (d Data) Folds(count int, random *rand.Rand) []uint8 { return d.units().Folds(count, random) }

func (d Data) units() sample.Units { return sample.Units{Treated: d.Treated, Cluster: d.Cluster} }

// Constant reports whether S takes one value throughout an arm, and gives that value.
// The arm's law is then a point, and no copula has any bearing.
func (d Data) Constant(arm int) (value float64, ok bool) {
	return sample.ConstantIn(arm, d.Treated, d.S)
}

// SecondConstant is [Data.Constant] for T. It reports false if there is none.
func (d Data) SecondConstant(arm int) (value float64, ok bool) {
	return sample.ConstantIn(arm, d.Treated, d.T)
}

// EffectiveRows returns Kish's effective sample size, (Σw)²/Σw².
func EffectiveRows(weights []float64) float64 { return sample.EffectiveRows(weights) }

// study returns the data as the parts take them, given the outcome.
func (d Data) study(outcome []float64) sample.Study {
	s := sample.Study{Units: d.units(), S: d.S, T: d.T, Y: d.Y, Outcome: outcome, Weights: d.Weights}
	for _, x := range d.X {
		s.X = append(s.X, sample.Covariate(x))
	}
	return s
}

func checkColumn(name string, x []float64, rows int) error {
	if len(x) != rows {
		return fmt.Errorf("%s has %d values for %d rows", name, len(x), rows)
	}
	if !sample.Finite(x) {
		return fmt.Errorf("%s has values that are not finite numbers", name)
	}
	return nil
}

// Check finds what [New] would refuse in the columns themselves. keepMissing is [Options.KeepMissing].
func (d Data) Check(keepMissing bool) error {
	n, s, t, y := len(d.Treated), d.S, d.T, d.Y
	if keepMissing {
		s, t, y = sample.Filled(s, 0), sample.Filled(t, 0), sample.Filled(y, 0)
	}
	err := errors.Join(checkColumn("S", s, n), checkColumn("Y", y, n), d.checkUnits(), d.checkWeights(), d.checkPropensity(), d.checkEvents())
	for _, x := range d.X {
		err = errors.Join(err, checkColumn(x.Name, x.Values, n))
		outside := func(v float64) bool { return v != math.Floor(v) || v < 0 || v >= float64(len(x.Levels)) }
		if x.Levels != nil && slices.ContainsFunc(x.Values, outside) {
			err = errors.Join(err, fmt.Errorf("the factor %s has a value that is not one of its levels", x.Name))
		}
	}
	if d.T != nil {
		err = errors.Join(err, checkColumn("T", t, n))
	}
	return err
}

func (d Data) checkPropensity() error {
	if d.Propensity == nil {
		return nil
	}
	if row := slices.IndexFunc(d.Propensity, func(p float64) bool { return !(p > 0 && p < 1) }); row >= 0 {
		return fmt.Errorf("a known propensity must lie between 0 and 1, but Propensity[%d] is %g", row, d.Propensity[row])
	}
	return checkColumn("Propensity", d.Propensity, len(d.Treated))
}

func (d Data) checkUnits() error {
	n := len(d.Treated)
	if d.Cluster != nil && len(d.Cluster) != n {
		return fmt.Errorf("there are %d cluster numbers for %d rows", len(d.Cluster), n)
	}
	if row := slices.IndexFunc(d.Cluster, func(c int32) bool { return c < 0 }); row >= 0 {
		return fmt.Errorf("clusters are numbered from 0, but Cluster[%d] is %d", row, d.Cluster[row])
	}
	if d.Stratum != nil && (len(d.Stratum) != n || slices.ContainsFunc(d.Stratum, func(h int32) bool { return h < 0 || int(h) >= n })) {
		return errors.New("strata need one number for each row, from 0 and below the number of rows")
	}
	if d.StratumUnits != nil && n > 0 {
		return d.checkDomain()
	}
	return nil
}

func (d Data) checkDomain() error {
	if d.Weights == nil {
		return errors.New("StratumUnits is for a sample that has weights")
	}
	left, seen := slices.Clone(d.StratumUnits), make([]bool, d.units().Count())
	for row := range d.Treated {
		stratum := 0
		if d.Stratum != nil {
			stratum = int(d.Stratum[row])
		}
		if stratum >= len(left) {
			return fmt.Errorf("StratumUnits has no number for stratum %d", stratum)
		}
		if !seen[d.Unit(row)] {
			seen[d.Unit(row)] = true
			left[stratum]--
		}
	}
	if stratum := slices.IndexFunc(left, func(units int) bool { return units < 0 }); stratum >= 0 {
		return fmt.Errorf("stratum %d has rows in more units than the %d of StratumUnits", stratum, d.StratumUnits[stratum])
	}
	return nil
}

func (d Data) checkWeights() error {
	if d.Weights == nil {
		return nil
	}
	if err := checkColumn("the sampling weight", d.Weights, len(d.Treated)); err != nil {
		return err
	}
	if len(d.Weights) == 0 || slices.Min(d.Weights) < 0 || slices.Max(d.Weights) == 0 {
		return errors.New("sampling weights must not be negative, nor all zero")
	}
	return nil
}
