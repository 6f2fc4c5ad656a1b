package analysis

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/radix"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// addDiagonal adds the effect where the treatment changes no post-treatment variable, as along s1 = s0 = s:
// a polynomial's coefficients, or any other model's values at the quartiles of S. Where S is constant
// in an arm, that value is the only one.
func (p *Prepared) addDiagonal() {
	m, prefix := p.Analysis.Models[estimate.Effect], p.Settings.Posts.Diagonal()
	if m.Conditional() || p.Settings.Nuisance.Survivors || p.PartlyConstant() {
		return
	}
	for arm := range 2 {
		if p.Constant(arm) {
			p.addConstantStratum(m, arm)
			return
		}
	}
	if !slices.ContainsFunc(m.Terms, func(t estimate.Term) bool { return t.S1 != nil || t.S0 != nil || t.Joint != nil }) {
		p.addDiagonalPolynomial(m)
		return
	}
	var seen []string
	for _, share := range []float64{0.25, 0.5, 0.75} {
		s := (p.Quantile(0, share) + p.Quantile(1, share)) / 2
		if term := prefix + "s=" + p.spell(s); !slices.Contains(seen, term) {
			seen = append(seen, term)
			p.addEffect(estimate.Effect, term, Prediction(m, []float64{s, s}, 0))
		}
	}
}

// addConstantStratum adds the effect where each variable has, under both treatments, its constant value in an arm.
func (p *Prepared) addConstantStratum(m *estimate.Model, arm int) {
	var names []string
	var values []float64
	for k, v := range p.Settings.Posts {
		value, _ := p.ConstantIn(k, arm)
		names, values = append(names, v.Letter+"="+strconv.FormatFloat(value, 'g', -1, 64)), append(values, value, value)
	}
	p.addEffect(estimate.Effect, p.Settings.Posts.Diagonal()+strings.Join(names, ", "), Prediction(m, values, 0))
}

func (p *Prepared) addDiagonalPolynomial(m *estimate.Model) {
	weights := map[[2]int][]float64{} // of the model's coefficients, by the power of each variable
	for a, t := range m.Terms {
		monomials := t.Polynomial
		if monomials == nil {
			monomials = []estimate.Monomial{{Coefficient: 1}}
		}
		for _, u := range monomials {
			powers := powersOf(t, u)
			if weights[powers] == nil {
				weights[powers] = make([]float64, len(m.Terms))
			}
			weights[powers][a] += u.Coefficient
		}
	}
	byDegree := func(a, b [2]int) int { return cmp.Or(a[0]+a[1]-b[0]-b[1], a[1]-b[1]) }
	for _, powers := range slices.SortedFunc(maps.Keys(weights), byDegree) {
		var parts []string
		for k, v := range p.Settings.Posts {
			if powers[k] == 1 {
				parts = append(parts, v.Letter)
			} else if powers[k] > 1 {
				parts = append(parts, fmt.Sprintf("%s^%d", v.Letter, powers[k]))
			}
		}
		if slices.ContainsFunc(weights[powers], func(w float64) bool { return w != 0 }) {
			p.addEffect(estimate.Effect, p.Settings.Posts.Diagonal()+cmp.Or(strings.Join(parts, ":"), "(Intercept)"), combination(weights[powers]))
		}
	}
}

// DiagonalPoints is the number of quantiles of S at which the sign of that effect is read.
const DiagonalPoints = 400

// diagonalTerms returns [Baseline.Diagonal], or nil if there is no such effect.
func (p *Prepared) diagonalTerms() []float64 {
	m := p.Analysis.Models[estimate.Effect]
	if m.Conditional() || !p.Planar() || p.Constant(0) || p.Constant(1) || p.Settings.Nuisance.Survivors {
		return nil
	}
	var rows []int
	var values []float64
	keep := p.Some(pictureRows)
	for row, s := range p.Set.S {
		if !math.IsNaN(s) && (keep == nil || keep(row)) {
			rows, values = append(rows, row), append(values, s)
		}
	}
	weights := slices.Repeat([]float64{1}, len(rows))
	radix.SortFloats(values)
	if p.Set.Weights != nil {
		slices.SortFunc(rows, func(a, b int) int { return cmp.Compare(p.Set.S[a], p.Set.S[b]) })
		for i, row := range rows {
			weights[i] = p.Set.Weights[row]
		}
	}
	total := simd.Sum(weights)
	q := len(m.Terms)
	terms, g, zero := make([]float64, q*DiagonalPoints), make([]float64, q), make([]float64, q)
	for point, below := 0, 0.0; point < DiagonalPoints && len(values) > 0; point++ {
		for len(values) > 1 && below+weights[0] < total*(float64(point)+0.5)/DiagonalPoints {
			below, values, weights = below+weights[0], values[1:], weights[1:]
		}
		m.Predict(g, values[0], values[0], 0, zero)
		for a, v := range g {
			terms[a*DiagonalPoints+point] = v
		}
	}
	if !simd.Finite(terms) {
		return nil
	}
	return terms
}
