package nuisance

import (
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// outcomeModel is the regression of Y on S and the covariates in an arm. Its
// design has the columns free of S first, and then those that hold it. In a study that
// has T, all of those are bends; and the mean and the scale of T are of this type too.
type outcomeModel struct {
	design
	family family
	free   int
	// scalings standardise the columns that hold S.
	scalings []scaling
	// terms are those columns, or nil when S itself is the only one.
	terms []Term
	// bends are the learned columns that follow S itself, and center is where they are taken about.
	bends  []bend
	center [2]float64
}

func newOutcomeModel(m *Model, linear design) (*outcomeModel, error) {
	custom := m.options.OutcomeModel
	o := &outcomeModel{design: m.designOr(custom, linear), family: logistic}
	o.free = len(o.columns)
	if slices.ContainsFunc(m.y, func(y float64) bool { return y != 0 && y != 1 }) {
		o.family = leastSquares
	}
	if m.t != nil {
		return o, o.addPowers(m, custom)
	}
	if custom == nil || (custom.LinearS && !slices.ContainsFunc(custom.Terms, func(t Term) bool { return t.S != nil })) {
		o.add("S", slices.Clone(m.s))
		o.center[0] = o.scalings[0].center
		return o, nil
	}
	terms := slices.Clip(custom.Terms)
	if custom.LinearS {
		terms = append(terms, Term{Name: "S", S: func(dst, s []float64, _ int) { copy(dst, s) }})
	}
	o.terms = []Term{}
	for _, t := range terms {
		if t.S == nil {
			continue
		}
		column := make([]float64, m.Rows())
		for i, row := range m.order {
			t.S(column[i:i+1], m.s[i:i+1], int(row))
			if t.X != nil {
				column[i] *= t.X[row]
			}
		}
		if !finite(column) {
			return nil, fmt.Errorf("the term %s of the outcome model is not a finite number in every row", t.Name)
		}
		o.add(t.Name, column)
		o.terms = append(o.terms, t)
	}
	return o, nil
}

func (o *outcomeModel) add(name string, column []float64) {
	o.scalings = append(o.scalings, standardise(column, o.intercept))
	o.design = o.with(name, column)
}

func (o *outcomeModel) fit(f *Fit, arm int) error {
	var start []float64
	if full := f.model.full; full != nil && o.family == logistic {
		start = full.outcome[arm]
	}
	f.outcome[arm] = startAt(f.outcome[arm], start, len(o.columns))
	return f.work.solver.solve(o.regression(f.model, arm, f.outcomeWeights), f.outcome[arm])
}

func (o *outcomeModel) regression(m *Model, arm int, weights []float64) *regression {
	return &regression{o.design, o.family, m.arms[arm], m.y[m.arms[arm].low:], weights}
}

// offsets sets dst to the part of the linear predictor that S does not move.
func (o *outcomeModel) offsets(dst, beta []float64, rows []int, work *workspace) {
	o.predictAt(dst, beta[:o.free], rows, work)
	shift := 0.0
	for t, s := range o.scalings {
		shift -= beta[o.free+t] * s.center / s.scale
	}
	simd.Affine(dst, 1, dst, shift)
}

// slope returns the coefficient of the t-th column that holds S, in its own units.
func (o *outcomeModel) slope(f *Fit, arm, t int) float64 {
	return f.outcome[arm][o.free+t] / o.scalings[t].scale
}

// Mean sets dst to the mean outcome of an arm at the values s of the
// post-treatment variable. s holds the same number of values for each row of
// the block, a row at a time. A study that has T needs [Block.MeanGivenBoth] instead.
func (b *Block) Mean(dst []float64, arm int, s []float64) {
	f, o := b.fit, b.fit.model.outcome[arm]
	each := len(s) / len(b.Rows)
	if o.terms == nil {
		slope := o.slope(f, arm, 0)
		if each == 1 {
			simd.Axpy(dst, slope, s, b.offsets[arm])
		} else {
			for i, offset := range b.offsets[arm] {
				simd.Affine(dst[i*each:][:each], slope, s[i*each:], offset)
			}
		}
		if o.bends != nil {
			b.bends[arm].add(dst, s, each)
		}
	} else {
		f.work.scratch = resize(f.work.scratch, each)
		for i, row := range b.Rows {
			out := dst[i*each:][:each]
			simd.Fill(out, b.offsets[arm][i])
			for t, term := range o.terms {
				term.S(f.work.scratch, s[i*each:][:each], row)
				slope := o.slope(f, arm, t)
				if term.X != nil {
					slope *= term.X[row]
				}
				simd.Axpy(out, slope, f.work.scratch, out)
			}
		}
	}
	if o.family == logistic {
		simd.Expit(dst, dst)
	}
}

// LinearOutcome reports whether the mean outcome is a straight line in S with
// one slope for all rows, which [Block.MeanLine] then gives.
func (m *Model) LinearOutcome() bool {
	return m.PolynomialOutcome() && m.outcome[0].bends == nil && m.outcome[1].bends == nil
}

// MeanLine returns each row's mean outcome at S = 0 in an arm, and the slope
// in S. It is for models whose [Model.LinearOutcome] is true.
func (b *Block) MeanLine(arm int) (intercepts []float64, slope float64) {
	return b.offsets[arm], b.fit.model.outcome[arm].slope(b.fit, arm, 0)
}
