package separable

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// polynomial reports whether every side, but for the mean outcome in it, is a polynomial in a
// shape that the rows share. Its sums are then those of a few features.
func polynomial(m *nuisance.Model, b *working.Basis) bool {
	return m.SharedShape() && b.Weight.Monomial() && b.Weight.Power1+b.Weight.Power0 == 0 &&
		!slices.ContainsFunc(b.Terms, func(t working.Term) bool { return !t.Monomial() })
}

// The parts of an own average. Part firstPower + r has the coefficient of the own shape's power r.
const (
	atCell = iota // its value at S, less what the other parts give at the node below
	inCell        // that times the fraction of the step at which S lies
	firstPower
)

// plain is the carrier of a feature that is one number a row.
const plain = -1

// pattern is what a feature puts on the nodes, given a row's cell: a part's weights on the
// own nodes, times a power of the other shape.
type pattern struct {
	average     average
	part, power int
	// carrier is plain, or else the arm (0 for the own) whose mean outcome at each node multiplies it.
	carrier int
}

// layout has the features of rows that have one arm, one pair of shapes and one fit. Its
// pairs have the own arm first.
type layout struct {
	*Engine
	*recipe
	recipes map[form]*recipe

	shapes [2][]float64
	curves [2]curve
	// curved says that the mean outcome is no polynomial, and so is carried at the nodes.
	curved bool
	// constants has the values of the symbols that are the same in every row.
	constants [symbols]float64

	// powers[which][r] is a shape to a power, and weights[average][part] has a row for each cell.
	// They are empty until they are needed.
	powers  [2][][]float64
	weights [3][][]float64
	steps   []float64
}

func newLayout(e *Engine) layout {
	return layout{Engine: e, recipes: map[form]*recipe{}, curved: !e.problem.Nuisance.PolynomialOutcome()}
}

// describe returns what a layout takes from a block, but for its shapes.
func (l *layout) describe(b *nuisance.Block) (f form, curves [2]curve, constants [symbols]float64) {
	f.arm = b.Arm
	set := func(s symbol, constant bool, value float64) {
		if constant {
			f.constant[s], constants[s] = true, value
		}
	}
	for which, arm := range [2]int{b.Arm, 1 - b.Arm} {
		set(scale.of(which), l.problem.Nuisance.Density() == nuisance.Normal, b.Scale[arm][0])
		if l.curved {
			continue
		}
		c := curveOf(b, arm)
		curves[which], f.degrees[which] = c, c.degree
		set(mean1.of(which), !c.bent(), c.slope)
		set(mean2.of(which), c.degree < 3, c.square)
		set(mean3.of(which), true, c.cube)
	}
	return f, curves, constants
}

func (l *layout) suits(b *nuisance.Block) bool {
	f, curves, constants := l.describe(b)
	return l.recipe != nil && l.form == f && l.curves == curves && l.constants == constants &&
		slices.Equal(l.shapes[0], b.Shape[b.Arm]) && slices.Equal(l.shapes[1], b.Shape[1-b.Arm])
}

// adopt makes the layout that of a block.
func (l *layout) adopt(b *nuisance.Block) {
	var f form
	f, l.curves, l.constants = l.describe(b)
	if l.recipes[f] == nil {
		l.recipes[f] = newRecipe(l.programs[b.Arm], f)
	}
	l.recipe = l.recipes[f]
	l.shapes = [2][]float64{append(l.shapes[0][:0], b.Shape[b.Arm]...), append(l.shapes[1][:0], b.Shape[1-b.Arm]...)}
	for _, lists := range [...][][]float64{l.powers[0], l.powers[1], l.weights[plug], l.weights[infl], l.weights[line]} {
		for k := range lists {
			lists[k] = lists[k][:0]
		}
	}
}

// multipleOf returns what multiplies a share's moment, but for the node.
func (l *layout) multipleOf(s *share) float64 {
	multiple := s.multiple
	for _, c := range s.constants {
		multiple *= l.constants[c]
	}
	return multiple
}

// power returns a shape to a power.
func (l *layout) power(which, r int) []float64 {
	if l.powers[which] = grown(l.powers[which], r+1); len(l.powers[which][r]) == 0 {
		values := scratch.Resize(l.powers[which][r], len(l.shapes[which]))
		l.powers[which][r] = values
		if r == 0 {
			simd.Fill(values, 1)
		} else {
			simd.Mul(values, l.power(which, r-1), l.shapes[which])
		}
	}
	return l.powers[which][r]
}

// ownWeights returns a matrix with, for each cell, a part's weights on the own nodes. Those of
// plug lack the nodes' own, and are the same in every cell, so only the first is given.
func (l *layout) ownWeights(a average, part int) []float64 {
	if a == plug {
		return l.power(0, part-firstPower)
	}
	if l.weights[a] = grown(l.weights[a], part+1); len(l.weights[a][part]) > 0 {
		return l.weights[a][part]
	}
	m, share := l.problem.Nodes.M, [...]float64{infl: 0.5, line: 1}[a]
	matrix := scratch.Resize(l.weights[a][part], m*m)
	l.weights[a][part] = matrix
	clear(matrix)
	for cell := range m - 1 {
		row := matrix[cell*m:][:m]
		switch part {
		case atCell:
			row[cell] = 1
		case inCell:
			row[cell], row[cell+1] = -share, share
		default:
			l.addInfluence(row, l.power(0, part-firstPower), cell)
		}
	}
	return matrix
}

// addInfluence adds the weights that infl puts on the nodes for an own side with these
// values, up to the node below S.
func (l *layout) addInfluence(dst, values []float64, cell int) {
	m := len(values)
	l.steps = scratch.Resize(l.steps, m-1)
	simd.Axpy(l.steps, -1, values, values[1:])
	simd.Mul(l.steps, l.steps, l.problem.Nodes.Reach[cell*m:])
	simd.Axpy(dst[:m-1], 1, l.steps, dst)
	simd.Axpy(dst[1:m], 1, l.steps, dst[1:])
}
