package nested

import (
	"math"
	"reflect"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// MeansSize is the number of an arm's means: those of Y, S and T.
const MeansSize = 3

const noOutcome = -1

// side is powers of an arm's S and T, each less its centre, perhaps times its mean outcome.
type side struct {
	powers  [2]int
	outcome bool
}

func (s side) holdsT() bool { return s.outcome || s.powers[1] > 0 }

// product has a side for each arm, as a place among that arm's. Place 0 is the constant 1.
type product struct {
	sides [2]int
	sums  []int
	// lenders is nil unless the product holds the outcome of an arm that borrows. It then has the same product with the
	// other arm's outcome in place of that, and with none.
	lenders []int
}

func (p *product) crossed() bool { return p.sides[0] > 0 && p.sides[1] > 0 }

// factor is two covariates and a weight, as places of which 0 is the constant 1.
type factor struct {
	covariates [2]int
	weight     int
}

type sum struct{ product, factor int }

type covariate struct {
	values []float64
	center float64
}

// A variation says on which of a scenario's copulas an average depends.
const (
	onNeither = iota
	onFirst
	onBoth
)

// Program lists what some working models need under some scenarios. Its engines share it, and do not change it.
type Program struct {
	nodes   *quadrature.Nodes
	centers [2][2]float64 // by arm and variable
	// kept is the degree at which an expansion in each variable stops, unless the working model's own powers go further.
	kept [2]int

	// transitions is by variable and level, and levels by scenario and variable.
	transitions [2][]*quadrature.Transition
	levels      [][2]int
	// given is the number of scenarios that were asked for. With the trait, that of ρ = ρ₂ = 1 follows them.
	given int
	trait equation.Trait
	// firstAlike has, by variation, the first scenario in which such an average is what it is in each.
	firstAlike [onBoth + 1][]int

	covariates []covariate
	weights    [][]float64
	factors    []factor
	sides      [2][]side
	products   []product
	sums       []sum
	// systems has that of the means, and then each model's.
	systems []linearSystem
}

// NewProgram takes each scenario's copulas of S and of T. Scenarios that share the first are
// quickest when they follow each other. With a trait, its engines have each scenario again in that form, which is
// [equation.Comonotone] or one that borrows.
func NewProgram(nodes *quadrature.Nodes, fitted *nuisance.Model, scenarios [][2]copula.Copula, models []Model, trait equation.Trait) (*Program, error) {
	data := fitted.Data()
	p := &Program{nodes: nodes, trait: trait, covariates: make([]covariate, 1), weights: make([][]float64, 1), sides: [2][]side{{{}}, {{}}}}
	var counts [2][2]float64
	for row, treated := range data.Treated {
		arm := engine.Arm(treated)
		for variable, v := range [2]float64{data.S[row], data.T[row]} {
			if !math.IsNaN(v) {
				counts[arm][variable]++
				p.centers[arm][variable] += (v - p.centers[arm][variable]) / counts[arm][variable]
			}
		}
	}
	p.given = len(scenarios)
	if trait.Form != equation.NoTrait {
		equalRanks, _ := copula.New(copula.Gaussian, 1) // it exists
		scenarios = append(slices.Clip(scenarios), [2]copula.Copula{equalRanks, equalRanks})
	}
	p.setScenarios(scenarios)
	p.addMeans()
	for _, m := range models {
		p.addModel(m)
	}
	if p.borrows() {
		p.addLenders()
	}
	return p, p.setKept(fitted)
}

func (p *Program) setScenarios(scenarios [][2]copula.Copula) {
	var seen [2][]copula.Copula
	for k, copulas := range scenarios {
		var levels [2]int
		for variable, c := range copulas {
			// A caller's copula need not be comparable.
			levels[variable] = placeOf(&seen[variable], c, func(d copula.Copula) bool { return reflect.DeepEqual(c, d) })
			if levels[variable] == len(p.transitions[variable]) {
				coupling := quadrature.NewCoupling([2]*quadrature.Nodes{p.nodes, p.nodes}, c)
				p.transitions[variable] = append(p.transitions[variable], coupling.Joint[0])
			}
		}
		p.levels = append(p.levels, levels)
		for variation, first := range [...]int{0, slices.IndexFunc(p.levels, func(l [2]int) bool { return l[0] == levels[0] }), k} {
			p.firstAlike[variation] = append(p.firstAlike[variation], first)
		}
	}
}

// sourcesOf returns the scenarios whose averages make an equation's mass and its response.
func (p *Program) sourcesOf(scenario int) (mass, response int) {
	return scenario % p.given, min(scenario, p.given)
}

// placeOf returns the place of the first item that matches, adding one if there is none.
func placeOf[T any](list *[]T, item T, matches func(T) bool) int {
	if k := slices.IndexFunc(*list, matches); k >= 0 {
		return k
	}
	*list = append(*list, item)
	return len(*list) - 1
}

func placeOfEqual[T comparable](list *[]T, item T) int {
	return placeOf(list, item, func(other T) bool { return item == other })
}

func (p *Program) covariateOf(x []float64) int {
	return placeOf(&p.covariates, covariate{x, simd.Sum(x) / float64(len(x))}, func(c covariate) bool { return working.SameColumn(c.values, x) })
}

func (p *Program) weightOf(x []float64) int {
	return placeOf(&p.weights, x, func(w []float64) bool { return working.SameColumn(w, x) })
}

// sumOf returns the sum of two monomials' product, times a weight and perhaps an arm's outcome.
func (p *Program) sumOf(weight int, u, v monomial, outcome int) int {
	var sides [2]int
	for arm := range sides {
		sides[arm] = placeOfEqual(&p.sides[arm], side{[2]int{u.powers[arm][0] + v.powers[arm][0], u.powers[arm][1] + v.powers[arm][1]}, outcome == arm})
	}
	k := p.productOf(sides)
	s := sum{k, placeOfEqual(&p.factors, factor{[2]int{min(u.covariate, v.covariate), max(u.covariate, v.covariate)}, weight})}
	place := placeOfEqual(&p.sums, s)
	placeOfEqual(&p.products[k].sums, place)
	return place
}

func (p *Program) productOf(sides [2]int) int {
	return placeOf(&p.products, product{sides: sides}, func(known product) bool { return known.sides == sides })
}

// firstEqual returns the first scenario in which an average of a product, for the rows of
// an arm, is what it is in this one.
func (p *Program) firstEqual(scenario int, average equation.Average, own int, product *product) int {
	switch other := product.sides[1-own]; {
	case scenario == p.given && product.lenders != nil:
		return scenario
	case other == 0 || (product.sides[own] == 0 && average != equation.Line):
		return p.firstAlike[onNeither][scenario]
	case !p.sides[1-own][other].holdsT():
		return p.firstAlike[onFirst][scenario]
	}
	return p.firstAlike[onBoth][scenario]
}

// needsLine reports whether line is needed of a product in the rows of an arm.
func (p *Program) needsLine(own int, product *product) bool {
	return !p.sides[1-own][product.sides[1-own]].outcome
}

// isCrossed reports whether an arm's side is in a crossed product.
func (p *Program) isCrossed(arm, side int) bool {
	return slices.ContainsFunc(p.products, func(u product) bool { return u.sides[arm] == side && u.crossed() })
}
