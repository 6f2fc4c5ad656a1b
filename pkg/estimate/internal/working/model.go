// Package working holds a working model f(s1, s0; η) and its weight w in the form
// that the engines sum: everything is indexed by arm, and the terms are centred.
package working

import "github.com/strataboot/strataboot/internal/simd"

// Link is the inverse of the function that takes η·g to f.
type Link int

// The links.
const (
	Identity Link = iota
	Log
	Logit
)

func (l Link) String() string { return [...]string{"identity", "log", "logit"}[l] }

// Model mirrors estimate.Model, which documents it.
type Model struct {
	Terms  []Term
	Link   Link
	Custom *Function
	Weight Term
	// Conditional says that f depends on a row's covariates, Smooth that no term
	// has a kink or a jump, and Jumps that a term or the weight has a jump.
	Conditional, Smooth, Jumps bool
	// SmoothWeight says the second of the weight, and ConditionalWeight that its Joint depends on the row.
	SmoothWeight, ConditionalWeight bool
}

// Function is a model of any smooth form, with its first two derivatives in η.
type Function struct {
	Start []float64
	F     func(gradient, hessian []float64, s1, s0 float64, row int, eta []float64) float64
}

// Size returns the number of coefficients.
func (m *Model) Size() int {
	if m.Custom != nil {
		return len(m.Custom.Start)
	}
	return len(m.Terms)
}

// Linear reports whether f is linear in η.
func (m *Model) Linear() bool { return m.Custom == nil && m.Link == Identity }

// Term is the product of its parts; the zero value is 1.
type Term struct {
	Power1, Power0 int
	X              []float64
	S1, S0         func(dst, s []float64)
	Joint          func(dst, s1, s0 []float64, row int)
}

// Monomial is a part of a working model in two post-treatment variables. Its powers are by
// arm, and then of S and of T.
type Monomial struct {
	Coefficient float64
	X           []float64 // nil for 1
	Powers      [2][2]int
}

// Power returns the power of an arm's potential value.
func (t *Term) Power(arm int) int { return [2]int{t.Power0, t.Power1}[arm] }

// Curve returns the term's function of an arm's potential value, or nil.
func (t *Term) Curve(arm int) func(dst, s []float64) {
	if arm == 1 {
		return t.S1
	}
	return t.S0
}

// Monomial reports whether the term is nothing but powers and X.
func (t *Term) Monomial() bool { return t.S1 == nil && t.S0 == nil && t.Joint == nil }

// Constant reports whether the term is 1.
func (t *Term) Constant() bool { return t.Monomial() && t.X == nil && t.Power1 == 0 && t.Power0 == 0 }

// At sets dst to a term's values at the points (s[1], s[0]) for a row.
func (t *Term) At(dst, spare []float64, s [2][]float64, row int, center [2]float64, xCenter float64) {
	spare = spare[:len(dst)]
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
		if curve := t.Curve(arm); curve != nil {
			curve(spare, s[arm])
			simd.Mul(dst, dst, spare)
		}
		TimesPower(dst, spare, s[arm], center[arm], t.Power(arm))
	}
}

// TimesPower multiplies dst by (s − center)^power.
func TimesPower(dst, spare, s []float64, center float64, power int) {
	if power > 0 {
		simd.Affine(spare[:len(dst)], 1, s, -center)
	}
	for range power {
		simd.Mul(dst, dst, spare)
	}
}
