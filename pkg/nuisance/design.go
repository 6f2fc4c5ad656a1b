package nuisance

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// design is a regression's columns, standardised and in the model's order.
type design struct {
	names     []string
	columns   [][]float64 // nil for the intercept
	intercept bool        // whether column 0 is the intercept
	ridge     []float64   // if not nil, a penalty for each column, in rows
}

func newDesign(intercept bool) design {
	if intercept {
		return design{names: []string{"(Intercept)"}, columns: [][]float64{nil}, intercept: true}
	}
	return design{}
}

// with returns a copy of d that has one more column.
func (d design) with(name string, column []float64) design {
	d.names = append(slices.Clip(d.names), name)
	d.columns = append(slices.Clip(d.columns), column)
	return d
}

// scaling maps a column to standard units.
type scaling struct{ center, scale float64 }

// standardise scales x in place to a mean square of 1, about its mean if
// centred is set. A constant column, centred, becomes exactly 0.
func standardise(x []float64, centred bool) scaling {
	s := scaling{scale: 1}
	if centred {
		shift := 0.0
		for _, v := range x {
			shift += v - x[0]
		}
		s.center = x[0] + shift/float64(len(x))
		simd.Affine(x, 1, x, -s.center)
	}
	if size := math.Sqrt(simd.Dot(x, x) / float64(len(x))); size > 0 {
		s.scale = size
		simd.Affine(x, 1/size, x, 0)
	}
	return s
}

// linearDesign has an intercept, each numeric covariate, and an indicator for
// each level of a factor but the first.
func (m *Model) linearDesign(covariates []Covariate) design {
	d := newDesign(true)
	for _, x := range covariates {
		if x.Levels == nil {
			d = d.with(x.Name, m.sorted(x.Values))
		}
		for level := 1; level < len(x.Levels); level++ {
			column := make([]float64, m.Rows())
			for i, row := range m.order {
				if x.Values[row] == float64(level) {
					column[i] = 1
				}
			}
			d = d.with(x.Name, column)
		}
	}
	for _, column := range d.columns[1:] {
		standardise(column, true)
	}
	return d
}

// designOr returns the columns of the custom design that do not depend on S,
// or the fallback if there is no custom design.
func (m *Model) designOr(custom *Design, fallback design) design {
	if custom == nil {
		return fallback
	}
	d := newDesign(!custom.NoIntercept)
	for _, t := range custom.Terms {
		if !t.holdsPost() && t.X != nil {
			column := m.sorted(t.X)
			standardise(column, d.intercept)
			d = d.with(t.Name, column)
		}
	}
	return d
}

// predict sets dst to the linear predictor at the rows from low on. beta may
// cover only the first columns.
func (d design) predict(dst, beta []float64, low int) {
	if d.intercept {
		simd.Combine(dst, beta[0], beta[1:], d.columns[1:], low)
	} else {
		simd.Combine(dst, 0, beta, d.columns, low)
	}
}

// predictAt is predict for scattered rows, given in rising order.
func (d design) predictAt(dst, beta []float64, rows []int, work *workspace) {
	work.scratch = resize(work.scratch, d.cover(rows))
	d.predict(work.scratch, beta, rows[0])
	pick(dst, work.scratch, rows)
}

// cover returns the length of a run that starts with some rows and holds them all. Where it
// can, it has no ragged end, which is slow.
func (d design) cover(rows []int) int {
	n := rows[len(rows)-1] + 1 - rows[0]
	if whole := (n + 31) &^ 31; len(d.columns) > 1 && rows[0]+whole <= len(d.columns[1]) {
		return whole
	}
	return n
}

// pick takes some rows from a run that starts with them.
func pick(dst, run []float64, rows []int) {
	for i, row := range rows {
		dst[i] = run[row-rows[0]]
	}
}
