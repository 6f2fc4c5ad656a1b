package result

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Strata are the places at which to predict, one a row.
type Strata struct {
	Names []string
	// Values has a column for each of [analysis.Settings.PotentialValues]. It may be NaN where S is
	// constant in the arm.
	Values [][]float64
	// X has the covariates of [Analysis.Covariates].
	X []nuisance.Covariate
}

// Covariates returns those that the working models name, without values.
func (r *Analysis) Covariates() []nuisance.Covariate {
	return slices.Clone(r.recipe().Covariates)
}

// recipe is empty in a record of the first release.
func (r *Analysis) recipe() *analysis.Recipe { return cmp.Or(r.baseline.Recipe, new(analysis.Recipe)) }

// Predict returns a working model's value at each stratum in each scenario, as --at would have
// given it, from the coefficients of every replicate. The warnings say where it falls short of that.
func (r *Analysis) Predict(strata Strata, estimator string, target estimate.Target) (rows []Estimate, warnings []message.Message, err error) {
	warnings, err = r.eachStratum(strata, estimator, target, func(p prediction) error {
		at, err := r.predictedRows(p, p.values, analysis.TraitShare{})
		rows = append(rows, at...)
		return err
	})
	return rows, warnings, err
}

// prediction is a working model at one stratum.
type prediction struct {
	name     string
	stratum  []float64
	function analysis.Function
	// coefficients has the model's rows, and values its value, in each scenario.
	coefficients []Estimate
	values       []analysis.Value
}

func (r *Analysis) eachStratum(strata Strata, estimator string, target estimate.Target, visit func(prediction) error) (warnings []message.Message, err error) {
	model, err := r.recipe().Recall(r.Settings, target, strata.X)
	if fault, is := errors.AsType[*formula.Error](err); is && r.baseline.Recipe == nil {
		return nil, errors.New("the result is from an earlier release, and lacks the working model's knots and covariates; run the analysis again")
	} else if is {
		return nil, message.Errorf("give a usable value for each covariate of the working model, for there %s", fault.Fault())
	}
	coefficients := slices.DeleteFunc(slices.Clone(r.Estimates), func(e Estimate) bool { return e.Estimator != estimator || e.Target != target.String() })
	if err != nil || len(coefficients) != len(model.Terms)*len(r.Settings.Scenarios) {
		return nil, errors.Join(analysis.ErrForeignCoefficients, err)
	}
	var outside []string
	for row, name := range strata.Names {
		s, within, err := r.place(strata, row)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		} else if !within {
			outside = append(outside, name)
		}
		p := prediction{name: name, stratum: s, function: analysis.Prediction(model, s, row), coefficients: coefficients}
		for own := range slices.Chunk(coefficients, len(model.Terms)) {
			p.values = append(p.values, r.predicted(own, r.analyticCovariance(own[0]), p.function))
		}
		if slices.ContainsFunc(p.values, func(v analysis.Value) bool { return !Number(v.Estimate).Exists() }) {
			return nil, fmt.Errorf("%s: the working model has no value there; give one for each covariate that it holds", name)
		}
		if err := visit(p); err != nil {
			return nil, err
		}
	}
	if outside != nil {
		warnings = append(warnings, message.New("These strata lie outside the observed range of a potential value, so they are extrapolations: %s.", spelling.List(outside)))
	}
	if r.Settings.Interval == bootstrap.BCa {
		warnings = append(warnings, message.New("The intervals are bc and not bca, whose acceleration needs the data; %s in the analysis itself gives bca.", message.Flag("at")))
	}
	return warnings, nil
}

// place returns a stratum's potential values, and whether they lie within those that were observed.
func (r *Analysis) place(strata Strata, row int) (values []float64, within bool, err error) {
	for _, column := range strata.Values {
		values = append(values, column[row])
	}
	data, recipe := r.Data.Value, r.recipe()
	values, err = r.Settings.CompleteStratum(values, func(variable, arm int) (float64, bool) {
		if k := 2*variable + arm; k < min(len(recipe.Lowest), len(recipe.Highest)) {
			return recipe.Lowest[k], recipe.Lowest[k] == recipe.Highest[k]
		}
		return data.GetConstantValue(), data.GetConstantArm() == analysis.ArmName(arm)
	})
	if err == nil {
		err = r.checkStratum(values)
	}
	if err != nil {
		return nil, false, err
	}
	for k, v := range values {
		if k < min(len(recipe.Lowest), len(recipe.Highest)) && (v < recipe.Lowest[k] || v > recipe.Highest[k]) {
			return values, false, nil
		}
	}
	return values, true, nil
}

// predicted returns a function of some coefficients, given their analytic covariance or nil.
func (r *Analysis) predicted(coefficients []Estimate, covariance []float64, f analysis.Function) analysis.Value {
	q := len(coefficients)
	eta, gradient := make([]float64, q), make([]float64, q)
	v := analysis.Value{Replicates: make([]float64, r.Replicates.Completed), AnalyticError: math.NaN()}
	for i := range v.Replicates {
		for a, e := range coefficients {
			eta[a] = r.Values.Columns[e.Column][i]
		}
		v.Replicates[i] = f(gradient, eta)
	}
	for a, e := range coefficients {
		eta[a] = float64(e.Estimate)
	}
	v.Estimate = f(gradient, eta)
	if covariance != nil && !math.IsNaN(v.Estimate) {
		variance := 0.0
		for a, g := range gradient {
			variance += g * simd.Dot(gradient, covariance[a*q:][:q])
		}
		v.AnalyticError = math.Sqrt(max(variance, 0))
	}
	if len(r.baseline.Between) > 0 {
		spread := Estimate{StdError: Number(bootstrap.NewDistribution(v.Estimate, v.Replicates).StdError()), EIFStdError: Number(v.AnalyticError)}
		v.Between = float64(r.betweenImputationError(coefficients, spread.bestStdError()))
	}
	return v
}

// predictedRows makes a record whose vector has one value for each scenario, and gives its rows.
func (r *Analysis) predictedRows(p prediction, values []analysis.Value, share analysis.TraitShare) (rows []Estimate, err error) {
	made, b := *r, new(analysis.Baseline)
	made.baseline, made.Values, made.Sensitivity = b, new(job.Values), nil
	for _, v := range values {
		b.Estimates, b.StdErrors, b.Between = append(b.Estimates, v.Estimate), append(b.StdErrors, v.AnalyticError), append(b.Between, float32(v.Between))
		made.Values.Columns = append(made.Values.Columns, v.Replicates)
	}
	parameter := analysis.Parameter{Kind: analysis.EffectKind, Estimator: p.coefficients[0].Estimator, Target: p.coefficients[0].Target, Term: p.name, Trait: share}
	rows = make([]Estimate, len(values))
	for scenario := range rows {
		if rows[scenario], err = made.scenarioRow(parameter, scenario, scenario); err != nil {
			return nil, err
		}
	}
	for overRho := range slices.Chunk(rows, r.Settings.Grid.CopulaSize()) {
		made.addBand(parameter.Kind, overRho)
	}
	for i := range rows {
		rows[i].setStratum(p.stratum)
		rows[i].Column = -1
	}
	return rows, nil
}

// analyticCovariance returns that of a row's coefficients. It is nil where there are replicates, for the record then has none.
func (r *Analysis) analyticCovariance(first Estimate) (matrix []float64) {
	k := slices.IndexFunc(r.Covariance, func(c Covariance) bool { return c.Scenario == first.scenario() })
	if k < 0 || r.Replicates.Completed >= 2 {
		return nil
	}
	for _, v := range slices.Concat(r.Covariance[k].Matrix...) {
		matrix = append(matrix, float64(v))
	}
	return matrix
}

// betweenImputationError returns what imputing adds to a prediction's error. The record has that only for each
// coefficient, so this takes the largest of their shares, which gives the fewest degrees of freedom.
func (r *Analysis) betweenImputationError(coefficients []Estimate, stdError Number) float32 {
	share := 0.0
	for _, e := range coefficients {
		if own := e.bestStdError(); own > 0 {
			share = max(share, float64(r.baseline.Between[e.Column])/float64(own))
		}
	}
	return float32(share * float64(stdError))
}

// bestStdError returns the bootstrap's error, or else the analytic one.
func (e Estimate) bestStdError() Number {
	if e.StdError.Exists() {
		return e.StdError
	}
	return e.EIFStdError
}
