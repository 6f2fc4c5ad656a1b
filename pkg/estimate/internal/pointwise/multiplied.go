package pointwise

import (
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
)

// multiplied is the totals of an integrand that has a multiplier, times each w·g_a.
type multiplied struct {
	equation.Integrand
	byTerm []total
}

// addMultiplied follows the other totals of the term a. A row is tallied once for all the multipliers of a factor.
func (t *totals) addMultiplied(r *row, a int) {
	m := t.masses.m
	for k, sum := range t.multiplied {
		dst, times := &sum.byTerm[a], r.times[sum.Times]
		switch {
		case sum.Of == equation.Residual:
			t.between(dst.line, r, t.weighted[m*m:], times.other*r.residual(), r.fraction)
			continue
		case sum.Of == equation.Mean:
			t.ofRow.clear()
			t.tally(&t.ofRow, r, t.masses.mean[sum.Arm])
		case k == 0 || t.multiplied[k-1].Of != equation.One:
			t.ofRow.clear()
			t.tally(&t.ofRow, r, t.ones)
		}
		simd.Axpy(dst.plug, times.plug, t.ofRow.plug, dst.plug)
		simd.Axpy(dst.steps, times.other, t.ofRow.steps, dst.steps)
		simd.Axpy(dst.infl[r.cell*m:][:2*m], times.other, t.ofRow.infl[r.cell*m:], dst.infl[r.cell*m:])
	}
}

// multipliedTotal returns that of an integrand, for the term a.
func (t *totals) multipliedTotal(of equation.Integrand, a int) *total {
	return &t.multiplied[slices.IndexFunc(t.multiplied, func(m multiplied) bool { return m.Integrand == of })].byTerm[a]
}
