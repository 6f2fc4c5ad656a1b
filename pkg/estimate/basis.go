package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/strataboot/strataboot/internal/simd"
)

// basis is a model's terms about the centre of the data. With S near 3,500,000
// the raw powers would be collinear to machine precision. A variable is centred
// only if the model holds every lower-order term, so the span is unchanged.
type basis struct {
	*Model
	center  [2]float64
	xCenter []float64 // by term
	// raw, stored by rows, maps centred coefficients to the model's own.
	raw []float64
	// constant lists terms that sum to 1: the intercept, or a factor's indicators.
	constant []int
	frames   []*frame // unless the model is separable
}

func sameColumn(x, y []float64) bool {
	return len(x) == len(y) && (len(x) == 0 || &x[0] == &y[0])
}

func newBasis(m *Model, means [2]float64) *basis {
	q := len(m.Names())
	b := &basis{Model: m, xCenter: make([]float64, q), raw: make([]float64, q*q)}
	if m.Custom != nil {
		for a := range q {
			b.raw[a*q+a] = 1
		}
		return b
	}
	b.constant = constantTerms(m.Terms)
	find := func(p1, p0 int, x []float64) int {
		return slices.IndexFunc(m.Terms, func(t Term) bool {
			return t.monomial() && t.Power1 == p1 && t.Power0 == p0 && sameColumn(t.X, x)
		})
	}
	for arm, mean := range means {
		if !slices.ContainsFunc(m.Terms, func(t Term) bool {
			return t.power(arm) > 0 && (!t.monomial() || find(t.Power1-arm, t.Power0-(1-arm), t.X) < 0)
		}) {
			b.center[arm] = mean
		}
	}
	for a, t := range m.Terms {
		if t.X != nil && !slices.ContainsFunc(m.Terms, func(u Term) bool {
			return sameColumn(u.X, t.X) && (!u.monomial() || find(u.Power1, u.Power0, nil) < 0)
		}) {
			for _, v := range t.X {
				b.xCenter[a] += v / float64(len(t.X))
			}
		}
		for u := range m.Terms {
			b.raw[u*q+a] = b.expansion(a, u)
		}
	}
	return b
}

func constantTerms(terms []Term) []int {
	if a := slices.IndexFunc(terms, func(t Term) bool { return t.constant() }); a >= 0 {
		return []int{a}
	}
	for first := range terms {
		var run []int
		sum := make([]float64, len(terms[first].X))
		for a := first; a < len(terms) && terms[a].monomial() && terms[a].Power1+terms[a].Power0 == 0; a++ {
			simd.Axpy(sum, 1, terms[a].X, sum)
			if run = append(run, a); !slices.ContainsFunc(sum, func(v float64) bool { return v != 1 }) {
				return run
			}
		}
	}
	return nil
}

// expansion returns the coefficient of raw term u in centred term a.
func (b *basis) expansion(a, u int) float64 {
	t, lower := &b.Terms[a], &b.Terms[u]
	if a == u {
		return 1
	}
	if !t.monomial() || !lower.monomial() || lower.Power1 > t.Power1 || lower.Power0 > t.Power0 {
		return 0
	}
	c := 1.0
	if !sameColumn(t.X, lower.X) {
		if lower.X != nil {
			return 0
		}
		c = -b.xCenter[a]
	}
	for arm, center := range b.center {
		c *= float64(combin.Binomial(t.power(arm), lower.power(arm))) * math.Pow(-center, float64(t.power(arm)-lower.power(arm)))
	}
	return c
}

func (b *basis) size() int { return len(b.xCenter) }

// uncenter sets dst to the model's own coefficients.
func (b *basis) uncenter(dst, centered []float64) { multiply(dst, b.raw, centered) }

// multiply sets dst to the product of a square matrix and a vector.
func multiply(dst, matrix, x []float64) {
	for a := range dst {
		dst[a] = simd.Dot(matrix[a*len(x):][:len(x)], x)
	}
}

// at sets dst to a term's values at the points (s[1], s[0]) for a row.
func (t *Term) at(dst, scratch []float64, s [2][]float64, row int, center [2]float64, xCenter float64) {
	scratch = scratch[:len(dst)]
	x := 1.0
	if t.X != nil {
		x = t.X[row] - xCenter
	}
	if t.Joint != nil {
		t.Joint(dst, s[1], s[0], row)
		if x != 1 {
			simd.Affine(dst, x, dst, 0)
		}
	} else {
		simd.Fill(dst, x)
	}
	for arm := range s {
		if curve := t.curve(arm); curve != nil {
			curve(scratch, s[arm])
			simd.Mul(dst, dst, scratch)
		}
		timesPower(dst, scratch, s[arm], center[arm], t.power(arm))
	}
}

// timesPower multiplies dst by (s − center)^power.
func timesPower(dst, scratch, s []float64, center float64, power int) {
	if power > 0 {
		simd.Affine(scratch[:len(dst)], 1, s, -center)
	}
	for range power {
		simd.Mul(dst, dst, scratch)
	}
}

// resize returns s with length n, keeping its storage but not its contents
// where it can.
func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
