package censoring

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// likelihood is the partial likelihood of one period, with Efron's rule for ties.
//
// Given each row's baseline hazard Λ up to its own time, it has the gradient of a Poisson regression with
// exposure Λ, and that regression's Hessian less a term for each exit. So the solver's own pass does most of the work.
type likelihood struct {
	*Cox
	period  period
	weights []float64

	// The next five are by index. risk is the weight times the relative hazard, and atRisk its sum from an index on.
	// exposure is the weight times Λ, and rate is 1/Λ for a row that has the exit.
	risk, atRisk, baseline, exposure, rate []float64
	// total is Λ at the end of the period.
	total float64

	// The rest are by factor. means has, for each column, its mean among those at risk; and own has the exiting row's Λ.
	factors              []factor
	shares, denominators []float64
	means, weighted      [][]float64
	logarithms, own      []float64
}

// factor is an exit that has weight. Efron's rule takes the rows that tie out of the risk set a fraction at a time,
// and gives each the same share of their weight.
type factor struct {
	// index is the row's, and low and high mark off those that tie with it.
	index, low, high int32
	fraction         float64
}

// among returns the sum of something over the factor's risk set, given its sums from each index on.
func (f factor) among(sums []float64) float64 {
	return (1-f.fraction)*sums[f.low] + f.fraction*sums[f.high]
}

// maximise improves beta in place, and leaves the baseline hazard at that value.
func (l *likelihood) maximise(beta []float64, s *regression.Solver) error {
	l.start()
	rows := sample.Span{Low: l.period.Low, High: len(l.weights)}
	poisson := &regression.Regression{Design: l.design, Family: regression.Poisson, Rows: rows, Y: l.rate[rows.Low:], Weights: l.exposure}
	err := s.Minimise(beta, false, func() float64 {
		l.setBaseline(beta)
		s.Evaluate(poisson, beta)
		l.setMeans()
		for j, means := range l.means {
			simd.Mul(l.weighted[j], means, l.shares)
			simd.Affine(l.weighted[j], -1, l.weighted[j], 0)
		}
		simd.Gram(s.Hessian, l.means, l.weighted)
		simd.Log(l.logarithms, l.denominators)
		s.Loss += simd.Dot(l.shares, l.logarithms)
		return s.Loss
	})
	if err == nil {
		l.setBaseline(beta)
	}
	return err
}

// start lists the factors, and makes room.
func (l *likelihood) start() {
	for _, column := range [...]*[]float64{&l.risk, &l.baseline, &l.exposure, &l.rate} {
		*column = scratch.ResizeColumn(*column, len(l.weights))
	}
	l.atRisk = scratch.ResizeColumn(l.atRisk, len(l.weights)+1)
	clear(l.rate[l.period.Low:])
	l.factors, l.shares = l.factors[:0], l.shares[:0]
	for _, tie := range l.period.exits {
		first, weight := len(l.factors), 0.0
		for i := tie.Low; i < tie.High; i++ {
			if l.weights[i] > 0 {
				weight += l.weights[i]
				l.factors = append(l.factors, factor{index: int32(i), low: int32(tie.Low), high: int32(tie.High)})
			}
		}
		count := float64(len(l.factors) - first)
		for gone := range l.factors[first:] {
			l.factors[first+gone].fraction = float64(gone) / count
			l.shares = append(l.shares, weight/count)
		}
	}
	n, p := len(l.factors), len(l.design.Columns)
	l.denominators, l.logarithms, l.own = scratch.Resize(l.denominators, n), scratch.Resize(l.logarithms, n), scratch.Resize(l.own, n)
	l.means, l.weighted = scratch.Resize(l.means, p), scratch.Resize(l.weighted, p)
	for j := range p {
		l.means[j], l.weighted[j] = scratch.Resize(l.means[j], n), scratch.Resize(l.weighted[j], n)
	}
}

// setBaseline sets the denominators, and each row's baseline hazard, exposure and rate.
func (l *likelihood) setBaseline(beta []float64) {
	low, high := l.period.Low, l.period.High
	l.setRelativeHazards(l.risk[low:], beta, low)
	simd.Mul(l.risk[low:], l.risk[low:], l.weights[low:])
	sum := simd.Sum(l.risk[high:])
	l.atRisk[high] = sum
	for i := high - 1; i >= low; i-- {
		sum += l.risk[i]
		l.atRisk[i] = sum
	}
	total, next := 0.0, low
	for first := 0; first < len(l.factors); {
		tie := l.factors[first]
		for ; next < int(tie.high); next++ {
			l.baseline[next] = total
		}
		own, last := total, first
		for ; last < len(l.factors) && l.factors[last].low == tie.low; last++ {
			l.denominators[last] = l.factors[last].among(l.atRisk)
			step := l.shares[last] / l.denominators[last]
			total, own = total+step, own+step*(1-l.factors[last].fraction)
		}
		for ; first < last; first++ {
			l.own[first] = own
		}
	}
	l.total = total
	simd.Fill(l.baseline[next:], total)
	simd.Mul(l.exposure[low:], l.baseline[low:], l.weights[low:])
	for k, f := range l.factors {
		l.exposure[f.index], l.rate[f.index] = l.weights[f.index]*l.own[k], 1/l.own[k]
	}
}

// setMeans follows setBaseline, and overwrites atRisk.
func (l *likelihood) setMeans() {
	low, high := l.period.Low, l.period.High
	for j, column := range l.design.Columns {
		x := column.Values()
		sum := simd.Dot(l.risk[high:], x[high:])
		l.atRisk[high] = sum
		sums, risk, x := l.atRisk[low:high], l.risk[low:high], x[low:high]
		for i := len(sums) - 1; i >= 0; i-- {
			sum += risk[i] * x[i]
			sums[i] = sum
		}
		for k, f := range l.factors {
			l.means[j][k] = f.among(l.atRisk)
		}
		simd.Div(l.means[j], l.means[j], l.denominators)
	}
}
