package working

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/strataboot/strataboot/internal/simd"
)

// Basis is a model's terms about the centre of the data. With S near 3,500,000
// the raw powers would be collinear to machine precision. A variable is centred
// only if the model holds every lower-order term, so the span is unchanged.
type Basis struct {
	*Model
	Center  [2]float64
	XCenter []float64 // by term
	// Raw, stored by rows, maps centred coefficients to the model's own.
	Raw []float64
	// Constant lists terms that sum to 1: the intercept, or a factor's indicators.
	Constant []int
}

// SameColumn reports whether two terms hold the very same covariate.
func SameColumn(x, y []float64) bool {
	return len(x) == len(y) && (len(x) == 0 || &x[0] == &y[0])
}

// NewBasis centres a model, given the mean of S in each arm.
func NewBasis(m *Model, means [2]float64) *Basis {
	q := m.Size()
	b := &Basis{Model: m, XCenter: make([]float64, q), Raw: make([]float64, q*q)}
	if m.Custom != nil {
		for a := range q {
			b.Raw[a*q+a] = 1
		}
		return b
	}
	b.Constant = constantTerms(m.Terms)
	find := func(p1, p0 int, x []float64) int {
		return slices.IndexFunc(m.Terms, func(t Term) bool {
			return t.Monomial() && t.Power1 == p1 && t.Power0 == p0 && SameColumn(t.X, x)
		})
	}
	for arm, mean := range means {
		if !slices.ContainsFunc(m.Terms, func(t Term) bool {
			return t.Power(arm) > 0 && (!t.Monomial() || find(t.Power1-arm, t.Power0-(1-arm), t.X) < 0)
		}) {
			b.Center[arm] = mean
		}
	}
	for a, t := range m.Terms {
		if t.X != nil && !slices.ContainsFunc(m.Terms, func(u Term) bool {
			return SameColumn(u.X, t.X) && (!u.Monomial() || find(u.Power1, u.Power0, nil) < 0)
		}) {
			for _, v := range t.X {
				b.XCenter[a] += v / float64(len(t.X))
			}
		}
		for u := range m.Terms {
			b.Raw[u*q+a] = b.expansion(a, u)
		}
	}
	return b
}

func constantTerms(terms []Term) []int {
	if a := slices.IndexFunc(terms, func(t Term) bool { return t.Constant() }); a >= 0 {
		return []int{a}
	}
	for first := range terms {
		var run []int
		sum := make([]float64, len(terms[first].X))
		for a := first; a < len(terms) && terms[a].Monomial() && terms[a].Power1+terms[a].Power0 == 0; a++ {
			simd.Axpy(sum, 1, terms[a].X, sum)
			run = append(run, a)
			if !slices.ContainsFunc(sum, func(v float64) bool { return v != 1 }) {
				return run
			}
		}
	}
	return nil
}

// expansion returns the coefficient of raw term u in centred term a.
func (b *Basis) expansion(a, u int) float64 {
	t, lower := &b.Terms[a], &b.Terms[u]
	if a == u {
		return 1
	}
	if !t.Monomial() || !lower.Monomial() || lower.Power1 > t.Power1 || lower.Power0 > t.Power0 {
		return 0
	}
	c := 1.0
	if !SameColumn(t.X, lower.X) {
		if lower.X != nil {
			return 0
		}
		c = -b.XCenter[a]
	}
	for arm, center := range b.Center {
		c *= float64(combin.Binomial(t.Power(arm), lower.Power(arm))) * math.Pow(-center, float64(t.Power(arm)-lower.Power(arm)))
	}
	return c
}

// Uncenter sets dst to the model's own coefficients.
func (b *Basis) Uncenter(dst, centered []float64) { simd.MatVec(dst, b.Raw, centered) }
