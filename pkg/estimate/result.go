package estimate

import "math"

// Coefficients are the estimates of some parameters.
type Coefficients struct {
	// Values is indexed by [Estimator] and [Target].
	Values [3][3][]float64
	// Covariance is that of each target's [EIF] estimates, stored by rows:
	// Σ φφᵀ/n², with φ summed within clusters where the data have them.
	// Condition is the condition number of its scaled Jacobian. Only
	// [Plan.Estimate] sets these.
	Covariance [3][]float64
	Condition  [3]float64
}

// StdError returns the analytic standard error of an [EIF] estimate.
func (c *Coefficients) StdError(t Target, term int) float64 {
	return math.Sqrt(c.Covariance[t][term*len(c.Values[EIF][t])+term])
}

// Result is an analysis under one set of weights.
type Result struct {
	// Projections has the working models' coefficients for each scenario.
	Projections []Coefficients
	// Means has the means of Y and of S, in that order, under each treatment,
	// and their differences.
	Means Coefficients
	// Surfaces has one element for each scenario, if the analysis has a grid.
	Surfaces []Surface
}

// ScenarioError is a failure to estimate under one scenario.
type ScenarioError struct {
	Scenario int
	Err      error
}

func (e *ScenarioError) Error() string { return e.Err.Error() }
func (e *ScenarioError) Unwrap() error { return e.Err }
