package nuisance

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// treatmentModel is the logistic regression of treatment on the covariates, or
// a known constant.
type treatmentModel struct {
	design
	known   float64
	treated []float64
	// floor, if not 0, is the least probability of its own arm that a row is given.
	floor float64
}

func newTreatmentModel(m *Model, d design) *treatmentModel {
	t := &treatmentModel{design: d, known: m.options.Propensity}
	if t.known == 0 {
		t.treated = make([]float64, m.Rows())
		simd.Fill(t.treated[m.arms[1].low:], 1)
	}
	return t
}

func (t *treatmentModel) fit(f *Fit) error {
	if t.known != 0 {
		return nil
	}
	var start []float64
	if full := f.model.full; full != nil {
		start = full.treatment
	}
	f.treatment = startAt(f.treatment, start, len(t.columns))
	r := regression{t.design, logistic, span{0, len(t.treated)}, t.treated, f.weights}
	if err := f.work.solver.solve(&r, f.treatment); err != nil {
		return fmt.Errorf("the treatment model: %w", err)
	}
	// One row on the wrong side of ½ would cost log 2.
	if len(f.treatment) > 0 && f.work.solver.loss < 1e-3 {
		return fmt.Errorf("complete separation: the covariates, above all %s, predict the treatment perfectly, "+
			"so there are no comparable rows in the other arm", t.strongest(f.treatment))
	}
	return nil
}

// strongest names the column with the largest standardised coefficient.
func (t *treatmentModel) strongest(beta []float64) string {
	best := len(beta) - 1
	for j, b := range beta {
		if t.columns[j] != nil && math.Abs(b) > math.Abs(beta[best]) {
			best = j
		}
	}
	return t.names[best]
}

// evaluate sets dst to the probability of the given arm at the rows.
func (t *treatmentModel) evaluate(dst []float64, f *Fit, arm int, rows []int) {
	sign := float64(2*arm - 1)
	if t.known != 0 {
		simd.Fill(dst, float64(1-arm)+sign*t.known)
		return
	}
	probabilities := func(dst, beta []float64) {
		t.predictAt(dst, beta, rows, &f.work)
		simd.Affine(dst, sign, dst, 0)
		simd.Expit(dst, dst)
	}
	probabilities(dst, f.treatment)
	// A row that the fit did not see may have a level that it saw only in the other
	// arm, and so a probability of next to 0. Where the model is well determined,
	// this bound does not bind.
	if unseen := func(row int) bool { return f.weights[row] == 0 }; slices.ContainsFunc(rows, unseen) {
		f.work.bounds = resize(f.work.bounds, len(rows))
		probabilities(f.work.bounds, f.model.full.treatment)
		for i, row := range rows {
			if unseen(row) {
				dst[i] = max(dst[i], f.work.bounds[i]/3)
			}
		}
	}
}
