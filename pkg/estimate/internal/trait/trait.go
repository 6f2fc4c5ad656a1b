// Package trait gives the functions of X that multiply the averages at a trait share of 1, each with
// the rows' influence on it. [equation.TraitForm] says what they are.
//
// With a = 1/P(the row's own arm | X) and Z its score, a row's influence on b_r = E(ψ_r·μ | X) of its own arm is
//
//	a·{ψ_r(Z)·(Y − μ(S)) + K(S) − E(K | X)}        K(s) = ∫ˢ ψ_r dμ
//
// The first part corrects the outcome model and the second the density, as ℓ₃ and ℓ₂ do.
package trait

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/means"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

const terms = quadrature.SeriesTerms

// leastRisk keeps a ratio finite where the outcome model separates some rows (heuristic).
const leastRisk = 1e-12

// Multipliers has them at the rows of a block. The zero value is ready, for one problem and one goroutine.
type Multipliers struct {
	// These are by multiplier, counted from 0, and row. corrected is the value plus the row's influence.
	values, corrected [][]float64

	series *quadrature.Series
	// project takes μ on the nodes to each b_r; integrate, by cell, takes it to each K at the cell's start, less E K.
	project, integrate []float64
	means              means.Rows
	atS                []float64
	smoother           smoother
}

// Count returns the number of multipliers.
func (m *Multipliers) Count() int { return len(m.values) }

// Column returns what multiplies one of the three averages in each row.
func (m *Multipliers) Column(times equation.Multiplier, average equation.Average) []float64 {
	if average == equation.Plug {
		return m.corrected[times-1]
	}
	return m.values[times-1]
}

// Set computes those of a block.
func (m *Multipliers) Set(p *engine.Problem, b *nuisance.Block) {
	switch p.Trait.Form {
	case equation.Series:
		m.setSeries(p, b)
	case equation.SeriesOfEffect:
		m.setSeries(p, b)
		for _, columns := range [...][][]float64{m.values, m.corrected} {
			for r, control := range columns[:terms] {
				simd.Axpy(control, -1, control, columns[terms+r])
			}
		}
		m.resize(terms, len(b.Rows))
	case equation.BorrowedDifference, equation.BorrowedRatio:
		m.setBorrowed(p, b)
	}
}

func (m *Multipliers) resize(count, rows int) {
	for _, columns := range [...]*[][]float64{&m.values, &m.corrected} {
		if cap(*columns) < count {
			*columns = make([][]float64, count)
		}
		*columns = (*columns)[:count]
		for k, column := range *columns {
			(*columns)[k] = scratch.Resize(column, rows)
		}
	}
}

func (m *Multipliers) setBorrowed(p *engine.Problem, b *nuisance.Block) {
	m.resize(1, len(b.Rows))
	m.means.Set(p, b)
	Borrow(m.values[0], m.corrected[0], p.Trait, m.means.Outcome, b)
}

// Borrow sets the multiplier of a form that borrows, and that plus each row's influence, given each arm's mean outcome given X.
func Borrow(values, corrected []float64, t equation.Trait, means [2][]float64, b *nuisance.Block) {
	constant, varying := means[t.Constant], means[1-t.Constant]
	for i, fitted := range means[b.Arm] {
		// value is a function of the two means, and slope its derivative in that of the row's own arm.
		value, slope := constant[i]-varying[i], 1.0
		if t.Form == equation.BorrowedRatio {
			slope = 1 / max(varying[i], leastRisk)
			value = constant[i] * slope
		}
		switch {
		case b.Arm == t.Constant:
		case t.Form == equation.BorrowedRatio:
			slope *= -value
		default:
			slope = -1
		}
		values[i], corrected[i] = value, value+slope*(b.Y[i]-fitted)/b.Chance[i]
	}
}

func (m *Multipliers) setSeries(p *engine.Problem, b *nuisance.Block) {
	if p.Tied() {
		m.setTiedSeries(p, b)
		return
	}
	nodes := p.Nodes
	if m.series == nil {
		m.setTables(nodes)
	}
	m.resize(2*terms, len(b.Rows))
	var sums [terms]float64
	for arm := range 2 {
		onNodes := b.Means(arm)
		for i := range b.Rows {
			simd.MatVec(sums[:], m.project, onNodes[i*nodes.M:][:nodes.M])
			for r, sum := range &sums {
				m.values[arm*terms+r][i], m.corrected[arm*terms+r][i] = sum, sum
			}
		}
	}
	m.atS = scratch.Resize(m.atS, len(b.Rows))
	b.Mean(m.atS, b.Arm, b.S)
	for i, score := range b.Score {
		cell, _ := nodes.Locate(score)
		mu := b.Means(b.Arm)[i*nodes.M:][:nodes.M]
		simd.MatVec(sums[:], m.integrate[cell*terms*nodes.M:][:terms*nodes.M], mu)
		for r, psi := range m.series.At(score) {
			lastStep := (m.series.OnNodes[r][cell] + psi) / 2 * (m.atS[i] - mu[cell])
			m.corrected[b.Arm*terms+r][i] += (psi*(b.Y[i]-m.atS[i]) + sums[r] + lastStep) / b.Chance[i]
		}
	}
}

// setTables integrates by the trapezoid rule, as the engines do.
func (m *Multipliers) setTables(nodes *quadrature.Nodes) {
	size := nodes.M
	m.series, m.project, m.integrate = quadrature.NewSeries(nodes), make([]float64, terms*size), make([]float64, size*terms*size)
	for r, psi := range &m.series.OnNodes {
		simd.Mul(m.project[r*size:][:size], psi, nodes.Weights)
		for cell := range size {
			weights := m.integrate[(cell*terms+r)*size:][:size]
			for j, reach := range nodes.Reach[cell*size:][:size-1] {
				step := reach * (psi[j] + psi[j+1])
				weights[j] -= step
				weights[j+1] += step
			}
		}
	}
}
