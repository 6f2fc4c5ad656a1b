package quadrature

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// Nodes are the normal scores at which quantiles are known.
type Nodes struct {
	Z, Weights []float64 // z_j and ω_j
	M          int
	Step       float64
	// Reach[c·m+j] is half the weight of the step from node j to j+1 in
	// K(node c) − E K: ½{1(j < c) − P(node > j)}.
	Reach []float64
}

// NewNodes takes evenly spaced scores, and weights that sum to 1.
func NewNodes(z, weights []float64) *Nodes {
	m := len(z)
	n := &Nodes{Z: z, Weights: weights, M: m, Step: z[1] - z[0], Reach: make([]float64, m*m)}
	tail := 0.0
	for j := m - 2; j >= 0; j-- {
		tail += weights[j+1]
		for c := range m {
			n.Reach[c*m+j] = -tail / 2
			if j < c {
				n.Reach[c*m+j] += 0.5
			}
		}
	}
	return n
}

// Centred returns so many nodes about 0, with the normal law's weights.
func Centred(count int, step float64) *Nodes {
	z := make([]float64, count)
	for j := range z {
		z[j] = (float64(j) - float64(count-1)/2) * step
	}
	return (&Nodes{Z: z, M: count, Step: step}).Shifted(0)
}

// Locate returns the node below a score and the fraction of a step above it.
// Beyond the nodes the fraction leaves [0, 1], and so extrapolates.
func (n *Nodes) Locate(score float64) (cell int, fraction float64) {
	at := (score - n.Z[0]) / n.Step
	cell = min(max(int(at), 0), n.M-2)
	return cell, at - float64(cell)
}

// LocateAll is Locate for each of some scores.
func (n *Nodes) LocateAll(cells []int, fractions, scores []float64) {
	last := n.M - 2
	simd.Affine(fractions, 1/n.Step, scores, -n.Z[0]/n.Step)
	cells = cells[:len(fractions)]
	for i, at := range fractions {
		cell := min(max(int(at), 0), last)
		cells[i], fractions[i] = cell, at-float64(cell)
	}
}

// Shifted returns the nodes moved by a fraction of a step.
func (n *Nodes) Shifted(steps float64) *Nodes {
	z, weights, total := slices.Clone(n.Z), make([]float64, n.M), 0.0
	for j := range z {
		z[j] += steps * n.Step
		weights[j] = math.Exp(-z[j] * z[j] / 2)
		total += weights[j]
	}
	for j := range weights {
		weights[j] /= total
	}
	return NewNodes(z, weights)
}
