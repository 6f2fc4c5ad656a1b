package censoring

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
)

// ridge keeps the coefficients finite where few rows are lost. It stands for a prior standard deviation of 1 (heuristic).
const ridge = 1

// Cox is Cox's model of censoring in one arm, with Efron's rule for ties.
//
// Given each row's baseline hazard Λ up to its own time, the partial likelihood has the
// gradient of a Poisson regression with exposure Λ, and that regression's Hessian less a
// term for each time at which rows are lost. So the solver's own pass does most of the work.
type Cox struct {
	// Rows are in order of time, and Places are theirs in the sample. The design is in the same order.
	Rows, Places []int32
	design       regression.Design
	// losses are the runs of rows that are lost at one time.
	losses []sample.Span
}

// Fit is the model under one set of weights.
type Fit struct {
	// Weights has one for each of [Cox.Rows], which the caller sets.
	Weights []float64

	beta, relative, at, own []float64
	// exposure is a row's weight times Λ, and rate is 1/Λ for a lost row.
	baseline, exposure, rate []float64
	// total is Λ at the horizon.
	total float64
	// For one loss: the sums of weight × relative hazard × x over those at risk, and those lost.
	atRisk, lost, excess []float64
}

// NewCox returns the model of the rows at some places, or nil if none of them is lost.
func NewCox(s *sample.Sample, times FollowUp, places []int32, d regression.Design) *Cox {
	h := &Cox{Places: slices.Clone(places)}
	slices.SortStableFunc(h.Places, func(a, b int32) int { return times.compare(s.Order[a], s.Order[b]) })
	h.Rows = sample.Permuted(s.Order, h.Places)
	for i, row := range h.Rows {
		switch last := len(h.losses) - 1; {
		case !times.lost(int(row)):
		case last >= 0 && times.Time[h.Rows[h.losses[last].Low]] == times.Time[row]:
			h.losses[last].High++
		default:
			h.losses = append(h.losses, sample.Span{Low: i, High: i + 1})
		}
	}
	if h.losses == nil {
		return nil
	}
	h.SetDesign(d)
	return h
}

// SetDesign takes all the columns but the intercept, which the baseline hazard holds.
func (h *Cox) SetDesign(d regression.Design) {
	h.design = regression.Design{}
	for j, column := range d.Columns {
		if column != nil {
			h.design = h.design.With(d.Names[j], sample.Permuted(column, h.Places))
		}
	}
	h.design = h.design.WithRidge(ridge)
}

// Refit maximises the partial likelihood. full is the full sample's fit, or nil.
func (h *Cox) Refit(f, full *Fit, s *regression.Solver) error {
	var start []float64
	if full != nil {
		start = full.beta
	}
	f.beta = regression.StartAt(f.beta, start, len(h.design.Columns))
	for _, column := range []*[]float64{&f.relative, &f.baseline, &f.exposure, &f.rate} {
		*column = scratch.ResizeColumn(*column, len(h.Rows))
	}
	poisson := &regression.Regression{Design: h.design, Family: regression.Poisson, Rows: sample.Span{High: len(h.Rows)}, Y: f.rate, Weights: f.exposure}
	err := s.Minimise(f.beta, false, func() float64 {
		denominators := h.accumulate(f, true)
		s.Evaluate(poisson, f.beta)
		simd.Axpy(s.Hessian, -1, f.excess, s.Hessian)
		s.Loss += denominators
		return s.Loss
	})
	if err == nil {
		h.accumulate(f, false)
	}
	return err
}

// Reweight applies the inverse probability of censoring weights to some weights by row.
// A row that was lost gets 0.
func (h *Cox) Reweight(weights []float64, f *Fit) {
	for i, row := range h.Rows {
		weights[row] *= math.Exp(f.baseline[i] * f.relative[i])
	}
	for _, loss := range h.losses {
		for _, row := range h.Rows[loss.Low:loss.High] {
			weights[row] = 0
		}
	}
}

// SetLogFollowed sets, by row, the logarithm of the chance of being followed to the horizon.
func (h *Cox) SetLogFollowed(dst []float64, f *Fit) {
	for i, row := range h.Rows {
		dst[row] = -f.total * f.relative[i]
	}
}

// Response returns the Poisson regression that a fit's baseline hazard gives, on the arm's places.
// Its terms can be selected like those of any other.
func (h *Cox) Response(f *Fit, s *sample.Sample, arm int) selection.Response {
	rows := s.Arms[arm]
	y := selection.Response{Family: regression.Poisson, Rows: rows, Y: make([]float64, rows.Len()), Weights: make([]float64, s.Rows())}
	for i, place := range h.Places {
		y.Y[int(place)-rows.Low], y.Weights[place] = f.rate[i], f.exposure[i]
	}
	return y
}

// accumulate sets each row's baseline hazard, exposure and rate at f.beta; and if asked, the
// excess of the Poisson Hessian. It returns the sum of the logarithms of the denominators.
func (h *Cox) accumulate(f *Fit, withExcess bool) (denominators float64) {
	p := len(h.design.Columns)
	h.design.Predict(f.relative, f.beta, 0)
	simd.Clamp(f.relative, f.relative, -200, 200)
	simd.Exp(f.relative, f.relative)
	simd.Mul(f.exposure, f.relative, f.Weights)
	f.atRisk, f.excess = regression.StartAt(f.atRisk, nil, p), regression.StartAt(f.excess, nil, p*p)
	f.lost = scratch.ResizeColumn(f.lost, p)
	f.at, f.own = scratch.ResizeColumn(f.at, len(h.losses)), scratch.ResizeColumn(f.own, len(h.losses))
	add := func(sums []float64, rows sample.Span) (total float64) {
		for _, risk := range f.exposure[rows.Low:rows.High] {
			total += risk
		}
		for j := 0; withExcess && j < p; j++ {
			for i, x := range h.design.Columns[j][rows.Low:rows.High] {
				sums[j] += f.exposure[rows.Low+i] * x
			}
		}
		return total
	}
	atRisk, end := 0.0, len(h.Rows)
	for k, loss := range slices.Backward(h.losses) {
		atRisk += add(f.atRisk, sample.Span{Low: loss.Low, High: end})
		end = loss.Low
		var ties, weight, lost float64
		for _, w := range f.Weights[loss.Low:loss.High] {
			weight += w
			if w > 0 {
				ties++
			}
		}
		clear(f.lost)
		if ties > 1 {
			lost = add(f.lost, loss)
		}
		// Efron's rule takes the tied rows out of the risk set a fraction at a time.
		var moments [3]float64
		f.at[k], f.own[k] = 0, 0
		for gone := 0.0; gone < ties; gone++ {
			fraction := gone / ties
			denominator := atRisk - fraction*lost
			step := weight / ties / denominator
			f.at[k], f.own[k] = f.at[k]+step, f.own[k]+step*(1-fraction)
			denominators += weight / ties * math.Log(denominator)
			moments[0] += step / denominator
			moments[1] += step / denominator * fraction
			moments[2] += step / denominator * fraction * fraction
		}
		for j := 0; withExcess && ties > 0 && j < p; j++ {
			first, second := moments[0]*f.atRisk[j]-moments[1]*f.lost[j], moments[2]*f.lost[j]-moments[1]*f.atRisk[j]
			for l := range j + 1 {
				f.excess[j*p+l] += first*f.atRisk[l] + second*f.lost[l]
			}
		}
	}
	h.cumulate(f)
	return denominators
}

func (h *Cox) cumulate(f *Fit) {
	clear(f.rate)
	total, next := 0.0, 0
	for k, loss := range h.losses {
		for ; next < loss.High; next++ {
			f.baseline[next] = total
			if next >= loss.Low && f.Weights[next] > 0 {
				f.baseline[next] += f.own[k]
				f.rate[next] = 1 / f.baseline[next]
			}
		}
		total += f.at[k]
	}
	f.total = total
	simd.Fill(f.baseline[next:], total)
	simd.Mul(f.exposure, f.baseline, f.Weights)
}
