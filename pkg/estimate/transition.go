package estimate

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/copula"
)

// nodes are the normal scores at which quantiles are known.
type nodes struct {
	z, weights []float64
	m          int
	step       float64
	// reach[c·m+j] is half the weight of the step from node j to j+1 in
	// K(node c) − E K: ½{1(j < c) − P(node > j)}.
	reach []float64
}

func newNodes(z, weights []float64) *nodes {
	m := len(z)
	n := &nodes{z: z, weights: weights, m: m, step: z[1] - z[0], reach: make([]float64, m*m)}
	tail := 0.0
	for j := m - 2; j >= 0; j-- {
		tail += weights[j+1]
		for c := range m {
			n.reach[c*m+j] = -tail / 2
			if j < c {
				n.reach[c*m+j] += 0.5
			}
		}
	}
	return n
}

// locate returns the node below a score and the fraction of a step above it.
// Beyond the nodes the fraction leaves [0, 1], and so extrapolates.
func (n *nodes) locate(score float64) (cell int, fraction float64) {
	at := (score - n.z[0]) / n.step
	cell = min(max(int(at), 0), n.m-2)
	return cell, at - float64(cell)
}

// transition is the law of the other arm's node given this arm's.
type transition struct {
	matrix  []float64 // m × m, a row for each of this arm's nodes
	rowSums []float64
	margin  []float64 // the other arm's law
	// between is the transition to interpolate linearly at an observed score.
	between *transition
}

// newTransition completes a matrix.
//
// Linear interpolation errs by f(1 − f)/2 second differences at a fraction f of
// a step. That is 1/12 on average, and would bias tp+pd by about a standard
// error at a million rows, so between has it taken off.
func newTransition(n *nodes, matrix []float64) *transition {
	t := &transition{matrix: matrix, rowSums: make([]float64, n.m), margin: n.margin(matrix)}
	multiply(t.rowSums, matrix, slices.Repeat([]float64{1}, n.m))
	sharpen := func(x []float64, stride int) []float64 {
		out := slices.Clone(x)
		for i := stride; i < len(x)-stride; i++ {
			out[i] -= (x[i-stride] - 2*x[i] + x[i+stride]) / 12
		}
		return out
	}
	t.between = &transition{matrix: sharpen(matrix, n.m), rowSums: sharpen(t.rowSums, 1)}
	return t
}

func (n *nodes) margin(matrix []float64) []float64 {
	margin := make([]float64, n.m)
	for j, w := range n.weights {
		simd.Axpy(margin, w, matrix[j*n.m:], margin)
	}
	return margin
}

// discretise integrates cubic interpolants of the nodes against the copula's
// conditional law. Unlike the copula's density at the nodes, that stays
// accurate however narrow the law is, and is the identity matrix at ρ = 1.
func (n *nodes) discretise(c copula.Copula) []float64 {
	const (
		fine   = 16 // slices of a step
		beyond = 24 // steps past each end, where the interpolant is a straight line
	)
	if c.Tau() == 0 {
		return slices.Repeat(n.weights, n.m)
	}
	matrix := make([]float64, n.m*n.m)
	for j, given := range n.z {
		below, last := 0.0, (n.m-1+beyond)*fine
		for i := -beyond * fine; below < 1; i++ {
			at, upTo := float64(i)/fine, 1.0
			if i < last {
				upTo = c.Conditional(n.z[0]+(at+0.5/fine)*n.step, given)
			}
			interpolate(matrix[j*n.m:][:n.m], at, upTo-below)
			below = upTo
		}
	}
	return matrix
}

// balance moves each row by the same amount, of the order of 1e-5, so that the
// other arm's margin is the nodes' weights exactly.
func (n *nodes) balance(matrix []float64) []float64 {
	shift := n.margin(matrix)
	simd.Axpy(shift, -1, shift, n.weights)
	balanced := slices.Repeat(shift, n.m)
	simd.Axpy(balanced, 1, matrix, balanced)
	return balanced
}

// interpolate spreads a mass at a fractional index over a row's nodes.
func interpolate(row []float64, at, mass float64) {
	k := min(max(int(math.Floor(at)), 0), len(row)-2)
	f := at - float64(k)
	if k == 0 || k == len(row)-2 {
		row[k] += mass * (1 - f)
		row[k+1] += mass * f
		return
	}
	row[k-1] -= mass * f * (f - 1) * (f - 2) / 6
	row[k] += mass * (f + 1) * (f - 1) * (f - 2) / 2
	row[k+1] -= mass * (f + 1) * f * (f - 2) / 2
	row[k+2] += mass * (f + 1) * f * (f - 1) / 6
}

// tilt multiplies a matrix by ε ∝ exp(γ·z), where z is the score of the
// potential value that the outcome's arm does not see, and ε averages 1 given
// the one that it does. own says that the outcome's arm is that of the rows.
func (n *nodes) tilt(matrix []float64, gamma float64, own bool) []float64 {
	lean, mean, tilted := make([]float64, n.m), make([]float64, n.m), slices.Clone(matrix)
	simd.Affine(lean, gamma, n.z, 0)
	simd.Exp(lean, lean)
	multiply(mean, matrix, lean)
	for j := range n.m {
		if row := tilted[j*n.m:][:n.m]; own {
			simd.Mul(row, row, lean)
			simd.Affine(row, 1/mean[j], row, 0)
		} else {
			simd.Div(row, row, mean)
			simd.Affine(row, lean[j], row, 0)
		}
	}
	return tilted
}

// coupling is a scenario on the nodes.
type coupling struct {
	plain *transition
	// outcome[own][arm] serves the terms that hold an arm's outcome, for the
	// rows of arm own.
	outcome [2][2]*transition
}

func newCoupling(n *nodes, s Scenario) coupling {
	matrix := n.discretise(s.Copula)
	c := coupling{plain: newTransition(n, n.balance(matrix))}
	for own := range 2 {
		for arm, gamma := range [2]float64{s.Gamma0, s.Gamma1} {
			// A tilt would magnify what balancing adds to the far nodes.
			if c.outcome[own][arm] = c.plain; gamma != 0 {
				c.outcome[own][arm] = newTransition(n, n.tilt(matrix, gamma, own == arm))
			}
		}
	}
	return c
}
