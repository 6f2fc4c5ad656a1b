package censoring

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
)

// ridge keeps the coefficients finite where there are few exits. It stands for a prior standard deviation of 1 (heuristic).
const ridge = 1

// Cox is Cox's model of the hazard of one kind of exit, with its own coefficients in each of some periods.
type Cox struct {
	Exit Exit

	cohort *cohort
	design regression.Design
	// whole is all of time, and periods divide it.
	whole   period
	periods []period
}

// period is a stretch of time. Its span has the rows whose follow-up ends in it; the later rows are at risk throughout.
type period struct {
	sample.Span
	// exits are the runs of rows that have the model's exit at one time.
	exits []sample.Span
}

// newCox returns nil if no row has the exit.
func newCox(c *cohort, exit Exit, d regression.Design) *Cox {
	h := &Cox{Exit: exit, cohort: c, whole: period{sample.Span{High: len(c.Rows)}, c.ties(exit)}}
	if h.whole.exits == nil {
		return nil
	}
	h.SetDesign(d)
	return h
}

// SetDesign takes columns by place, and makes the hazards proportional.
func (h *Cox) SetDesign(d regression.Design) {
	h.design, h.periods = h.cohort.design(d).WithRidge(ridge), []period{h.whole}
}

// Periods returns their number.
func (h *Cox) Periods() int { return len(h.periods) }

// Response returns the Poisson regression that the baseline of proportional hazards gives, on the arm's places.
// Its terms can be selected like those of any other. weights are by index.
func (h *Cox) Response(weights []float64, sel *selection.Selector, arm int) (selection.Response, error) {
	l := &likelihood{Cox: h, period: h.whole, weights: weights}
	if err := l.maximise(make([]float64, len(h.design.Columns)), &sel.Solver); err != nil {
		return selection.Response{}, err
	}
	rows := sel.Sample.Arms[arm]
	y := selection.Response{Family: regression.Poisson, Rows: rows, Y: make([]float64, rows.Len()), Weights: make([]float64, sel.Sample.Rows())}
	for i, place := range h.cohort.Places {
		y.Y[int(place)-rows.Low], y.Weights[place] = l.rate[i], l.exposure[i]
	}
	return y, nil
}

// hazard is a Cox model under one set of weights.
type hazard struct {
	*Cox
	// beta and totals are by period: its coefficients, and its whole baseline hazard.
	beta   [][]float64
	totals []float64
	// baseline is by index: the baseline hazard of the row's own period, before its time.
	baseline []float64
	// relative has each period's relative hazards, at the rows that were last asked for.
	relative [][]float64
}

// refit maximises each period's partial likelihood, in the storage of l, which has the weights. full is the full sample's fit, or nil.
func (f *hazard) refit(h *Cox, full *hazard, l *likelihood, s *regression.Solver) error {
	f.Cox, l.Cox = h, h
	f.beta, f.relative = scratch.Resize(f.beta, len(h.periods)), scratch.Resize(f.relative, len(h.periods))
	f.totals, f.baseline = scratch.Resize(f.totals, len(h.periods)), scratch.ResizeColumn(f.baseline, h.whole.High)
	for j, p := range h.periods {
		var start []float64
		if full != nil {
			start = full.beta[j]
		}
		f.beta[j], l.period = regression.StartAt(f.beta[j], start, len(h.design.Columns)), p
		if err := l.maximise(f.beta[j], s); err != nil {
			return err
		}
		f.totals[j] = l.total
		copy(f.baseline[p.Low:p.High], l.baseline[p.Low:])
	}
	return nil
}

// setRelative sets each period's relative hazards at some rows.
func (f *hazard) setRelative(rows sample.Span) {
	for j, beta := range f.beta {
		f.relative[j] = scratch.Resize(f.relative[j], rows.Len())
		f.setRelativeHazards(f.relative[j], beta, rows.Low)
	}
}

func (h *Cox) setRelativeHazards(dst, beta []float64, low int) {
	const reach = 200 // keeps their products finite
	h.design.Predict(dst, beta, low)
	simd.Clamp(dst, dst, -reach, reach)
	simd.Exp(dst, dst)
}

// before returns a period's baseline hazard before the time of an index, which may be the cohort's end.
func (f *hazard) before(j, index int) float64 {
	switch p := f.periods[j]; {
	case index >= p.High:
		return f.totals[j]
	case index >= p.Low:
		return f.baseline[index]
	}
	return 0
}

// between sets dst to the cumulative hazards between the times of two indexes, at the last rows of [hazard.setRelative].
func (f *hazard) between(dst []float64, from, to int) {
	var steps [mostPeriods]float64
	var columns [mostPeriods][]float64
	count := 0
	for j, relative := range f.relative {
		if step := f.before(j, to) - f.before(j, from); step > 0 {
			steps[count], columns[count] = step, relative
			count++
		}
	}
	simd.Combine(dst, 0, steps[:count], columns[:count], len(f.relative[0])-len(dst))
}

// untilOwnTime sets dst to the cumulative hazards before each row's own time, at the rows of [hazard.setRelative].
func (f *hazard) untilOwnTime(dst []float64, rows sample.Span) {
	clear(dst)
	for j, p := range f.periods {
		own, later := min(max(p.Low-rows.Low, 0), len(dst)), min(max(p.High-rows.Low, 0), len(dst))
		simd.AddProduct(dst[own:later], f.relative[j][own:], f.baseline[rows.Low+own:])
		simd.Axpy(dst[later:], f.totals[j], f.relative[j][later:], dst[later:])
	}
}
