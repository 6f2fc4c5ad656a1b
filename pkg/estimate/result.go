package estimate

import (
	"math"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
)

// Coefficients are the estimates of some parameters.
type Coefficients struct {
	// Values is indexed by [Estimator] and [Target].
	Values [3][3][]float64
	// Covariance is that of each target's [EIF] estimates, stored by rows:
	// Σ φφᵀ/n², with φ summed within clusters where the data have them. With sampling
	// weights it is a survey's, for units drawn with replacement within strata.
	// Only [Plan.Estimate] sets it.
	Covariance [3][]float64
	// Condition is the condition number of each target's [EIF] Jacobian, scaled to a unit
	// diagonal, and Least is its least eigenvalue. The Jacobian estimates a positive
	// definite matrix, but need not be one; where Least is within noise of zero, the data
	// do not determine the coefficients. [Replicator.Replicate] does not set these.
	Condition, Least [3]float64
	// Empty says that S has ties, and that a weight such as s1 > s0 leaves under ten rows by the fitted
	// density. The coefficients then mean nothing. It is set when Least is.
	Empty [3]bool

	// grouped has sums of φ, by coefficient and then by group of rows.
	grouped [3][]float64
}

// Acceleration returns the constant of a BCa interval for a function of a target's [EIF]
// estimates, given its gradient in them. It is 0 unless they are from [Plan.Estimate].
func (c *Coefficients) Acceleration(t Target, gradient []float64) float64 {
	if c.grouped[t] == nil {
		return 0
	}
	var sums [engine.Groups]float64
	for a, g := range gradient {
		simd.Axpy(sums[:], g, c.grouped[t][a*engine.Groups:], sums[:])
	}
	var squares, cubes float64
	for _, v := range &sums {
		squares, cubes = squares+v*v, cubes+v*v*v
	}
	if a := cubes / (6 * math.Pow(squares, 1.5)); !math.IsNaN(a) {
		return a
	}
	return 0
}

// StdError returns the analytic standard error of an [EIF] estimate.
func (c *Coefficients) StdError(t Target, term int) float64 {
	return math.Sqrt(c.Covariance[t][term*len(c.Values[EIF][t])+term])
}

// Result is an analysis under one set of weights.
type Result struct {
	// Projections has the working models' coefficients for each scenario.
	Projections []Coefficients
	// Means has the means of Y, of S and of any T, in that order, under each treatment,
	// and their differences.
	Means Coefficients
	// Surfaces has one element for each scenario, if the analysis has a grid.
	Surfaces []Surface
	// Bins has one for each scenario, if the analysis has cuts: the mean in each bin, and then
	// each bin's share of the people. The shares are the same for [Treated] and [Control].
	// A mean says nothing where its share is tiny.
	Bins []Coefficients
	// Curves has one for each scenario, if the analysis has them: the values at [Curve.At].
	Curves []Coefficients
	// LevelShares has, for curves that have levels, the share of the people at each point: the lesser of [EIF]'s and [PDOM]'s.
	LevelShares [][]float64
	// Strata is the same as Bins for the strata of [Analysis.Levels].
	Strata []Coefficients
	// Traits has one for each of [Analysis.Traits].
	Traits []TraitResult
}

// ScenarioError is a failure to estimate under one scenario.
type ScenarioError struct {
	Scenario int
	Err      error
}

func (e *ScenarioError) Error() string { return e.Err.Error() }
func (e *ScenarioError) Unwrap() error { return e.Err }
