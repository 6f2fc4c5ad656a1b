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

// Scenario is a copula, and the γ of each arm's outcome.
type Scenario struct {
	Copula copula.Copula
	Gamma  [2]float64
}

// Coupling is a scenario on the nodes, for the rows of each arm.
type Coupling struct {
	Plain [2]*Transition
	// Outcome[own][arm] serves the terms that hold an arm's outcome.
	Outcome [2][2]*Transition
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
		if gamma != 0 { // from the unbalanced matrices: a tilt would magnify what balancing adds to far nodes
			tilted := tilt(n, matrices, arm, gamma)
			c.Outcome[0][arm], c.Outcome[1][arm] = n[0].transition(tilted[0]), n[1].transition(tilted[1])
		}
	}
	return c
}
