package estimate

import (
	"iter"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// means is the engine for E Y_z and E S_z, which no scenario affects. Its three
// estimators are the augmented weighted mean, the weighted mean with weights
// that sum to 1, and the mean of the regression's predictions.
type means struct {
	plan *Plan
	// By arm, and then for Y and for S.
	predicted, corrected, weighted, eif [2][2]float64
	total                               float64
	armTotals                           [2]float64

	rows        [2][2][]float64 // each row's predictions
	inverse, at []float64
}

func (e *means) reset() {
	e.predicted, e.corrected, e.weighted = [2][2]float64{}, [2][2]float64{}, [2][2]float64{}
	e.total, e.armTotals = 0, [2]float64{}
}

func (e *means) predict(b *nuisance.Block) {
	n, nodes := len(b.Rows), e.plan.nodes
	rowMeans := func(dst, values []float64) {
		for i := range dst {
			dst[i] = simd.Dot(nodes.weights, values[i*nodes.m:])
		}
	}
	for arm := range e.rows {
		y, s := resize(e.rows[arm][0], n), resize(e.rows[arm][1], n)
		e.rows[arm] = [2][]float64{y, s}
		if b.Shape[arm] != nil {
			simd.Axpy(s, simd.Dot(nodes.weights, b.Shape[arm]), b.Scale[arm], b.Location[arm])
		} else {
			rowMeans(s, b.Quantiles(arm))
		}
		if e.plan.nuisance.LinearOutcome() {
			b.Mean(y, arm, s)
		} else {
			e.at = resize(e.at, n*nodes.m)
			b.Mean(e.at, arm, b.Quantiles(arm))
			rowMeans(y, e.at)
		}
	}
	e.inverse = resize(e.inverse, n)
	simd.Div(e.inverse, b.Weight, b.Propensity)
}

func (e *means) add(b *nuisance.Block) {
	e.predict(b)
	e.total += simd.Dot(e.inverse, b.Propensity)
	e.at = resize(e.at, len(b.Rows))
	simd.Fill(e.at, 1)
	e.armTotals[b.Arm] += simd.Dot(e.inverse, e.at)
	for v, observed := range [2][]float64{b.Y, b.S} {
		for arm := range 2 {
			e.predicted[arm][v] += simd.Dot(b.Weight, e.rows[arm][v])
		}
		e.weighted[b.Arm][v] += simd.Dot(e.inverse, observed)
		e.corrected[b.Arm][v] -= simd.Dot(e.inverse, e.rows[b.Arm][v])
	}
}

func (e *means) finish(iter.Seq[*nuisance.Block], bool) {
	for arm := range 2 {
		for v := range 2 {
			e.eif[arm][v] = (e.predicted[arm][v] + e.corrected[arm][v] + e.weighted[arm][v]) / e.total
		}
	}
}

func (e *means) solve(dst [2][]float64, _ int, estimator Estimator) error {
	for arm, out := range dst {
		if e.armTotals[arm] == 0 {
			return errEmptyArm
		}
		for v := range out {
			out[v] = [...]float64{
				EIF: e.eif[arm][v], TPPD: e.weighted[arm][v] / e.armTotals[arm], PDOM: e.predicted[arm][v] / e.total,
			}[estimator]
		}
		if !finite(out) {
			return errNotFinite
		}
	}
	return nil
}

func (e *means) linearise(int) float64 { return 1 }

func (e *means) influence(dst [2][]float64, b *nuisance.Block, _ int) {
	e.predict(b)
	n := len(b.Rows)
	for arm, out := range dst {
		for v, observed := range [2][]float64{b.Y, b.S} {
			for i, predicted := range e.rows[arm][v] {
				term := b.Weight[i] * (predicted - e.eif[arm][v])
				if arm == b.Arm {
					term += e.inverse[i] * (observed[i] - predicted)
				}
				out[v*n+i] = term / e.total
			}
		}
	}
}
