package nuisance

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// hazardModel is Cox's model of censoring in one arm, with Efron's rule for ties.
//
// Given each row's baseline hazard Λ up to its own time, the partial likelihood has the
// gradient of a Poisson regression with exposure Λ, and that regression's Hessian less a
// term for each time at which rows are lost. So the solver's own pass does most of the work.
type hazardModel struct {
	arm int
	// rows are the arm's complete ones in order of time, and places are theirs in the gapModel.
	// The design is in the same order.
	rows, places []int32
	design
	// losses are the runs of rows that are lost at one time.
	losses []span
}

type hazardFit struct {
	beta                       []float64
	weights, relative, at, own []float64
	// exposure is a row's weight times Λ, and rate is 1/Λ for a lost row.
	baseline, exposure, rate []float64
	// total is Λ at the horizon.
	total float64
	// For one loss: the sums of weight × relative hazard × x over those at risk, and those lost.
	atRisk, lost, excess []float64
}

// newHazardModel returns nil if the arm loses no row. Columns are in the model's order.
func newHazardModel(m *Model, g *gapModel, arm int, columns design) *hazardModel {
	h, placeOf := &hazardModel{arm: arm}, make([]int32, m.Rows())
	for place := g.arms[arm].low; place < g.arms[arm].high; place++ {
		if g.patterns[place] == complete {
			h.rows, placeOf[g.order[place]] = append(h.rows, g.order[place]), int32(place)
		}
	}
	m.data.sortByTime(h.rows)
	h.places = permuted(placeOf, h.rows)
	for i, row := range h.rows {
		switch last := len(h.losses) - 1; {
		case !m.options.lost(m.data, int(row)):
		case last >= 0 && m.data.Y[h.rows[h.losses[last].low]] == m.data.Y[row]:
			h.losses[last].high++
		default:
			h.losses = append(h.losses, span{i, i + 1})
		}
	}
	if h.losses == nil {
		return nil
	}
	h.setColumns(columns)
	return h
}

// setColumns takes all but the intercept, which the baseline hazard holds.
func (h *hazardModel) setColumns(d design) {
	h.design = design{}
	for j, column := range d.columns {
		if column != nil {
			h.design = h.with(d.names[j], permuted(column, h.places))
		}
	}
	h.design = h.withRidge(gapRidge)
}

// fit divides each row's weight as an outcome by its chance of having been uncensored.
func (h *hazardModel) fit(g, start *gapFit, s *solver) error {
	f, n := &g.hazards[h.arm], len(h.rows)
	var first []float64
	if start != nil {
		first = start.hazards[h.arm].beta
	}
	f.beta = startAt(f.beta, first, len(h.columns))
	for _, column := range []*[]float64{&f.weights, &f.relative, &f.baseline, &f.exposure, &f.rate} {
		*column = resize(*column, n)
	}
	for i, row := range h.rows {
		f.weights[i] = g.weights[h.places[i]] * g.post[row] * g.outcome[row]
	}
	poissonFit := &regression{h.design, poisson, span{0, n}, f.rate, f.exposure}
	if err := s.minimise(f.beta, false, func() float64 {
		denominators := h.accumulate(f, true)
		s.evaluate(poissonFit, f.beta)
		simd.Axpy(s.hessian, -1, f.excess, s.hessian)
		s.loss += denominators
		return s.loss
	}); err != nil {
		return err
	}
	h.accumulate(f, false)
	for i, row := range h.rows {
		g.outcome[row] *= math.Exp(f.baseline[i] * f.relative[i])
	}
	for _, loss := range h.losses {
		for _, row := range h.rows[loss.low:loss.high] {
			g.outcome[row] = 0
		}
	}
	return nil
}

// accumulate sets each row's baseline hazard, exposure and rate at f.beta; and if asked, the
// excess of the Poisson Hessian. It returns the sum of the logarithms of the denominators.
func (h *hazardModel) accumulate(f *hazardFit, withExcess bool) (denominators float64) {
	p := len(h.columns)
	h.predict(f.relative, f.beta, 0)
	simd.Clamp(f.relative, f.relative, -200, 200)
	simd.Exp(f.relative, f.relative)
	simd.Mul(f.exposure, f.relative, f.weights)
	f.atRisk, f.lost, f.excess = startAt(f.atRisk, nil, p), resize(f.lost, p), startAt(f.excess, nil, p*p)
	f.at, f.own = resize(f.at, len(h.losses)), resize(f.own, len(h.losses))
	add := func(sums []float64, rows span) (total float64) {
		for _, risk := range f.exposure[rows.low:rows.high] {
			total += risk
		}
		for j := 0; withExcess && j < p; j++ {
			for i, x := range h.columns[j][rows.low:rows.high] {
				sums[j] += f.exposure[rows.low+i] * x
			}
		}
		return total
	}
	atRisk, end := 0.0, len(h.rows)
	for k, loss := range slices.Backward(h.losses) {
		atRisk += add(f.atRisk, span{loss.low, end})
		end = loss.low
		var ties, weight, lost float64
		for _, w := range f.weights[loss.low:loss.high] {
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

func (h *hazardModel) cumulate(f *hazardFit) {
	clear(f.rate)
	total, next := 0.0, 0
	for k, loss := range h.losses {
		for ; next < loss.high; next++ {
			f.baseline[next] = total
			if next >= loss.low && f.weights[next] > 0 {
				f.baseline[next] += f.own[k]
				f.rate[next] = 1 / f.baseline[next]
			}
		}
		total += f.at[k]
	}
	f.total = total
	simd.Fill(f.baseline[next:], total)
	simd.Mul(f.exposure, f.baseline, f.weights)
}
