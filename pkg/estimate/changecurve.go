package estimate

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// These sizes are heuristic.
const (
	// The law of s1 − s0 is drawn at changeDraws points, from up to changeRows rows and
	// changePairs pairs of scores.
	changeDraws = 1 << 16
	changeRows  = 8192
	changePairs = 4093
	// The cuts of a curve's cells reach about this many standard deviations out.
	cutReach = 2.2
)

// changeCurves fits each spline to the means of cells, twice as many as it has degrees of
// freedom. A cell's row of the design is the mean of the terms over it, under the fitted
// density of the full sample; so a curve that is such a spline is found without bias.
func changeCurves(fitted *nuisance.Model, size splineSize, scenarios []Scenario) ([]*Curve, error) {
	laws, err := newRowLaws(fitted)
	if err != nil {
		return nil, err
	}
	var curves []*Curve
	freedom := size.pieces + 2
	for _, scenario := range scenarios {
		if scenario.Copula == nil {
			return nil, errors.New("a scenario has no copula")
		}
		draws := laws.changes(scenario.Copula)
		quantile := func(share float64) float64 { return draws[min(int(share*changeDraws), changeDraws-1)] }
		c, s := newCurve(quantile, size)
		if s.size() <= freedom { // all scenarios must have as many knots
			c, s = newCurve(func(share float64) float64 { return c.At[0] + s.unit*(share-outerShare)/(1-2*outerShare) }, size)
		}
		if fitted.Density() == nuisance.Ordinal { // its engines take any model
			curves = append(curves, changeWithMasses(fitted, s, c.At))
			continue
		}
		width := cutReach / float64(freedom)
		for k := -freedom; k < freedom; k++ {
			from, to := distuv.UnitNormal.CDF(float64(k)*width), distuv.UnitNormal.CDF(float64(k+1)*width)
			c.cells.Cuts = append(c.cells.Cuts, roundest(quantile(from), quantile(to)))
		}
		c.cells.Cuts = slices.Compact(c.cells.Cuts)
		c.cells.Design = cellMeans(s, draws, c.cells.Cuts)
		curves = append(curves, c)
	}
	return curves, nil
}

// roundest returns the number in [low, high) that is a multiple of the largest power of
// two. Scenarios then have most of their cuts in common, and share their cost.
func roundest(low, high float64) float64 {
	if !(low < high) {
		return low
	}
	_, exponent := math.Frexp(max(math.Abs(low), math.Abs(high)))
	for unit := math.Ldexp(1, exponent); ; unit /= 2 {
		if x := math.Ceil(low/unit)*unit + 0; x < high {
			return x
		}
	}
}

// cellMeans takes draws in order.
func cellMeans(s spline, draws, cuts []float64) (design []float64) {
	terms, values, from := s.terms(), make([]float64, len(draws)), 0
	for _, cut := range append(slices.Clip(cuts), math.Inf(1)) {
		to, _ := slices.BinarySearch(draws, math.Nextafter(cut, math.Inf(1)))
		cell := draws[from:to]
		from = to
		if len(cell) == 0 {
			cell = []float64{min(cut, draws[len(draws)-1])}
		}
		for _, term := range terms {
			term(values[:len(cell)], cell)
			sum := 0.0
			for _, v := range values[:len(cell)] {
				sum += v
			}
			design = append(design, sum/float64(len(cell)))
		}
	}
	return design
}

// rowLaws has both arms' quantiles for some rows, and the weight up to each row.
type rowLaws struct {
	nodes     *quadrature.Nodes
	quantiles [2][]float64
	upTo      []float64
}

func newRowLaws(fitted *nuisance.Model) (*rowLaws, error) {
	fit, err := fitted.Fit(nil, nil)
	if err != nil {
		return nil, err
	}
	chosen := make([]float64, fitted.Rows())
	for row := range chosen {
		if _, fraction := math.Modf(float64(row) * math.Phi); fraction*float64(len(chosen)) < changeRows {
			chosen[row] = 1
		}
	}
	l, total := &rowLaws{nodes: quadrature.NewNodes(fitted.Nodes())}, 0.0
	for b := range fit.Blocks(chosen) {
		for arm := range l.quantiles {
			l.quantiles[arm] = append(l.quantiles[arm], b.Quantiles(arm)...)
		}
		for _, w := range b.Weight {
			total += w
			l.upTo = append(l.upTo, total)
		}
	}
	if total == 0 {
		return nil, errors.New("trimming leaves no rows")
	}
	return l, nil
}

// changes returns evenly spread draws of s1 − s0, in order.
func (l *rowLaws) changes(c copula.Copula) []float64 {
	pairs := make([][2]float64, changePairs)
	for k := range pairs {
		_, rank := math.Modf((float64(k) + 0.5) * math.Phi)
		z1 := distuv.UnitNormal.Quantile((float64(k) + 0.5) / changePairs)
		low, high := -8.0, 8.0
		for range 20 {
			if middle := (low + high) / 2; c.Conditional(middle, z1) < rank {
				low = middle
			} else {
				high = middle
			}
		}
		pairs[k] = [2]float64{(low + high) / 2, z1}
	}
	const stride = 1567 // so that a row's draws come from all over
	draws, row := make([]float64, changeDraws), 0
	for i := range draws {
		for l.upTo[row] < (float64(i)+0.5)/changeDraws*l.upTo[len(l.upTo)-1] {
			row++
		}
		for arm, score := range pairs[i*stride%changePairs] {
			cell, fraction := l.nodes.Locate(score)
			q := l.quantiles[arm][row*l.nodes.M+cell:]
			draws[i] += float64(2*arm-1) * (q[0] + fraction*(q[1]-q[0]))
		}
	}
	slices.Sort(draws)
	return draws
}
