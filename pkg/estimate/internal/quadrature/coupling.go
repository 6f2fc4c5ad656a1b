package quadrature

import (
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/copula"
)

// Joint is a measure on the pairs of nodes, as the transition from each arm to the other.
type Joint [2]*Transition

// Coupling is a copula on the nodes.
type Coupling struct {
	Joint
	nodes [2]*Nodes
	// unbalanced has the matrices that are tilted: a tilt would magnify what balancing adds to far nodes.
	unbalanced [2][]float64
}

// NewCoupling takes each arm's nodes.
func NewCoupling(n [2]*Nodes, c copula.Copula) Coupling {
	out := Coupling{nodes: n}
	for own := range 2 {
		if own == 1 && n[0] == n[1] {
			out.unbalanced[1], out.Joint[1] = out.unbalanced[0], out.Joint[0]
			break
		}
		out.unbalanced[own] = n[own].discretise(c, n[1-own])
		out.Joint[own] = n[own].transition(n[own].balance(out.unbalanced[own], n[1-own]))
	}
	return out
}

// Nodes returns the control arm's.
func (c Coupling) Nodes() *Nodes { return c.nodes[0] }

// Comonotone returns the copula of equal ranks, ρ = 1, on the same nodes.
func (c Coupling) Comonotone() Joint {
	equalRanks, _ := copula.New(copula.Gaussian, 1) // it exists
	return NewCoupling(c.nodes, equalRanks).Joint
}

// Tilted returns the copula times ε ∝ exp(γ·z), where z is the score of the potential value that an
// arm's outcome does not see, and ε averages 1 given the one that it does.
func (c Coupling) Tilted(arm int, gamma float64) Joint {
	m := c.nodes[0].M
	tilt, mean := make([]float64, m), make([]float64, m)
	simd.Affine(tilt, gamma, c.nodes[1-arm].Z, 0)
	simd.Exp(tilt, tilt)
	simd.MatVec(mean, c.unbalanced[arm], tilt)
	tilted := [2][]float64{slices.Clone(c.unbalanced[0]), slices.Clone(c.unbalanced[1])}
	for j := range m {
		own, other := tilted[arm][j*m:][:m], tilted[1-arm][j*m:][:m]
		simd.Mul(own, own, tilt)
		simd.Affine(own, 1/mean[j], own, 0)
		simd.Div(other, other, mean)
		simd.Affine(other, tilt[j], other, 0)
	}
	return c.joint(tilted)
}

// Shifted returns the copula times γ·(z − E z) instead, the mean being given the value that the
// outcome does see. From that arm its rows add to 0, not 1.
func (c Coupling) Shifted(arm int, gamma float64) Joint {
	m, z := c.nodes[0].M, c.nodes[1-arm].Z
	mean := make([]float64, m)
	simd.MatVec(mean, c.unbalanced[arm], z)
	shifted := [2][]float64{make([]float64, m*m), make([]float64, m*m)}
	for j := range m {
		for k := range m {
			shifted[arm][j*m+k] = c.unbalanced[arm][j*m+k] * gamma * (z[k] - mean[j])
			shifted[1-arm][k*m+j] = c.unbalanced[1-arm][k*m+j] * gamma * (z[k] - mean[j])
		}
	}
	return c.joint(shifted)
}

func (c Coupling) joint(matrices [2][]float64) Joint {
	return Joint{c.nodes[0].transition(matrices[0]), c.nodes[1].transition(matrices[1])}
}
