package pointwise

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
)

// evaluator adds measures to equations, for any working model.
type evaluator struct {
	basis *working.Basis
	s     [2][]float64
	row   int
	terms [][]float64 // at the points

	g, weighted        [][]float64
	f, slope, gap, tmp []float64
	gradient, hessian  []float64
}

func newEvaluator(b *working.Basis) *evaluator {
	q := b.Size()
	return &evaluator{
		basis: b, terms: make([][]float64, q), g: make([][]float64, q), weighted: make([][]float64, q),
		gradient: make([]float64, q), hessian: make([]float64, q*q),
	}
}

// setPoints evaluates the model's terms at the points (s[1], s[0]) for a row.
func (v *evaluator) setPoints(s [2][]float64, row int) {
	b, n := v.basis, len(s[0])
	v.s, v.row, v.tmp = s, row, scratch.Resize(v.tmp, n)
	if b.Custom != nil {
		return
	}
	for a := range b.Terms {
		v.terms[a] = scratch.Resize(v.terms[a], n)
		b.Terms[a].At(v.terms[a], v.tmp, s, row, b.Center, b.XCenter[a])
	}
}

// add sums a measure, which covers the last of the points, into an equation.
func (v *evaluator) add(e *newton, m measure, withJacobian bool) {
	n := len(m.mass)
	skip := len(v.s[0]) - n
	if v.basis.Custom != nil {
		v.addCustom(e, m, skip)
		return
	}
	for a := range v.g {
		v.g[a] = v.terms[a][skip:]
	}
	gap, curvature := v.derivatives(e, m)
	for a, g := range v.g {
		e.score[a] += simd.Dot(g, gap)
	}
	if withJacobian {
		for a, g := range v.g {
			v.weighted[a] = scratch.Resize(v.weighted[a], n)
			simd.Mul(v.weighted[a], g, curvature)
		}
		simd.Gram(e.jacobian, v.g, v.weighted)
	}
}

// derivatives adds to the loss, and returns its first two derivatives in each
// point's linear predictor, the first negated.
func (v *evaluator) derivatives(e *newton, m measure) (gap, curvature []float64) {
	n := len(m.mass)
	v.f, v.slope, v.gap, v.tmp = scratch.Resize(v.f, n), scratch.Resize(v.slope, n), scratch.Resize(v.gap, n), scratch.Resize(v.tmp, n)
	f, slope, gap, tmp := v.f, v.slope, v.gap, v.tmp
	clear(f)
	for a, g := range v.g {
		simd.Axpy(f, e.eta[a], g, f)
	}
	switch v.basis.Link {
	case working.Log:
		simd.Clamp(f, f, -300, 300) // f² must stay finite
		simd.Exp(f, f)
		slope = f
	case working.Logit:
		simd.Expit(f, f)
		simd.Affine(slope, -1, f, 1)
		simd.Mul(slope, slope, f)
	}
	simd.Mul(tmp, m.mass, f)
	simd.Axpy(gap, -1, tmp, m.response)
	e.loss -= (simd.Dot(gap, f) + simd.Dot(m.response, f)) / 2
	if v.basis.Linear() {
		return gap, m.mass
	}
	simd.Mul(gap, gap, slope)
	simd.Mul(tmp, m.mass, slope)
	simd.Mul(tmp, tmp, slope)
	// f″/f′ is 1 for the log link and 1 − 2f for the logit.
	simd.Axpy(tmp, -1, gap, tmp)
	if v.basis.Link == working.Logit {
		simd.Mul(f, f, gap)
		simd.Axpy(tmp, 2, f, tmp)
	}
	return gap, tmp
}

func (v *evaluator) addCustom(e *newton, m measure, skip int) {
	q := len(e.eta)
	for i, mass := range m.mass {
		if mass == 0 && m.response[i] == 0 {
			continue
		}
		clear(v.gradient)
		clear(v.hessian)
		f := v.basis.Custom.F(v.gradient, v.hessian, v.s[1][skip+i], v.s[0][skip+i], v.row, e.eta)
		gap := m.response[i] - mass*f
		e.loss -= (gap + m.response[i]) * f / 2
		for a, g := range v.gradient {
			e.score[a] += g * gap
			for b := range a + 1 {
				e.jacobian[a*q+b] += mass*g*v.gradient[b] - gap*v.hessian[a*q+b]
			}
		}
	}
}
