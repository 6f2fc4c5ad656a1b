package separable

// form is what decides the features of an arm's rows, whatever the coefficients of the fit. Its pairs have the own arm first.
type form struct {
	arm int
	// degrees are those of the mean outcomes, or 0 if they are no polynomials.
	degrees [2]int
	// constant marks the symbols that are the same in every row.
	constant [symbols]bool
}

// recipe gives each feature as a sum of moments. Features have most of theirs in common, so that the rows are summed into
// less than half as many.
type recipe struct {
	form
	features []feature
	moments  []moment
	tiles    []tile // nil under a curved outcome
	// A column is a symbol's, by its number; or that of ones; or a factor's; or else the product of two earlier ones.
	products [][2]int
	used     [symbols]bool

	firstProduct int
}

const (
	onesColumn  = int(symbols)
	firstFactor = onesColumn + 1
)

// moment is the product of two columns, which is summed over the rows of each cell.
type moment struct {
	left, right int
	// pooled says that the cells are taken together, as for plug.
	pooled  bool
	carrier int
}

// feature is a part of an own average times a coefficient of a scaled side.
type feature struct {
	pattern
	sum    int
	shares []share
}

// share is a moment's in a feature: a multiple, times some constant symbols, times a power of the cell's node.
type share struct {
	moment    int
	multiple  float64
	constants []symbol
	nodePower int
}

func newRecipe(p *program, f form) *recipe {
	r, curved := &recipe{form: f, firstProduct: firstFactor + len(p.factors)}, f.degrees[0] == 0
	for k, s := range p.sums {
		scaled := p.scaled[s.scaled]
		own, other := sideOf(p.own, s.own), sideOf(p.other, scaled.side)
		coefficients := other.inShape(1, f.degrees[1])
		for part, left := range own.parts(s, f.degrees[0]) {
			carrier := plain
			if curved && other.mean {
				carrier = 1
			} else if curved && own.mean && part >= firstPower {
				carrier = 0
			}
			// A constant has no influence.
			if left == nil || (s.average == infl && part == firstPower && carrier != 0) {
				continue
			}
			for power, right := range coefficients {
				r.add(feature{pattern: pattern{s.average, part, power, carrier}, sum: k}, left.times(right), scaled.factor)
			}
		}
	}
	if !curved {
		r.tiles = tilesOf(r.moments)
	}
	return r
}

func sideOf(list []side, i int) side {
	if i == none {
		return unitSide
	}
	return list[i]
}

// add takes a feature that is a polynomial times a factor.
func (r *recipe) add(f feature, value sumOfTerms, factor int) {
	for _, t := range value {
		s := share{multiple: t.multiple, nodePower: int(t.monomial[node])}
		t.monomial[node] = 0
		for c, power := range t.take(func(c symbol) bool { return r.constant[c] }) {
			for range power {
				s.constants = append(s.constants, symbol(c))
			}
		}
		right := t.take(func(c symbol) bool { return c >= inverse || (c >= armSymbols && c < observedS) })
		s.moment = intern(&r.moments, moment{r.column(onesColumn, t.monomial), r.column(firstFactor+factor, right), f.average == plug, f.carrier})
		f.shares = append(f.shares, s)
	}
	r.features = append(r.features, f)
}

// column returns that of another times a monomial.
func (r *recipe) column(from int, m monomial) int {
	for s, power := range m {
		for range power {
			r.used[s] = true
			if from == onesColumn {
				from = s
			} else {
				from = r.firstProduct + intern(&r.products, [2]int{from, s})
			}
		}
	}
	return from
}
