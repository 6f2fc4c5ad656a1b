package trait

import (
	"math"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Where S has ties, μ is a step in the score, and a trait acts within a step too. So the series is the smooth
// function whose means in the cells are nearest to the outcome's. With Ψ_j the integral of the polynomials
// over cell j, p_j its chance and K a penalty on roughness,
//
//	(Σ_j Ψ_j·Ψ_jᵀ/p_j + K)·b = Σ_j Ψ_j·μ_j
//
// For a binary S it is a line, and with many cells it is the series of a continuous S.

// roughness is the penalty of each degree from 1. It matters only for what the cells can hardly tell (heuristic).
var roughness = [terms - 1]float64{1e-4, 0.01, 0.03, 0.06}

// leastChance keeps a cell that a row cannot reach from dividing by 0.
const leastChance = 1e-9

// degree returns that of the series. It is the same in both arms, so that it cancels where they are alike.
func degree(p *engine.Problem) int {
	axes := p.Nuisance.Axes()
	return min(len(axes[0].Cells), len(axes[1].Cells), terms) - 1
}

// Vanishes reports whether a multiplier is 0 in every row, because S has too few levels for its degree.
func Vanishes(p *engine.Problem, times equation.Multiplier) bool {
	series := p.Trait.Form == equation.Series || p.Trait.Form == equation.SeriesOfEffect
	return series && times > 0 && int(times-1)%terms > degree(p)
}

// smoother finds the series of one arm at a block's rows. All its quantities are columns, and degrees count from 1.
type smoother struct {
	degree int
	// psi is by degree and cut, and within has the polynomials' means by degree and cell.
	psi, within [terms - 1]cells.Columns
	means       cells.Columns // by cell
	// factor is the lower triangle of the matrix, and then of its LDLᵀ factors.
	factor [terms - 1]cells.Columns
	spare  cells.Columns
}

func (m *Multipliers) setTiedSeries(p *engine.Problem, b *nuisance.Block) {
	m.resize(2*terms, len(b.Rows))
	m.smoother.degree = degree(p)
	for arm := range 2 {
		values, corrected := m.values[arm*terms:][:terms], m.corrected[arm*terms:][:terms]
		law := &b.Cells().Laws[arm]
		m.smoother.fit(values, law)
		for r, column := range corrected {
			clear(column)
			if arm == b.Arm && r == 0 {
				simd.Axpy(column, -1, values[0], b.Y)
			}
		}
		if arm == b.Arm {
			m.smoother.setInfluence(corrected[1:], values[1:], b)
		}
		for r, column := range corrected {
			simd.Div(column, column, b.Chance)
			simd.Axpy(column, 1, values[r], column)
		}
	}
}

// fit sets the coefficients, the mean first.
func (s *smoother) fit(dst [][]float64, law *cells.Law) {
	n, count := len(dst[0]), len(law.Chances)
	for _, column := range dst {
		clear(column)
	}
	s.means.Resize(count, n)
	for j, c := range law.Axis.Cells {
		copy(s.means[j], law.Means[c.Node])
		if c.Wide() {
			simd.Affine(s.means[j], law.Axis.Nodes[c.Node].Share, s.means[j], 0)
			simd.Axpy(s.means[j], law.Axis.Nodes[c.Node+1].Share, law.Means[c.Node+1], s.means[j])
		}
	}
	for node, masses := range law.Masses {
		simd.AddProduct(dst[0], masses, law.Means[node])
	}
	s.setIntegrals(law, n)
	for r := range s.degree {
		s.factor[r].Resize(r+1, n)
		for _, column := range s.factor[r] {
			clear(column)
		}
		simd.Fill(s.factor[r][r], roughness[r])
	}
	inverse, integral := s.spare[0], s.spare[1]
	for j, chance := range law.Chances {
		simd.Affine(integral, 1, chance, leastChance)
		simd.Fill(inverse, 1)
		simd.Div(inverse, inverse, integral)
		for r := range s.degree {
			copy(integral, s.within[r][j])
			simd.Mul(s.within[r][j], integral, inverse)
			simd.AddProduct(dst[1+r], integral, s.means[j])
			for k, column := range s.factor[r] {
				simd.AddProduct(column, integral, s.within[k][j])
			}
		}
	}
	s.factorise()
	s.solve(dst[1:])
}

// setIntegrals sets psi, and puts the polynomials' integrals over each cell in within. Above a score z,
// that of ψ_r is φ(z)·ψ_{r−1}(z)/√r.
func (s *smoother) setIntegrals(law *cells.Law, n int) {
	s.spare.Resize(3, n)
	density, above := s.spare[0], s.spare[1]
	for r := range s.degree {
		s.psi[r].Resize(len(law.Scores), n)
		s.within[r].Resize(len(law.Chances), n)
		clear(s.within[r][0])
	}
	for cut, z := range law.Scores {
		simd.Mul(density, z, z)
		simd.Affine(density, -0.5, density, -math.Log(2*math.Pi)/2)
		simd.Exp(density, density)
		for r := range s.degree {
			psi, scale := s.psi[r][cut], 1/math.Sqrt(float64(r+1))
			if r == 0 {
				copy(psi, z)
				copy(s.within[r][cut+1], density)
			} else {
				simd.Affine(above, scale, s.psi[r-1][cut], 0)
				simd.Mul(s.within[r][cut+1], above, density)
				simd.Mul(psi, above, z)
			}
			if r == 1 {
				simd.Affine(psi, 1, psi, -scale)
			} else if r > 1 {
				simd.Axpy(psi, -scale*math.Sqrt(float64(r)), s.psi[r-2][cut], psi)
			}
			simd.Axpy(s.within[r][cut], -1, s.within[r][cut+1], s.within[r][cut])
		}
	}
}

// subtractProduct takes x·y from dst.
func (s *smoother) subtractProduct(dst, x, y []float64) {
	simd.Mul(s.spare[2], x, y)
	simd.Axpy(dst, -1, s.spare[2], dst)
}

func (s *smoother) factorise() {
	multiple := s.spare[0]
	for k := range s.degree {
		for r := s.degree - 1; r > k; r-- {
			simd.Div(multiple, s.factor[r][k], s.factor[k][k])
			for c := k + 1; c <= r; c++ {
				s.subtractProduct(s.factor[r][c], multiple, s.factor[c][k])
			}
			copy(s.factor[r][k], multiple)
		}
	}
}

// solve overwrites a right side with its solution.
func (s *smoother) solve(x [][]float64) {
	for r := range s.degree {
		for k := range r {
			s.subtractProduct(x[r], s.factor[r][k], x[k])
		}
	}
	for r := s.degree - 1; r >= 0; r-- {
		simd.Div(x[r], x[r], s.factor[r][r])
		for k := r + 1; k < s.degree; k++ {
			s.subtractProduct(x[r], s.factor[k][r], x[k])
		}
	}
}

// setInfluence adds the rows' influence on the coefficients of the arm last fitted, which is their own, but for the factor a.
// One part is through the mean outcome of the row's cell. The other is through each cut, which moves mass
// with the polynomials' values there from one cell to the next.
func (s *smoother) setInfluence(dst, b [][]float64, block *nuisance.Block) {
	seen := block.Cells()
	law := &seen.Laws[block.Arm]
	for i, cell := range seen.Cell {
		for r := range s.degree {
			dst[r][i] = s.within[r][cell][i] * (block.Y[i] - s.means[cell][i])
		}
	}
	// From here on, means has the residuals of the series.
	for j, residual := range s.means {
		for r := range s.degree {
			s.subtractProduct(residual, b[r], s.within[r][j])
		}
	}
	s.spare.Resize(7, len(seen.Cell))
	surprise, atCut, step, gaps := s.spare[3], s.spare[0], s.spare[4], s.spare[5:]
	for cut, above := range law.Above {
		for i, cell := range seen.Cell {
			surprise[i] = float64(min(max(cell-cut, 0), 1)) - above[i]
		}
		clear(atCut)
		for r := range s.degree {
			simd.AddProduct(atCut, b[r], s.psi[r][cut])
		}
		simd.Axpy(step, -1, s.means[cut], s.means[cut+1])
		simd.Mul(step, step, surprise)
		for side, gap := range gaps { // the series at the cut less its mean in the cell on each side
			copy(gap, atCut)
			for r := range s.degree {
				s.subtractProduct(gap, b[r], s.within[r][cut+side])
			}
			simd.Mul(gap, gap, surprise)
		}
		for r := range s.degree {
			simd.AddProduct(dst[r], step, s.psi[r][cut])
			simd.AddProduct(dst[r], gaps[0], s.within[r][cut])
			s.subtractProduct(dst[r], gaps[1], s.within[r][cut+1])
		}
	}
	s.solve(dst)
}
