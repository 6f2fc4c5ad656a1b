package nuisance

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/learn"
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
	// Event, if not nil, makes Y a time: that of an event where it is true, and of censoring
	// where it is not. The outcome is then [Options.Summary] at [Options.Horizon].
	Event []bool

	// T, if not nil, is a second post-treatment variable, which comes after S. Its law is given S
	// and the covariates, and the mean outcome is given both. Such a study may not have the
	// kernel density, missing values, a censored outcome, or an S or T that is constant in an arm.
	T []float64
}

// Covariate is a variable measured before treatment.
type Covariate struct {
	Name   string
	Values []float64
	// Levels, if not nil, makes this a factor whose Values index Levels.
	Levels []string
}

// Design is the right side of a regression.
type Design struct {
	Terms       []Term
	NoIntercept bool
	// LinearS adds S itself to an outcome model. Where no other term holds S,
	// that is faster than a [Term] for it.
	LinearS bool
}

// Term is a column of a regression: the product of its parts, each of whose zero
// value stands for 1.
type Term struct {
	Name string
	// X holds one value a row.
	X []float64
	// S sets dst to the term's values at the points s for one row. It is for
	// the outcome model only, and must be safe for concurrent use.
	S func(dst, s []float64, row int)
	// Powers takes the place of S in a study that has [Data.T]: the term is
	// X·S^Powers[0]·T^Powers[1].
	Powers [2]int
}

func (t Term) holdsPost() bool { return t.S != nil || t.Powers != [2]int{} }

// Density is a model for the law of S given the covariates in each arm.
type Density string

const (
	// Auto is Kernel up to 5,000 rows and 4 covariates, else LocationScale. With [Data.T] it
	// is always LocationScale.
	Auto Density = "auto"
	// Simplest is the first of Normal, LocationScale and Kernel that held-out losses do
	// not reject in favour of a later one. The kernel is tried only where Auto is the kernel.
	Simplest Density = "simplest"
	// Kernel is the Nadaraya–Watson estimate with Gaussian product kernels, and
	// Li–Racine kernels for factors. Its cost grows as the square of the rows.
	Kernel Density = "kernel"
	// Normal is a linear regression with normal errors of constant variance.
	Normal Density = "normal"
	// LocationScale is S = m(X) + σ(X)·ε, with m and log σ additive natural
	// splines and a kernel estimate for the law of ε.
	LocationScale Density = "location-scale"
)

// Settle returns the density that d stands for in a study of this size.
func (d Density) Settle(rows, covariates int) Density {
	switch {
	case d != Auto && d != "":
		return d
	case rows <= kernelRows && covariates <= kernelCovariates:
		return Kernel
	default:
		return LocationScale
	}
}

// Selector is a way to choose the kernel's bandwidths.
type Selector string

const (
	// CV maximises the leave-one-out likelihood in every fit.
	CV Selector = "cv"
	// CVOnce does so on the full sample, and keeps the result.
	CVOnce Selector = "cv-once"
	// Rule is the normal reference rule, 1.06·σ·n^(−1/(4+d)).
	Rule Selector = "rule"
	// Fixed takes [Options.Bandwidths] in both arms.
	Fixed Selector = "fixed"
)

// Bandwidths are the standard deviations of the kernels in the variables' own
// units. For a factor the value is λ, the weight of a row at another level.
type Bandwidths struct {
	S float64
	X []float64 // one for each covariate, or for each term of [Options.DensityModel]
}

// Options chooses the models. The zero value is the paper's analysis: linear
// regressions, and a kernel density unless the study is large. For real studies,
// set Learning and take the [Simplest] density, as the command line does.
type Options struct {
	// Propensity, if not 0, is the known probability of treatment.
	Propensity float64
	// Trim leaves out of [Fit.Blocks] the rows whose fitted probability of
	// treatment is below Trim or above 1 − Trim.
	Trim float64
	// SecondDensity is that of [Data.T]; if empty, it is Density.
	Density, SecondDensity Density
	Selector               Selector
	Bandwidths             Bandwidths
	// These replace the default designs, in which every covariate (and S, for
	// the outcome) enters linearly.
	TreatmentModel, OutcomeModel, DensityModel *Design

	// KeepMissing lets S and Y be NaN. They are taken as missing at random, and the other
	// rows are weighted to stand for them. [FillCovariates] deals with covariates.
	KeepMissing bool
	// Horizon and Summary make an outcome of a censored time. Censoring is taken as
	// unrelated to the time, given the arm, S and the covariates.
	Horizon float64
	Summary Summary

	// Learning, if not nil, adds to the designs what the data show that they miss.
	Learning *Learning
	// Seed fixes the folds of Learning and of [Simplest].
	Seed uint64
	// Threads is the number of goroutines that [New] may keep busy; 0 means 1. No result
	// depends on it.
	Threads int
	// Stop, once it is closed, makes [New] and [Model.Fit] return [ErrStopped] as soon as they
	// can, and [Fit.Blocks] end early. What was being computed from the model is then worthless.
	Stop <-chan struct{}
}

// ErrStopped means that [Options.Stop] was closed.
var ErrStopped = errors.New("the fit was stopped")

func (m *Model) stopped() error {
	if learn.Stopped(m.options.Stop) {
		return ErrStopped
	}
	return nil
}

func finite(x []float64) bool {
	return !slices.ContainsFunc(x, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}

func checkColumn(name string, x []float64, rows int) error {
	if len(x) != rows {
		return fmt.Errorf("%s has %d values for %d rows", name, len(x), rows)
	}
	if !finite(x) {
		return fmt.Errorf("%s has values that are not finite numbers", name)
	}
	return nil
}

func (d Data) check(keepMissing bool) error {
	n, s, y := len(d.Treated), d.S, d.Y
	if keepMissing {
		s, y = filled(s, 0), filled(y, 0)
	}
	err := errors.Join(checkColumn("S", s, n), checkColumn("Y", y, n), d.checkWeights())
	for _, x := range d.X {
		err = errors.Join(err, checkColumn(x.Name, x.Values, n))
		outside := func(v float64) bool { return v != math.Floor(v) || v < 0 || v >= float64(len(x.Levels)) }
		if x.Levels != nil && slices.ContainsFunc(x.Values, outside) {
			err = errors.Join(err, fmt.Errorf("the factor %s has a value that is not one of its levels", x.Name))
		}
	}
	if d.Cluster != nil && len(d.Cluster) != n {
		err = errors.Join(err, fmt.Errorf("there are %d cluster numbers for %d rows", len(d.Cluster), n))
	}
	if d.Event != nil && len(d.Event) != n {
		err = errors.Join(err, fmt.Errorf("there are %d event marks for %d rows", len(d.Event), n))
	}
	return err
}

func (o Options) check(rows int) error {
	switch {
	case !(o.Propensity >= 0 && o.Propensity < 1):
		return fmt.Errorf("the known propensity must lie between 0 and 1, not %g", o.Propensity)
	case !(o.Trim >= 0 && o.Trim < 0.5):
		return fmt.Errorf("trim must lie between 0 and 0.5, not %g", o.Trim)
	case !slices.Contains([]Density{"", Auto, Simplest, Kernel, Normal, LocationScale}, o.Density):
		return fmt.Errorf("unknown density %q: choose auto, kernel, normal or location-scale", string(o.Density))
	case !slices.Contains([]Selector{"", CV, CVOnce, Rule, Fixed}, o.Selector):
		return fmt.Errorf("unknown way to choose bandwidths %q", string(o.Selector))
	}
	return errors.Join(o.TreatmentModel.check(rows, false), o.DensityModel.check(rows, false), o.OutcomeModel.check(rows, true))
}

func (d *Design) check(rows int, withS bool) error {
	if d == nil {
		return nil
	}
	for _, t := range d.Terms {
		if t.holdsPost() && !withS {
			return fmt.Errorf("the term %s depends on S, which only the outcome model may", t.Name)
		}
		if t.X != nil {
			if err := checkColumn("the term "+t.Name, t.X, rows); err != nil {
				return err
			}
		}
	}
	return nil
}
