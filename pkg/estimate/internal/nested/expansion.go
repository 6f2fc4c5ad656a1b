package nested

import (
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// sparePoints is the number of Gauss points beyond the degree that is kept, for what is no polynomial (heuristic).
const sparePoints = 4

// degrees are those of [nuisance.Block.Degrees].
type degrees struct {
	t       int
	outcome [2]int
}

// of returns a side's degree in each residual.
func (d degrees) of(s side) [2]int {
	degree := [2]int{s.powers[0] + d.t*s.powers[1], s.powers[1]}
	if s.outcome {
		return [2]int{degree[0] + d.outcome[0], degree[1] + d.outcome[1]}
	}
	return degree
}

// layout has the sizes that follow from a program and the degrees.
type layout struct {
	degrees degrees
	// counts is the number of a side's coefficients along each variable, by the rows' arm, the
	// side's arm and the side. Where only its mean is needed they are 1.
	counts  [2][2][][2]int
	reaches [2][2]reach // by the rows' arm, and variable
	points  [2]int      // by variable
}

func newLayout(p *Program, d degrees) *layout {
	l, linear := &layout{degrees: d}, degrees{1, [2]int{1, 1}}
	for own := range 2 {
		for arm, sides := range p.sides {
			l.counts[own][arm] = slices.Repeat([][2]int{{1, 1}}, len(sides))
		}
		for _, product := range p.products {
			for arm, k := range product.sides {
				s := p.sides[arm][k]
				for variable, degree := range d.of(s) {
					count, r := &l.counts[own][arm][k][variable], &l.reaches[own][variable]
					most := max(p.kept[variable], linear.of(s)[variable])
					if product.crossed() || (arm != own && p.needsLine(own, &product)) {
						*count = min(degree, most) + 1
					}
					l.points[variable] = max(l.points[variable], min((degree+*count-1)/2+1, most+sparePoints))
					crossed := 1
					if product.crossed() {
						crossed = *count
					}
					if arm == own {
						r.own = max(r.own, crossed)
					} else {
						r.other, r.line = max(r.other, crossed), max(r.line, *count)
					}
				}
			}
		}
	}
	return l
}

// expansion has the sides of one arm at a block's rows.
type expansion struct {
	axes [2]axis
	// coefficients is by side, with a line for each of T's polynomials; and observed has the own
	// arm's sides at the rows' S, T and Y.
	coefficients []batchMatrix
	observed     batchMatrix

	// halves is by side, and is expanded along T only: it has a column for each point of S.
	halves []batchMatrix
	// lattice has, for one point of S, the lines below at each point of T.
	lattice, spare batchMatrix
}

const (
	latticeT = iota
	latticeOutcome
	latticeSide
	latticeLines
)

// expand evaluates an arm's sides, whose axes are set.
func (e *expansion) expand(p *Program, b *nuisance.Block, arm int, counts [][2]int) {
	n, sides := len(b.Rows), p.sides[arm]
	if e.halves == nil {
		e.coefficients, e.halves = make([]batchMatrix, len(sides)), make([]batchMatrix, len(sides))
	}
	e.lattice.resize(latticeLines, len(e.axes[1].points), n)
	e.spare.resize(1, 3, n)
	for k, count := range counts {
		e.halves[k].resize(count[1], len(e.axes[0].points), n)
		e.coefficients[k].resize(count[1], count[0], n)
	}
	s, location, scale := e.spare.at(0, 0), e.spare.at(0, 1), e.spare.at(0, 2)
	for i, point := range e.axes[0].points {
		simd.Axpy(s, point, b.Scale[arm], b.Location[arm])
		b.LawOfT(location, scale, arm, s)
		for j, t := range e.lattice.line(latticeT) {
			simd.Axpy(t, e.axes[1].points[j], scale, location)
			b.MeanGivenBoth(e.lattice.at(latticeOutcome, j), arm, s, t)
			simd.Affine(t, 1, t, -p.centers[arm][1])
		}
		simd.Affine(s, 1, s, -p.centers[arm][0])
		for k := 1; k < len(sides); k++ {
			e.expandAlongT(&e.halves[k], i, sides[k], s)
		}
	}
	simd.Fill(e.coefficients[0].at(0, 0), 1)
	for k := 1; k < len(sides); k++ {
		for r := range counts[k][1] {
			for degree, coefficient := range e.coefficients[k].line(r) {
				simd.Combine(coefficient, 0, e.axes[0].project.at(0, degree), e.halves[k].line(r), 0)
			}
		}
	}
}

// expandAlongT sets a side's half at one point of S, whose centred values are s.
func (e *expansion) expandAlongT(half *batchMatrix, point int, of side, s []float64) {
	ts, times := e.lattice.line(latticeT), of.powers[1]
	values := e.lattice.line(latticeOutcome)
	if !of.outcome {
		values, times = ts, times-1
	}
	for range times {
		for j, dst := range e.lattice.line(latticeSide) {
			simd.Mul(dst, values[j], ts[j])
		}
		values = e.lattice.line(latticeSide)
	}
	for r := range half.height {
		dst := half.at(r, point)
		if of.holdsT() {
			simd.Combine(dst, 0, e.axes[1].project.at(0, r), values, 0)
		} else {
			simd.Fill(dst, 1)
		}
		for range of.powers[0] {
			simd.Mul(dst, dst, s)
		}
	}
}

// observe evaluates the own arm's sides at what the rows show.
func (e *expansion) observe(p *Program, b *nuisance.Block) {
	e.observed.resize(1, len(p.sides[b.Arm]), len(b.Rows))
	centred := e.spare.columns
	for variable, values := range [2][]float64{b.S, b.Second.T} {
		simd.Affine(centred[variable], 1, values, -p.centers[b.Arm][variable])
	}
	for k, s := range p.sides[b.Arm] {
		dst := e.observed.at(0, k)
		simd.Fill(dst, 1)
		if s.outcome {
			copy(dst, b.Y)
		}
		for variable, power := range s.powers {
			for range power {
				simd.Mul(dst, dst, centred[variable])
			}
		}
	}
}
