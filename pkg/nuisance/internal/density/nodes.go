package density

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/simd"
)

// Nodes are evenly spaced normal scores, and weights that sum to 1.
type Nodes struct{ Z, Weights []float64 }

// NewNodes takes a count that is a multiple of 8. They should reach as far as the
// density's observed scores are likely to.
func NewNodes(count int, step float64) (n Nodes) {
	total := 0.0
	for j := range count {
		z := (float64(j) - float64(count-1)/2) * step
		n.Z, n.Weights = append(n.Z, z), append(n.Weights, distuv.UnitNormal.Prob(z))
		total += n.Weights[j]
	}
	for j := range n.Weights {
		n.Weights[j] /= total
	}
	return n
}

// strayShare of the rows are given a Cauchy law, so that no one of them decides a comparison (heuristic).
const strayShare = 1e-3

// Step returns the node that starts the step which holds a normal score, or the nearest step.
func (n Nodes) Step(score float64) int {
	return min(max(int((score-n.Z[0])/(n.Z[1]-n.Z[0])), 0), len(n.Z)-2)
}

// LogLosses turns gaps into minus the log density at each x, which is in units of about its standard deviation and has the given
// normal score. A gap is that between its law's quantiles over the score's [Nodes.Step]. It overwrites the scores and x.
func (n Nodes) LogLosses(gaps, scores, x []float64) {
	densities, x := scores[:len(gaps)], x[:len(gaps)]
	simd.Mul(densities, scores, scores)
	simd.Affine(densities, -0.5, densities, 0)
	simd.Exp(densities, densities)
	simd.Clamp(gaps, gaps, 1e-9, math.Inf(1))
	simd.Div(densities, densities, gaps)
	simd.Mul(x, x, x)
	simd.Affine(x, math.Pi, x, math.Pi)
	simd.Fill(gaps, strayShare)
	simd.Div(gaps, gaps, x)
	simd.Axpy(gaps, (1-strayShare)*(n.Z[1]-n.Z[0])/math.Sqrt(2*math.Pi), densities, gaps)
	simd.Log(gaps, gaps)
	simd.Affine(gaps, -1, gaps, 0)
}
