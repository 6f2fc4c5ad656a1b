package separable

import "slices"

// symbol is a number that each row has, and of which its features are polynomials.
type symbol int

// Each arm has these, the own arm first. S less its centre is location + scale·shape, and the mean outcome is
// Σ mean_r·(scale·shape)^r: its Taylor series about the location.
const (
	location symbol = iota
	scale
	mean0
	mean1
	mean2
	mean3
	armSymbols
)

// The others are of the row's own arm.
const (
	observedS symbol = 2*armSymbols + iota // less its centre
	observedY
	meanAtS
	residual   // observedY less meanAtS
	meanAtNode // only under a curved outcome: its mean at the node below S
	inverse    // of the chance
	fraction   // of the step between two nodes at which S lies
	node       // the own shape at the node below S
	symbols
)

// of returns an arm's symbol: 0 is the own arm, and 1 the other.
func (s symbol) of(which int) symbol { return s + symbol(which)*armSymbols }

// monomial has the power of each symbol.
type monomial [symbols]uint8

// take moves the symbols that a test accepts to a monomial of their own.
func (m *monomial) take(accepts func(symbol) bool) (taken monomial) {
	for s := range symbols {
		if accepts(s) {
			taken[s], m[s] = m[s], 0
		}
	}
	return taken
}

type term struct {
	multiple float64
	monomial
}

// sumOfTerms is a polynomial in the symbols. Its methods never change it.
type sumOfTerms []term

// productOf returns that of some symbols, which is 1 if there are none.
func productOf(list ...symbol) sumOfTerms {
	t := term{multiple: 1}
	for _, s := range list {
		t.monomial[s]++
	}
	return sumOfTerms{t}
}

func (p sumOfTerms) plus(multiple float64, q sumOfTerms) sumOfTerms {
	p = slices.Clone(p)
	for _, t := range q {
		k := slices.IndexFunc(p, func(u term) bool { return u.monomial == t.monomial })
		if k < 0 {
			k, p = len(p), append(p, term{monomial: t.monomial})
		}
		p[k].multiple += multiple * t.multiple
	}
	return slices.DeleteFunc(p, func(t term) bool { return t.multiple == 0 })
}

func (p sumOfTerms) times(q sumOfTerms) (product sumOfTerms) {
	for _, t := range p {
		for _, u := range q {
			for s, power := range t.monomial {
				u.monomial[s] += power
			}
			product = product.plus(t.multiple, sumOfTerms{u})
		}
	}
	return product
}

// inShape returns a side as a polynomial in its arm's shape: the coefficient of each power. degree is that of the
// mean outcome, or 0 if that is no polynomial and is left out.
func (s side) inShape(which, degree int) []sumOfTerms {
	coefficients := []sumOfTerms{productOf()}
	if s.mean && degree > 0 {
		coefficients = nil
		for r := range degree + 1 {
			scales := slices.Repeat([]symbol{scale.of(which)}, r)
			coefficients = append(coefficients, productOf(append(scales, (mean0+symbol(r)).of(which))...))
		}
	}
	for range s.power {
		next := make([]sumOfTerms, len(coefficients)+1)
		for r, c := range coefficients {
			next[r] = next[r].plus(1, c.times(productOf(location.of(which))))
			next[r+1] = c.times(productOf(scale.of(which)))
		}
		coefficients = next
	}
	return coefficients
}

// parts returns those of a sum's own average, whose side this is. One that it lacks is nil.
func (s side) parts(of sum, degree int) []sumOfTerms {
	own, parts := s.inShape(0, degree), make([]sumOfTerms, firstPower)
	if of.average == plug {
		return append(parts, own...)
	}
	value := productOf(slices.Repeat([]symbol{observedS}, s.power)...)
	switch {
	case of.response == residualResponse:
		value = value.times(productOf(residual))
	case of.response == outcomeResponse:
		value = value.times(productOf(observedY))
	case s.mean:
		value = value.times(productOf(meanAtS))
	}
	for r := 0; of.average == infl && r < len(own); r++ {
		parts = append(parts, own[r].times(productOf(inverse)))
		below := own[r].times(productOf(slices.Repeat([]symbol{node}, r)...))
		if s.mean && degree == 0 {
			below = below.times(productOf(meanAtNode))
		}
		value = value.plus(-1, below)
	}
	parts[atCell], parts[inCell] = value.times(productOf(inverse)), value.times(productOf(inverse, fraction))
	return parts
}
