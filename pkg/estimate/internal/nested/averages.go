package nested

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// averages gives each average of each product, at the rows of a block. With O an own
// side as observed, and Ã its expansion, plug + a·infl of a crossed product is
//
//	Σ_ru plug_T[r][u] · Σ_pq A_pr·(plug_S + a·infl_S)[p][q]·B_qu
//	  + Σ_u a·line_S[B_u] · {Σ_r Ã_r(S)·infl_T[r][u] + (O − Ã(S, T))·line_T[u]}
//
// The inner sum of the first line, and a·line_S[B_u], depend only on the copula of S; and the
// braces only on that of T.
type averages struct {
	*Program
	layout *layout
	own    int
	arms   [2]expansion
	tables [2][]copulaTables // by variable and level
	// stale says that a shape has changed since the tables were made.
	stale bool

	inverse []float64   // a
	factors batchMatrix // times the rows' weights
	places  [2]place

	// ofT is by level, and innerT has the braces above by own side.
	ofT []struct {
		reading
		innerT []batchMatrix
	}
	// These are for the level of S that was last asked for.
	level int
	ofS   reading
	// By other side: a·line_S[B_u], and Σ_q of plug_S·B_qu and of a·infl_S·B_qu.
	lines, plugged, influenced []batchMatrix
	// inner is by product, and then for plug and for plug + a·infl.
	inner [][2]batchMatrix

	// borrowing has the lines of borrow.go.
	borrowing     batchMatrix
	spare, fitted batchMatrix
	multiples     []float64
	columns       [][]float64
}

func newAverages(p *Program) *averages {
	sides := max(len(p.sides[0]), len(p.sides[1]))
	a := &averages{Program: p, lines: make([]batchMatrix, sides), plugged: make([]batchMatrix, sides), influenced: make([]batchMatrix, sides), inner: make([][2]batchMatrix, len(p.products))}
	for variable, levels := range p.transitions {
		a.tables[variable] = make([]copulaTables, len(levels))
	}
	a.ofT = scratch.Resize(a.ofT, len(p.transitions[1]))
	for level := range a.ofT {
		a.ofT[level].innerT = make([]batchMatrix, sides)
	}
	return a
}

// load does all that the products need that are not crossed, but for line.
func (a *averages) load(b *nuisance.Block) {
	var d degrees
	d.t, d.outcome = b.Degrees()
	if a.layout == nil || a.layout.degrees != d {
		a.layout, a.stale = newLayout(a.Program, d), true
	}
	a.own, a.stale = b.Arm, a.stale || a.own != b.Arm
	for arm := range a.arms {
		e := &a.arms[arm]
		for variable, shape := range [2][]float64{b.Shape[arm], b.Second.Shape[arm]} {
			a.stale = e.axes[variable].set(a.nodes, shape, a.layout.points[variable]) || a.stale
		}
		e.expand(a.Program, b, arm, a.layout.counts[a.own][arm])
	}
	a.arms[a.own].observe(a.Program, b)
	a.inverse = scratch.Resize(a.inverse, len(b.Rows))
	simd.Fill(a.inverse, 1)
	simd.Div(a.inverse, a.inverse, b.Chance)
	a.spare.resize(1, 2, len(b.Rows))
	a.loadFactors(b)
	if a.borrows() {
		a.setMultiplier(b)
	}
}

func (a *averages) loadFactors(b *nuisance.Block) {
	a.factors.resize(1, len(a.Program.factors), len(b.Rows))
	times := func(dst, values []float64, center float64) {
		for i := 0; values != nil && i < len(dst); i++ {
			dst[i] *= values[b.Rows[i]] - center
		}
	}
	for k, f := range a.Program.factors {
		dst := a.factors.at(0, k)
		copy(dst, b.Weight)
		times(dst, a.weights[f.weight], 0)
		for _, x := range f.covariates {
			times(dst, a.covariates[x].values, a.covariates[x].center)
		}
	}
}

// couple does the rest that no copula of S affects.
func (a *averages) couple(b *nuisance.Block) {
	own, other, reaches := &a.arms[a.own], &a.arms[1-a.own], a.layout.reaches[a.own]
	for variable := 0; a.stale && variable < 2; variable++ {
		for level, t := range a.transitions[variable] {
			a.tables[variable][level].set(a.nodes, t, &own.axes[variable], &other.axes[variable], reaches[variable])
		}
	}
	a.stale, a.level = false, -1
	residuals := a.spare.at(0, 0)
	simd.Axpy(residuals, -1, b.Location[a.own], b.S)
	if b.Scale[a.own][0] > 0 { // or else S is constant, and the residuals are 0
		simd.Div(residuals, residuals, b.Scale[a.own])
	}
	a.places[0].set(a.nodes, &own.axes[0], reaches[0].own, residuals, b.Score)
	a.places[1].set(a.nodes, &own.axes[1], reaches[1].own, b.Second.Residual, b.Second.Score)
	for level := range a.ofT {
		a.ofT[level].set(&a.tables[1][level], &a.places[1])
	}
	for k := range own.coefficients {
		if a.isCrossed(a.own, k) {
			a.setInnerT(k, reaches[1].other)
		}
	}
}

// setInnerT does so for an own side, at every level of T.
func (a *averages) setInnerT(side, width int) {
	coefficients, residual := &a.arms[a.own].coefficients[side], a.spare.at(0, 0)
	a.fitted.resize(1, coefficients.height, len(residual))
	for r, fitted := range a.fitted.columns {
		setInner(fitted, coefficients.line(r), a.places[0].phi.columns)
	}
	setInner(residual, a.fitted.columns, a.places[1].phi.columns)
	simd.Axpy(residual, -1, residual, a.arms[a.own].observed.at(0, side))
	for level := range a.ofT {
		t := &a.ofT[level]
		t.innerT[side].resize(1, width, len(residual))
		for u, dst := range t.innerT[side].columns {
			simd.Mul(dst, residual, t.lines.at(0, u))
			for r, fitted := range a.fitted.columns[1:] {
				simd.AddProduct(dst, fitted, t.infl.at(r, u))
			}
		}
	}
}

// setLevel does what depends on the copula of S.
func (a *averages) setLevel(level int) {
	if a.level == level {
		return
	}
	a.level = level
	l, n := &a.tables[0][level], len(a.inverse)
	a.ofS.set(l, &a.places[0])
	for _, columns := range [2][][]float64{a.ofS.lines.columns, a.ofS.infl.columns} {
		for _, column := range columns {
			simd.Mul(column, column, a.inverse)
		}
	}
	for k := range a.arms[1-a.own].coefficients {
		b := &a.arms[1-a.own].coefficients[k]
		a.lines[k].resize(1, b.height, n)
		for u, line := range a.lines[k].columns {
			setInner(line, b.line(u), a.ofS.lines.columns)
		}
		if !a.isCrossed(1-a.own, k) {
			continue
		}
		a.plugged[k].resize(b.height, l.integrals.height, n)
		a.influenced[k].resize(b.height, l.integrals.height-1, n)
		for u := range b.height {
			for p, plugged := range a.plugged[k].line(u) {
				simd.Combine(plugged, 0, l.plug[p*l.integrals.width:][:b.width], b.line(u), 0)
				if p > 0 {
					setInner(a.influenced[k].at(u, p-1), b.line(u), a.ofS.infl.line(p-1))
				}
			}
		}
	}
	for k := range a.products {
		if a.products[k].crossed() {
			a.setInner(k)
		}
	}
}

// matters reports whether plug_T[r][u] can be other than 0: each polynomial but the first has mean 0.
func matters(r, u int) bool { return (r == 0) == (u == 0) }

func (a *averages) setInner(product int) {
	sides, inner := a.products[product].sides, &a.inner[product]
	own, plugged, influenced := &a.arms[a.own].coefficients[sides[a.own]], &a.plugged[sides[1-a.own]], &a.influenced[sides[1-a.own]]
	inner[0].resize(own.height, plugged.height, len(a.inverse))
	inner[1].resize(own.height, plugged.height, len(a.inverse))
	for r := range own.height {
		for u := range plugged.height {
			if matters(r, u) {
				setInner(inner[0].at(r, u), own.line(r), plugged.line(u))
				copy(inner[1].at(r, u), inner[0].at(r, u))
				addInner(inner[1].at(r, u), own.line(r)[1:], influenced.line(u))
			}
		}
	}
}

// of returns an average of a product in a scenario. It is valid until the next call.
func (a *averages) of(average equation.Average, product, scenario int) []float64 {
	if lenders := a.products[product].lenders; lenders != nil && scenario == a.given && average != equation.Line {
		return a.borrowed(average, lenders)
	}
	sides, levels, dst := a.products[product].sides, a.levels[scenario], a.spare.at(0, 1)
	own, other := sides[a.own], sides[1-a.own]
	mean, observed := a.arms[a.own].coefficients[own].at(0, 0), a.arms[a.own].observed.at(0, own)
	switch {
	case average == equation.Line:
		a.setLevel(levels[0])
		setInner(dst, a.lines[other].columns, a.ofT[levels[1]].lines.columns)
		if own > 0 {
			simd.Mul(dst, dst, observed)
		}
	case own == 0:
		return a.arms[1-a.own].coefficients[other].at(0, 0)
	case other == 0 && average == equation.Plug:
		return mean
	case other == 0:
		simd.Axpy(dst, -1, mean, observed)
		simd.Mul(dst, dst, a.inverse)
		simd.Axpy(dst, 1, mean, dst)
	case average == equation.Plug:
		a.setLevel(levels[0])
		a.plugT(dst, &a.inner[product][0], levels[1])
	default:
		a.setLevel(levels[0])
		a.plugT(dst, &a.inner[product][1], levels[1])
		addInner(dst, a.lines[other].columns, a.ofT[levels[1]].innerT[own].columns)
	}
	return dst
}

func (a *averages) plugT(dst []float64, inner *batchMatrix, level int) {
	l := &a.tables[1][level]
	a.multiples, a.columns = a.multiples[:0], a.columns[:0]
	for r := range inner.height {
		for u, column := range inner.line(r) {
			if matters(r, u) {
				a.multiples, a.columns = append(a.multiples, l.plug[r*l.integrals.width+u]), append(a.columns, column)
			}
		}
	}
	simd.Combine(dst, 0, a.multiples, a.columns, 0)
}
