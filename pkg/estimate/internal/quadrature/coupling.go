package quadrature

import (
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/copula"
)

// tilt multiplies the matrices of both arms' rows by ε ∝ exp(γ·z), where z is the
// score of the potential value that an arm's outcome does not see, and ε averages
// 1 given the one that it does.
func tilt(n [2]*Nodes, matrices [2][]float64, arm int, gamma float64) (tilted [2][]float64) {
	m := n[0].M
	lean, mean := make([]float64, m), make([]float64, m)
	simd.Affine(lean, gamma, n[1-arm].Z, 0)
	simd.Exp(lean, lean)
	simd.MatVec(mean, matrices[arm], lean)
	tilted = [2][]float64{slices.Clone(matrices[0]), slices.Clone(matrices[1])}
	for j := range m {
		own, other := tilted[arm][j*m:][:m], tilted[1-arm][j*m:][:m]
		simd.Mul(own, own, lean)
		simd.Affine(own, 1/mean[j], own, 0)
		simd.Div(other, other, mean)
		simd.Affine(other, lean[j], other, 0)
	}
	return tilted
}

// shift multiplies them instead by γ·(z − E z), the mean being given the value that the
// outcome does see. Its rows add to 0, not 1.
func shift(n [2]*Nodes, matrices [2][]float64, arm int, gamma float64) (shifted [2][]float64) {
	m, z := n[0].M, n[1-arm].Z
	mean := make([]float64, m)
	simd.MatVec(mean, matrices[arm], z)
	shifted = [2][]float64{make([]float64, m*m), make([]float64, m*m)}
	for j := range m {
		for k := range m {
			shifted[arm][j*m+k] = matrices[arm][j*m+k] * gamma * (z[k] - mean[j])
			shifted[1-arm][k*m+j] = matrices[1-arm][k*m+j] * gamma * (z[k] - mean[j])
		}
	}
	return shifted
}

// Scenario is a copula, and the γ of each arm's outcome, which is added to its mean or
// else multiplies it.
type Scenario struct {
	Copula   copula.Copula
	Gamma    [2]float64
	Additive bool
}

// Coupling is a scenario on the nodes, for the rows of each arm.
type Coupling struct {
	Plain [2]*Transition
	// Outcome[own][arm] serves the terms that hold an arm's outcome.
	Outcome [2][2]*Transition
	// Shift[own][arm], unless nil, gives what an additive γ adds to those terms: the same
	// average under it, with 1 in place of the outcome.
	Shift [2][2]*Transition
}

// Transitions lists those for the rows of one arm, some perhaps more than once.
func (c *Coupling) Transitions(own int) []*Transition {
	all := slices.Concat(c.Plain[own:own+1], c.Outcome[own][:], c.Shift[own][:])
	return slices.DeleteFunc(all, func(t *Transition) bool { return t == nil })
}

// NewCoupling takes each arm's nodes.
func NewCoupling(n [2]*Nodes, s Scenario) (c Coupling) {
	var matrices [2][]float64
	for own := range 2 {
		if own == 1 && n[0] == n[1] {
			matrices[1], c.Plain[1] = matrices[0], c.Plain[0]
			break
		}
		matrices[own] = n[own].discretise(s.Copula, n[1-own])
		c.Plain[own] = n[own].transition(n[own].balance(matrices[own], n[1-own]))
	}
	for arm, gamma := range s.Gamma {
		c.Outcome[0][arm], c.Outcome[1][arm] = c.Plain[0], c.Plain[1]
		switch { // from the unbalanced matrices: a tilt would magnify what balancing adds to far nodes
		case gamma != 0 && s.Additive:
			shifted := shift(n, matrices, arm, gamma)
			c.Shift[0][arm], c.Shift[1][arm] = n[0].transition(shifted[0]), n[1].transition(shifted[1])
		case gamma != 0:
			tilted := tilt(n, matrices, arm, gamma)
			c.Outcome[0][arm], c.Outcome[1][arm] = n[0].transition(tilted[0]), n[1].transition(tilted[1])
		}
	}
	return c
}
