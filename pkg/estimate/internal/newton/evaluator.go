package newton

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
)

// Evaluator adds measures to equations, for any working model.
type Evaluator struct {
	basis *working.Basis
	s     [2][]float64
	row   int
	Terms [][]float64 // at the points

	g, weighted        [][]float64
	f, slope, gap, tmp []float64
	gradient, hessian  []float64
}

// NewEvaluator returns one for a goroutine.
func NewEvaluator(b *working.Basis) *Evaluator {
	q := b.Size()
	return &Evaluator{
		basis: b, Terms: make([][]float64, q), g: make([][]float64, q), weighted: make([][]float64, q),
		gradient: make([]float64, q), hessian: make([]float64, q*q),
	}
}

// SetPoints evaluates the model's terms at the points (s[1], s[0]) for a row.
func (v *Evaluator) SetPoints(s [2][]float64, row int) {
	b, n := v.basis, len(s[0])
	v.s, v.row, v.tmp = s, row, scratch.Resize(v.tmp, n)
	if b.Custom != nil {
		return
	}
	for a := range b.Terms {
		v.Terms[a] = scratch.Resize(v.Terms[a], n)
		b.Terms[a].At(v.Terms[a], v.tmp, s, row, b.Center, b.XCenter[a])
	}
}

// Add sums a measure, which covers the last of the points, into an equation.
func (v *Evaluator) Add(e *Equation, m Measure, withJacobian bool) {
	n := len(m.Mass)
	skip := len(v.s[0]) - n
	if v.basis.Custom != nil {
		v.addCustom(e, m, skip)
		return
	}
	for a := range v.g {
		v.g[a] = v.Terms[a][skip:]
	}
	gap, curvature := v.derivatives(e, m)
	for a, g := range v.g {
		e.Score[a] += simd.Dot(g, gap)
	}
	if withJacobian {
		for a, g := range v.g {
			v.weighted[a] = scratch.Resize(v.weighted[a], n)
			simd.Mul(v.weighted[a], g, curvature)
		}
		simd.Gram(e.Jacobian, v.g, v.weighted)
	}
}

// derivatives adds to the loss, and returns its first two derivatives in each
// point's linear predictor, the first negated.
func (v *Evaluator) derivatives(e *Equation, m Measure) (gap, curvature []float64) {
	n := len(m.Mass)
	v.f, v.slope, v.gap, v.tmp = scratch.Resize(v.f, n), scratch.Resize(v.slope, n), scratch.Resize(v.gap, n), scratch.Resize(v.tmp, n)
	f, slope, gap, tmp := v.f, v.slope, v.gap, v.tmp
	clear(f)
	for a, g := range v.g {
		simd.Axpy(f, e.Eta[a], g, f)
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
	simd.Mul(tmp, m.Mass, f)
	simd.Axpy(gap, -1, tmp, m.Response)
	e.loss -= (simd.Dot(gap, f) + simd.Dot(m.Response, f)) / 2
	if v.basis.Linear() {
		return gap, m.Mass
	}
	simd.Mul(gap, gap, slope)
	simd.Mul(tmp, m.Mass, slope)
	simd.Mul(tmp, tmp, slope)
	// f″/f′ is 1 for the log link and 1 − 2f for the logit.
	simd.Axpy(tmp, -1, gap, tmp)
	if v.basis.Link == working.Logit {
		simd.Mul(f, f, gap)
		simd.Axpy(tmp, 2, f, tmp)
	}
	return gap, tmp
}

func (v *Evaluator) addCustom(e *Equation, m Measure, skip int) {
	q := len(e.Eta)
	for i, mass := range m.Mass {
		if mass == 0 && m.Response[i] == 0 {
			continue
		}
		clear(v.gradient)
		clear(v.hessian)
		f := v.basis.Custom.F(v.gradient, v.hessian, v.s[1][skip+i], v.s[0][skip+i], v.row, e.Eta)
		gap := m.Response[i] - mass*f
		e.loss -= (gap + m.Response[i]) * f / 2
		for a, g := range v.gradient {
			e.Score[a] += g * gap
			for b := range a + 1 {
				e.Jacobian[a*q+b] += mass*g*v.gradient[b] - gap*v.hessian[a*q+b]
			}
		}
	}
}
