// Package means is the engine for E Y_z and E S_z, which no scenario affects. With
// a constant working model the paper's estimators are the familiar ones (its
// Example 5). With a = 1(Z = z)/P(Z | X), and m the mean that the models give a row:
//
//	pd+om   Σ m / n
//	tp+pd   Σ a·Y / Σ a
//	eif     Σ {m + a·(Y − m)} / n
package means

import (
	"iter"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Engine gives each arm two coefficients: the mean of Y, and that of S.
type Engine struct {
	engine.Correction
	problem *engine.Problem
	// By arm, and then for Y and for S.
	predicted, corrected, weighted, eif [2][2]float64
	total                               float64
	armTotals                           [2]float64

	fitted      Rows
	rows        [2][2][]float64 // the same, indexed as the sums are
	inverse, at []float64
}

// New returns an engine for one goroutine.
func New(p *engine.Problem) *Engine { return &Engine{problem: p} }

// Reset implements [engine.Engine].
func (e *Engine) Reset() {
	e.predicted, e.corrected, e.weighted = [2][2]float64{}, [2][2]float64{}, [2][2]float64{}
	e.total, e.armTotals = 0, [2]float64{}
}

func (e *Engine) predict(b *nuisance.Block) {
	e.fitted.Set(e.problem, b)
	for arm := range e.rows {
		e.rows[arm] = [2][]float64{e.fitted.Outcome[arm], e.fitted.S[arm]}
	}
	e.inverse = scratch.Resize(e.inverse, len(b.Rows))
	simd.Div(e.inverse, b.Weight, b.Chance)
}

// Add implements [engine.Engine].
func (e *Engine) Add(b *nuisance.Block) {
	e.predict(b)
	e.at = scratch.Resize(e.at, len(b.Rows))
	simd.Fill(e.at, 1)
	if b.OutcomeWeight == nil {
		e.total += simd.Dot(e.inverse, b.Chance) // the weights, rounded as every release has done
	} else {
		e.total += simd.Dot(b.Weight, e.at)
	}
	e.armTotals[b.Arm] += simd.Dot(e.inverse, e.at)
	for v, observed := range [2][]float64{b.Y, b.S} {
		for arm := range 2 {
			e.predicted[arm][v] += simd.Dot(b.Weight, e.rows[arm][v])
		}
		e.weighted[b.Arm][v] += simd.Dot(e.inverse, observed)
		e.corrected[b.Arm][v] -= simd.Dot(e.inverse, e.rows[b.Arm][v])
	}
}

// Finish implements [engine.Engine].
func (e *Engine) Finish(iter.Seq[*nuisance.Block], bool) {
	for arm := range 2 {
		for v := range 2 {
			e.eif[arm][v] = e.mean(equation.EIF, arm, v)
		}
	}
}

// mean solves an equation for a variable. Its plug is over the rows of both arms. The mean at a row's
// own S would cancel between infl and the residual, and is left out of both.
func (e *Engine) mean(estimator equation.Estimator, arm, v int) float64 {
	eq, response := &equation.Ignorable[estimator][arm][arm], 0.0
	for _, term := range eq.Response {
		response += equation.Averages{Plug: e.predicted[arm][v], Infl: e.corrected[arm][v], Line: e.weighted[arm][v]}.Sum(term.Average)
	}
	return response / equation.Averages{Plug: e.total, Line: e.armTotals[arm]}.Sum(eq.Mass.Average)
}

// Solve implements [engine.Engine].
func (e *Engine) Solve(dst [2][]float64, _ int, estimator equation.Estimator) error {
	for arm, out := range dst {
		if e.armTotals[arm] == 0 {
			return engine.ErrEmptyArm
		}
		for v := range out {
			out[v] = e.mean(estimator, arm, v)
		}
		if !simd.Finite(out) {
			return engine.ErrNotFinite
		}
	}
	return nil
}

// Linearise implements [engine.Engine].
func (e *Engine) Linearise(int) engine.Conditioning { return engine.Conditioning{Number: 1, Least: 1} }

// NewInfluencer implements [engine.Engine].
func (e *Engine) NewInfluencer() engine.Influencer {
	return &Engine{problem: e.problem, eif: e.eif, total: e.total}
}

// Influence implements [engine.Influencer].
func (e *Engine) Influence(dst [2][]float64, b *nuisance.Block, _ int) {
	e.predict(b)
	n := len(b.Rows)
	for arm, out := range dst {
		clear(out)
		for v, observed := range [2][]float64{b.Y, b.S} {
			own := out[v*n:][:n]
			for _, term := range equation.Ignorable[equation.EIF][b.Arm][arm].Response {
				for i, predicted := range e.rows[arm][v] {
					if term.Of == equation.Residual { // with infl, in which the mean at S cancels
						own[i] += e.inverse[i] * (observed[i] - predicted)
					} else {
						own[i] += b.Weight[i] * (predicted - e.eif[arm][v])
					}
				}
			}
		}
		for i := range out {
			out[i] /= e.total
		}
	}
}
