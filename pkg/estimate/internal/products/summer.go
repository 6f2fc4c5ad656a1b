package products

import (
	"slices"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/newton"
	"github.com/strataboot/strataboot/pkg/estimate/internal/trait"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Summer runs a program for one goroutine.
type Summer struct {
	vectors
	totals [2][][]float64 // by own arm and sum
	// values has those of the contractions of the scenario contracted.
	values     []float64
	contracted *scenario

	multipliers trait.Multipliers
	factors     cells.Columns
	packed      []int // where each row's vector starts
	multiples   []float64
	scaled      []float64
	byRow       cells.Columns // by contraction
}

// NewSummer returns one.
func (p *Program) NewSummer() *Summer {
	r := &Summer{vectors: newVectors(p)}
	for own, sums := range p.sums {
		for _, s := range sums {
			r.totals[own] = append(r.totals[own], make([]float64, sizeOf(s.shape)))
		}
	}
	return r
}

// Reset empties the totals.
func (r *Summer) Reset() {
	r.contracted = nil
	for _, totals := range r.totals {
		for _, total := range totals {
			clear(total)
		}
	}
}

// Evaluate readies a block for [Summer.Scores].
func (r *Summer) Evaluate(b *nuisance.Block) {
	n := len(b.Rows)
	r.setBlock(b)
	r.multipliers.Set(r.layout.Problem, b)
	for len(r.packed) < n {
		r.packed = append(r.packed, len(r.packed)*edges)
	}
	r.multiples, r.scaled, r.contracted = scratch.ResizeColumn(r.multiples, n), scratch.ResizeColumn(r.scaled, (n+7)*edges), nil
	r.factors.Resize(len(r.Program.factors), n)
	for k, f := range r.Program.factors {
		r.setFactor(r.factors[k], f, b)
	}
}

func (r *Summer) setFactor(dst []float64, f factor, b *nuisance.Block) {
	copy(dst, b.Weight)
	times := func(x []float64, center float64) {
		for i, row := range b.Rows {
			dst[i] *= x[row] - center
		}
	}
	if x := r.basis.Weight.X; x != nil {
		times(x, 0)
	}
	for _, a := range f.terms {
		if a != none {
			times(r.basis.Terms[a].X, r.basis.XCenter[a])
		}
	}
	if f.times != 0 {
		simd.Mul(dst, dst, r.multipliers.Column(f.times, f.average))
	}
	switch f.of {
	case equation.Outcome:
		simd.Mul(dst, dst, b.Y)
	case equation.Residual:
		for i, y := range b.Y {
			dst[i] *= y - r.cells.MeanAtS(b.Arm, i)
		}
	}
}

// operands returns what each row adds to a sum: a multiple of the own vector times the other. A side that the
// shape has no place for is nil, and its part is in the multiple.
func (r *Summer) operands(s sum) (multiples, own, other []float64) {
	arm, multiples := r.block.Arm, r.multiples
	hasOwn := s.shape == ownVector || s.shape == matrix
	copy(multiples, r.factors[s.factor])
	switch {
	case s.average == equation.Line:
		simd.Mul(multiples, multiples, r.inverse)
		simd.Mul(multiples, multiples, r.atS(s.own))
		if hasOwn {
			own = r.lines()
		}
	case s.average == equation.Infl && hasOwn:
		own = r.infl(s.own)
	case s.average == equation.Infl:
		r.surprise(r.spare, s.own)
		simd.Mul(multiples, multiples, r.spare)
	case hasOwn:
		own = r.plug(arm, s.own)
	default:
		simd.Mul(multiples, multiples, r.expected(arm, s.own))
	}
	if s.shape == otherVector || s.shape == matrix {
		return multiples, own, r.plug(1-arm, s.other)
	}
	simd.Mul(multiples, multiples, r.expected(1-arm, s.other))
	return multiples, own, nil
}

// Add adds a block to the totals.
func (r *Summer) Add(b *nuisance.Block) {
	r.Evaluate(b)
	for k, s := range r.sums[b.Arm] {
		total := r.totals[b.Arm][k]
		multiples, own, other := r.operands(s)
		switch s.shape {
		case number:
			total[0] += simd.Sum(multiples)
		case ownVector:
			simd.SumRows(total, multiples, own)
		case otherVector:
			simd.SumRows(total, multiples, other)
		case matrix:
			simd.ScaleRows(r.scaled, multiples, other, r.packed, edges)
			simd.MulAdd(total, own, r.scaled, edges, edges, len(multiples), true)
		}
	}
}

// Set gives an equation its sums at coefficients of 0.
func (r *Summer) Set(eq *newton.Equation, scenario int, estimator equation.Estimator, arm int) {
	s := r.scenarios[scenario]
	if r.contracted != s {
		r.contracted, r.values = s, r.values[:0]
		for _, c := range s.contractions {
			r.values = append(r.values, simd.Dot(c.table, r.totals[c.own][c.sum]))
		}
	}
	r.gather(eq.Jacobian, s.masses[estimator][arm])
	r.gather(eq.Score, s.responses[estimator][arm])
}

func (r *Summer) gather(dst []float64, lists [][]int) {
	for i, list := range lists {
		dst[i] = 0
		for _, k := range list {
			dst[i] += r.values[k]
		}
	}
}

// Scores sets each column of dst to the rows' terms in one element of an arm's efficient equation, at the coefficients eta.
func (r *Summer) Scores(dst cells.Columns, scenario, arm int, eta []float64) {
	s, q := r.scenarios[scenario], len(eta)
	if r.contracted != s {
		r.contracted = s
		r.byRow.Resize(len(s.contractions), 0)
	}
	add := func(out []float64, multiple float64, list []int) {
		for _, k := range list {
			if c := s.contractions[k]; c.own == r.block.Arm {
				simd.Axpy(out, multiple, r.ofRows(&r.byRow[k], c), out)
			}
		}
	}
	for a, out := range dst {
		clear(out)
		add(out, 1, s.responses[equation.EIF][arm][a])
		for b, coefficient := range eta {
			add(out, -coefficient, s.masses[equation.EIF][arm][max(a, b)*q+min(a, b)])
		}
	}
}

// ofRows returns a contraction's value for each row, which it keeps in dst.
func (r *Summer) ofRows(dst *[]float64, c contraction) []float64 {
	if len(*dst) > 0 {
		return *dst
	}
	s := r.sums[c.own][c.sum]
	multiples, own, other := r.operands(s)
	n := len(multiples)
	*dst = scratch.ResizeColumn(*dst, n)
	switch s.shape {
	case number:
		simd.Fill(*dst, c.table[0])
	case ownVector:
		simd.MatVec(*dst, own, c.table)
	case otherVector:
		simd.MatVec(*dst, other, c.table)
	case matrix:
		rows := (n + 7) &^ 7
		clear(r.scaled)
		simd.MulAdd(r.scaled, slices.Grow(own, rows*edges)[:rows*edges], c.table, rows, edges, edges, false)
		for i := range *dst {
			(*dst)[i] = simd.Dot(r.scaled[i*edges:][:edges], other[i*edges:])
		}
	}
	simd.Mul(*dst, *dst, multiples)
	return *dst
}
