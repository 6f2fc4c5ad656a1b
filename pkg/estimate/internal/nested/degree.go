package nested

import (
	"math"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// The limits on an expansion, all heuristic.
const (
	// An expansion in S stops at a degree from leastKept to mostKept, and one in T at leastKept:
	// the working model's powers of T need no more, and what they lack of the outcome costs nothing.
	leastKept = 4
	mostKept  = 16
	// A side may lose lostShare/√rows of its variance, which is about that share of a standard error.
	lostShare = 0.1
	// trialRows is about how many rows decide the degree.
	trialRows = 500
)

// setKept finds how far the expansions in S must go to follow T's dependence on it.
func (p *Program) setKept(fitted *nuisance.Model) error {
	fit, err := fitted.Fit(nil, nil)
	if err != nil {
		return err
	}
	some := make([]float64, fitted.Rows())
	for row := 0; row < len(some); row += (len(some) / trialRows) | 1 {
		some[row] = 1
	}
	p.kept = [2]int{mostKept, leastKept}
	a, variances := newAverages(p), map[[2]int][]float64{} // by arm and side, and then degree
	for b := range fit.Blocks(some) {
		a.load(b)
		for arm, sides := range p.sides {
			for k, s := range sides {
				if !s.outcome && p.isCrossed(arm, k) {
					variances[[2]int{arm, k}] = addVariances(variances[[2]int{arm, k}], &a.arms[arm].coefficients[k])
				}
			}
		}
	}
	p.kept[0] = leastKept
	for _, byDegree := range variances {
		for p.kept[0]+1 < len(byDegree) && simd.Sum(byDegree[p.kept[0]+1:]) > lostShare/math.Sqrt(float64(len(some)))*simd.Sum(byDegree) {
			p.kept[0]++
		}
	}
	return nil
}

// addVariances adds the part of a side's variance given the covariates that is of each degree in S.
func addVariances(byDegree []float64, coefficients *batchMatrix) []float64 {
	if byDegree == nil {
		byDegree = make([]float64, coefficients.width)
	}
	for k, column := range coefficients.columns[1:] {
		byDegree[(k+1)%coefficients.width] += simd.Dot(column, column)
	}
	return byDegree
}
