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

// transition completes a matrix whose rows are these nodes.
//
// Linear interpolation errs by f(1 − f)/2 second differences at a fraction f of
// a step. That is 1/12 on average, and would bias tp+pd by about a standard
// error at a million rows, so between has it taken off.
func (n *nodes) transition(matrix []float64) *transition {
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
func (n *nodes) discretise(c copula.Copula, other *nodes) []float64 {
	const (
		fine   = 16 // slices of a step
		beyond = 24 // steps past each end, where the interpolant is a straight line
	)
	if c.Tau() == 0 {
		return slices.Repeat(other.weights, n.m)
	}
	matrix := make([]float64, n.m*n.m)
	for j, given := range n.z {
		below, last := 0.0, (n.m-1+beyond)*fine
		for i := -beyond * fine; below < 1; i++ {
			at, upTo := float64(i)/fine, 1.0
			if i < last {
				upTo = c.Conditional(other.z[0]+(at+0.5/fine)*n.step, given)
			}
			interpolate(matrix[j*n.m:][:n.m], at, upTo-below)
			below = upTo
		}
	}
	return matrix
}

// balance moves each row by the same amount, of the order of 1e-5, so that the
// other arm's margin is the nodes' weights exactly.
func (n *nodes) balance(matrix []float64, other *nodes) []float64 {
	shift := n.margin(matrix)
	simd.Axpy(shift, -1, shift, other.weights)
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

// tilt multiplies the matrices of both arms' rows by ε ∝ exp(γ·z), where z is the
// score of the potential value that an arm's outcome does not see, and ε averages
// 1 given the one that it does.
func tilt(n [2]*nodes, matrices [2][]float64, arm int, gamma float64) (tilted [2][]float64) {
	m := n[0].m
	lean, mean := make([]float64, m), make([]float64, m)
	simd.Affine(lean, gamma, n[1-arm].z, 0)
	simd.Exp(lean, lean)
	multiply(mean, matrices[arm], lean)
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

// coupling is a scenario on the nodes, for the rows of each arm.
type coupling struct {
	plain [2]*transition
	// outcome[own][arm] serves the terms that hold an arm's outcome.
	outcome [2][2]*transition
}

// newCoupling takes each arm's nodes.
func newCoupling(n [2]*nodes, s Scenario) (c coupling) {
	var matrices [2][]float64
	for own := range 2 {
		if own == 1 && n[0] == n[1] {
			matrices[1], c.plain[1] = matrices[0], c.plain[0]
			break
		}
		matrices[own] = n[own].discretise(s.Copula, n[1-own])
		c.plain[own] = n[own].transition(n[own].balance(matrices[own], n[1-own]))
	}
	for arm, gamma := range [2]float64{s.Gamma0, s.Gamma1} {
		c.outcome[0][arm], c.outcome[1][arm] = c.plain[0], c.plain[1]
		if gamma != 0 { // from the unbalanced matrices: a tilt would magnify what balancing adds to far nodes
			tilted := tilt(n, matrices, arm, gamma)
			c.outcome[0][arm], c.outcome[1][arm] = n[0].transition(tilted[0]), n[1].transition(tilted[1])
		}
	}
	return c
}
