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
	model, err := r.recipe().Recall(r.Settings, target, strata.X)
	if fault, is := errors.AsType[*formula.Error](err); is && r.baseline.Recipe == nil {
		return nil, nil, errors.New("the result is from an earlier release, and lacks the working model's knots and covariates; run the analysis again")
	} else if is {
		return nil, nil, message.Errorf("give a usable value for each covariate of the working model, for there %s", fault.Fault())
	}
	coefficients := slices.DeleteFunc(slices.Clone(r.Estimates), func(e Estimate) bool { return e.Estimator != estimator || e.Target != target.String() })
	if err != nil || len(coefficients) != len(model.Terms)*len(r.Settings.Scenarios) {
		return nil, nil, errors.Join(analysis.ErrForeignCoefficients, err)
	}
	var outside []string
	for row, name := range strata.Names {
		s, within, err := r.place(strata, row)
		if err != nil {
			return nil, nil, fmt.Errorf("%s: %w", name, err)
		} else if !within {
			outside = append(outside, name)
		}
		at, err := r.predictAt(coefficients, name, analysis.Prediction(model, s, row))
		if err != nil {
			return nil, nil, err
		}
		for i := range at {
			at[i].setStratum(s)
			at[i].Column = -1
		}
		rows = append(rows, at...)
	}
	if outside != nil {
		warnings = append(warnings, message.New("These strata lie outside the observed range of a potential value, so they are extrapolations: %s.", spelling.List(outside)))
	}
	if r.Settings.Interval == bootstrap.BCa {
		warnings = append(warnings, message.New("The intervals are bc and not bca, whose acceleration needs the data; %s in the analysis itself gives bca.", message.Flag("at")))
	}
	return rows, warnings, nil
}

// place returns a stratum's potential values, and whether they lie within those that were observed.
func (r *Analysis) place(strata Strata, row int) (values []float64, within bool, err error) {
	for _, column := range strata.Values {
		values = append(values, column[row])
	}
	data, recipe := r.Data.Value, r.recipe()
	values, err = r.Settings.CompleteStratum(values, func(arm int) (float64, bool) {
		return data.GetConstantValue(), data.GetConstantArm() == analysis.ArmName(arm)
	})
	for k, v := range values {
		if k < min(len(recipe.Lowest), len(recipe.Highest)) && (v < recipe.Lowest[k] || v > recipe.Highest[k]) {
			return values, false, nil
		}
	}
	return values, true, err
}

// predictAt makes a record whose vector has one value for each scenario, and gives its rows.
func (r *Analysis) predictAt(coefficients []Estimate, name string, f analysis.Function) ([]Estimate, error) {
	q, made := len(coefficients)/len(r.Settings.Scenarios), *r
	b, between := new(analysis.Baseline), r.baseline.Between
	made.baseline, made.Values, made.Sensitivity = b, new(job.Values), nil
	eta, gradient := make([]float64, q), make([]float64, q)
	for own := range slices.Chunk(coefficients, q) {
		replicates := make([]float64, r.Replicates.Completed)
		for i := range replicates {
			for a, e := range own {
				eta[a] = r.Values.Columns[e.Column][i]
			}
			replicates[i] = f(gradient, eta)
		}
		for a, e := range own {
			eta[a] = float64(e.Estimate)
		}
		value := f(gradient, eta)
		if !Number(value).Exists() {
			return nil, fmt.Errorf("%s: the working model has no value there; give one for each covariate that it holds", name)
		}
		b.Estimates, b.StdErrors, made.Values.Columns = append(b.Estimates, value), append(b.StdErrors, r.analyticStdError(own[0], gradient)), append(made.Values.Columns, replicates)
		if len(between) > 0 {
			spread := Estimate{StdError: Number(bootstrap.NewDistribution(value, replicates).StdError()), EIFStdError: Number(b.StdErrors[len(b.StdErrors)-1])}
			b.Between = append(b.Between, r.betweenImputationError(own, spread.bestStdError()))
		}
	}
	p, rows := analysis.Parameter{Kind: analysis.EffectKind, Estimator: coefficients[0].Estimator, Target: coefficients[0].Target, Term: name}, make([]Estimate, len(b.Estimates))
	for scenario := range rows {
		var err error
		if rows[scenario], err = made.scenarioRow(p, scenario, scenario); err != nil {
			return nil, err
		}
	}
	for overRho := range slices.Chunk(rows, r.Settings.Grid.CopulaSize()) {
		made.addBand(overRho)
	}
	return rows, nil
}

// analyticStdError is NaN where there are replicates, for the record then has no analytic covariance.
func (r *Analysis) analyticStdError(first Estimate, gradient []float64) float64 {
	k := slices.IndexFunc(r.Covariance, func(c Covariance) bool { return c.Scenario == first.scenario() })
	if k < 0 || r.Replicates.Completed >= 2 {
		return math.NaN()
	}
	variance, row := 0.0, make([]float64, len(gradient))
	for a, g := range gradient {
		for b, v := range r.Covariance[k].Matrix[a] {
			row[b] = float64(v)
		}
		variance += g * simd.Dot(gradient, row)
	}
	return math.Sqrt(max(variance, 0))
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
