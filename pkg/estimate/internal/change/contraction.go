package change

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/regions"
)

// sum is a channel, times any multiplier as it is for an average.
type sum struct {
	channel int
	times   equation.Multiplier
	average equation.Average
}

// innerProduct is that of a sum, by its place among the near arm's, with a transition's table.
type innerProduct struct {
	sum   int
	table []float64
}

// sumOf returns the place of one of a near arm's sums, and adds it if it is new.
func (l *Layout) sumOf(near int, s sum) int {
	if s.times == 0 {
		s.average = 0
	}
	if !slices.Contains(l.sums[near], s) {
		l.sums[near] = append(l.sums[near], s)
	}
	return slices.Index(l.sums[near], s)
}

// contraction says what one near arm's channels add to a scenario's measures.
type contraction struct {
	// products lists those that are needed, eif's first.
	products  []innerProduct
	efficient int
	// mass and response are by estimator and arm.
	mass, response [3][2]summands
}

// summands lists, for each of the three averages, some places among the products.
type summands [3][]int

func (s *summands) sum(values []float64) (total float64) {
	for _, places := range s {
		average := 0.0
		for _, k := range places {
			average += values[k]
		}
		total += average
	}
	return total
}

// channelOf returns that of an average, for the near arm's equation or the far one's, if the near arm has one.
// It has none for the far arm's plug, which is taken with that arm near; and the residual is in inflMean.
func channelOf(average equation.Average, of equation.Factor, near bool) (channel int, ok bool) {
	switch {
	case average == equation.Plug && of == equation.One:
		return plugMass, near
	case average == equation.Plug:
		return plugMean, near
	case average == equation.Line && of == equation.One:
		return lineMass, true
	case average == equation.Line:
		return lineOutcome, of == equation.Outcome
	case of == equation.One:
		return inflMass, true
	case near:
		return inflMean, true
	}
	return inflFarMean, true
}

func (l *Layout) newContraction(set *equation.Set, near int) (c contraction) {
	summandsOf := func(arm int, terms ...equation.Term) (s summands) {
		for k, average := range [...]equation.Average{equation.Plug, equation.Infl, equation.Line} {
			for _, t := range terms {
				if channel, ok := channelOf(average, t.Of, arm == near); ok && t.Average&average != 0 {
					place := l.sumOf(near, sum{channel, t.Times, average})
					s[k] = append(s[k], c.placeOf(innerProduct{place, l.tables[near][t.Under[near]]}))
				}
			}
		}
		return s
	}
	for estimator := range equation.Estimator(len(set)) {
		for arm, eq := range set[estimator][near] {
			c.mass[estimator][arm], c.response[estimator][arm] = summandsOf(eq.Arm, eq.Mass), summandsOf(eq.Arm, eq.Response...)
		}
		if estimator == equation.EIF {
			c.efficient = len(c.products)
		}
	}
	return c
}

func (c *contraction) placeOf(p innerProduct) int {
	k := slices.IndexFunc(c.products, func(known innerProduct) bool { return known.sum == p.sum && &known.table[0] == &p.table[0] })
	if k < 0 {
		k = len(c.products)
		c.products = append(c.products, p)
	}
	return k
}

// addTo adds to an estimator's measures, given the values of the products.
func (c *contraction) addTo(dst *regions.Measures, estimator equation.Estimator, values []float64) {
	for arm := range dst[estimator] {
		dst[estimator][arm].Add(c.mass[estimator][arm].sum(values), c.response[estimator][arm].sum(values))
	}
}
