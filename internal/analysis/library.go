package analysis

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Packages nuisance and estimate name the two post-treatment variables, S and T, where this one
// has a list. This file translates, so that no other needs to know how many there are.

func columnsOf(d *nuisance.Data) [2]*[]float64 { return [2]*[]float64{&d.S, &d.T} }

func copulasOf(s *estimate.Scenario) [2]*copula.Copula {
	return [2]*copula.Copula{&s.Copula, &s.Copula2}
}

// Posts returns the values of each post-treatment variable.
func (s *Set) Posts() (posts [][]float64) {
	for _, column := range columnsOf(&s.Data) {
		if *column != nil {
			posts = append(posts, *column)
		}
	}
	return posts
}

// ConstantIn reports whether the variable at a place in the list takes one value throughout an arm, and gives it.
func ConstantIn(d nuisance.Data, variable, arm int) (value float64, ok bool) {
	return [2]func(int) (float64, bool){d.Constant, d.SecondConstant}[variable](arm)
}

// LacksPost reports whether a row lacks a post-treatment variable.
func (s *Set) LacksPost(row int) bool {
	return math.IsNaN(s.S[row]) || (s.T != nil && math.IsNaN(s.T[row]))
}

// Densities returns that of each post-treatment variable.
func Densities(m *nuisance.Model) []nuisance.Density {
	return slices.DeleteFunc([]nuisance.Density{m.Density(), m.SecondDensity()}, func(d nuisance.Density) bool { return d == "" })
}

// Settled returns some nuisance options with the densities that were chosen.
func (p *Prepared) Settled(o nuisance.Options) nuisance.Options {
	o.Density, o.SecondDensity = p.Nuisance.Density(), p.Nuisance.SecondDensity()
	return o
}

// Scores returns a block's normal scores of each post-treatment variable.
func Scores(b *nuisance.Block) [][]float64 {
	if b.Second == nil {
		return [][]float64{b.Score}
	}
	return [][]float64{b.Score, b.Second.Score}
}

// Parts returns those that make up the density of the variable at a place in the list, its mean first.
func Parts(variable int) []nuisance.Part {
	return [][]nuisance.Part{{nuisance.Location, nuisance.Scale, nuisance.Shape, nuisance.Mass}, {nuisance.Location2, nuisance.Scale2}}[variable]
}

// powersOf returns the degree of a term's monomial in each variable.
func powersOf(t estimate.Term, u estimate.Monomial) [2]int {
	return [2]int{t.Power1 + t.Power0 + u.S1 + u.S0, u.T1 + u.T0}
}

// Prediction returns a working model's value at a stratum's values and a row's covariates, as a function of its coefficients.
func Prediction(m *estimate.Model, values []float64, row int) Function {
	var all [4]float64
	copy(all[:], values)
	return func(gradient, eta []float64) float64 {
		return m.PredictBoth(gradient, [2]float64(all[:2]), [2]float64(all[2:]), row, eta)
	}
}
