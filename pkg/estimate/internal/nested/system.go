package nested

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
)

// monomial is a covariate and powers, each less its centre. Covariate 0 is the constant 1.
type monomial struct {
	covariate int
	powers    [2][2]int
}

func (m monomial) compare(other monomial) int {
	key := func(m monomial) []int {
		p := m.powers
		return []int{min(m.covariate, 1) + p[0][0] + p[0][1] + p[1][0] + p[1][1], m.covariate, p[0][0], p[0][1], p[1][0], p[1][1]}
	}
	return slices.Compare(key(m), key(other))
}

// polynomial has a coefficient for each of its monomials.
type polynomial map[monomial]float64

func (p polynomial) sorted() []monomial { return slices.SortedFunc(maps.Keys(p), monomial.compare) }

// add adds to a coefficient, and drops one that is left with nothing but rounding.
func (p polynomial) add(m monomial, c float64) {
	if p[m] += c; math.Abs(p[m]) <= 1e-13*math.Abs(c) {
		delete(p, m)
	}
}

// centred expands a term about the centres.
func (p *Program) centred(term []working.Monomial) polynomial {
	out := polynomial{}
	for _, t := range term {
		x, powers := p.covariateOf(t.X), t.Powers
		for _, k := range combin.Cartesian([]int{powers[0][0] + 1, powers[0][1] + 1, powers[1][0] + 1, powers[1][1] + 1}) {
			m, c := monomial{x, [2][2]int{{k[0], k[1]}, {k[2], k[3]}}}, t.Coefficient
			for i, lower := range k {
				power := powers[i/2][i%2]
				c *= float64(combin.Binomial(power, lower)) * math.Pow(p.centers[i/2][i%2], float64(power-lower))
			}
			out.add(m, c)
			if x > 0 {
				out.add(monomial{0, m.powers}, c*p.covariates[x].center)
			}
		}
	}
	return out
}

// reduce takes from each term the multiples of lower ones that it holds, by Gaussian elimination.
// With S near 3,500,000 the terms would otherwise be collinear to machine precision. It returns
// the matrix that maps the reduced terms' coefficients to the model's own.
func reduce(terms []polynomial) (raw []float64) {
	q := len(terms)
	raw = make([]float64, q*q)
	lead := func(a int) monomial { return slices.MaxFunc(append(terms[a].sorted(), monomial{}), monomial.compare) }
	order, pivots := make([]int, q), make([]monomial, q)
	for a := range terms {
		raw[a*q+a], order[a], pivots[a] = 1, a, lead(a)
	}
	byPivot := func(a, b int) int { return cmp.Or(pivots[a].compare(pivots[b]), a-b) }
	slices.SortFunc(order, byPivot)
	for done, a := range order {
		for _, b := range slices.Backward(slices.SortedFunc(slices.Values(order[:done]), byPivot)) {
			if terms[a][pivots[b]] == 0 || len(terms[b]) == 0 {
				continue
			}
			multiple := terms[a][pivots[b]] / terms[b][pivots[b]]
			for m, c := range terms[b] {
				terms[a].add(m, -multiple*c)
			}
			for u := range q {
				raw[u*q+a] -= multiple * raw[u*q+b]
			}
		}
		pivots[a] = lead(a)
	}
	return raw
}

// entry is a multiple of a sum, in one place of an equation.
type entry struct {
	a, b, sum   int
	coefficient float64
}

// linearSystem is Jacobian·η = right side, for each arm. The Jacobian has only its lower triangle, and
// in a right side b is the arm.
type linearSystem struct {
	size            int
	jacobian, right []entry
	// The model's own coefficients are raw·η + offsets.
	raw     []float64
	offsets [2][]float64
}

// Model is a working model, each of whose terms is a sum of monomials.
type Model struct {
	Terms [][]working.Monomial
	// Weight has a value for each row, or is nil for 1.
	Weight []float64
}

// addModel adds the equation of a projection, the paper's Example 6.
func (p *Program) addModel(m Model) {
	e, weight := linearSystem{size: len(m.Terms)}, p.weightOf(m.Weight)
	terms := make([]polynomial, e.size)
	for a, term := range m.Terms {
		terms[a] = p.centred(term)
	}
	e.raw, e.offsets = reduce(terms), [2][]float64{make([]float64, e.size), make([]float64, e.size)}
	for a, term := range terms {
		for _, u := range term.sorted() {
			for arm := range 2 {
				e.right = append(e.right, entry{a, arm, p.sumOf(weight, u, monomial{}, arm), term[u]})
			}
			for b, lower := range terms[:a+1] {
				for _, v := range lower.sorted() {
					e.jacobian = append(e.jacobian, entry{a, b, p.sumOf(weight, u, v, noOutcome), term[u] * lower[v]})
				}
			}
		}
	}
	p.systems = append(p.systems, e)
}

// addMeans adds the equation of each arm's means of Y, S and T.
func (p *Program) addMeans() {
	e := linearSystem{size: MeansSize, raw: make([]float64, MeansSize*MeansSize)}
	for a := range e.size {
		e.jacobian, e.raw[a*e.size+a] = append(e.jacobian, entry{a, a, p.sumOf(0, monomial{}, monomial{}, noOutcome), 1}), 1
	}
	for arm, center := range p.centers {
		e.offsets[arm], e.right = []float64{0, center[0], center[1]}, append(e.right, entry{0, arm, p.sumOf(0, monomial{}, monomial{}, arm), 1})
		for variable := range center {
			var m monomial
			m.powers[arm][variable] = 1
			e.right = append(e.right, entry{1 + variable, arm, p.sumOf(0, m, monomial{}, noOutcome), 1})
		}
	}
	p.systems = append(p.systems, e)
}
