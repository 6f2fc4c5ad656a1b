package density

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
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

// LogLoss returns minus the log density at x, which is in units of about its standard
// deviation and has the given normal score, of the law with these quantiles.
func (n Nodes) LogLoss(quantiles []float64, score, x float64) float64 {
	step := n.Z[1] - n.Z[0]
	j := min(max(int((score-n.Z[0])/step), 0), len(n.Z)-2)
	density := math.Exp(-score*score/2) / math.Sqrt(2*math.Pi) * step / max(quantiles[j+1]-quantiles[j], 1e-9)
	return -math.Log((1-strayShare)*density + strayShare/(math.Pi*(1+x*x)))
}
