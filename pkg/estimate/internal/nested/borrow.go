package nested

import (
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/trait"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// An arm in which both variables are constant shows no association with its outcome. At a trait share of 1 it borrows
// the other arm's: its mean outcome is the other's plus, or times, a multiplier c(X). See [equation.BorrowedRatio].

// The lines of [averages.borrowing]: c, each row's influence on it, and the average that was last asked for.
const (
	multiplierLine = iota
	influenceLine
	borrowedLine
	borrowingLines
)

func (p *Program) borrows() bool {
	return p.trait.Form == equation.BorrowedDifference || p.trait.Form == equation.BorrowedRatio
}

// addLenders gives its own to each crossed product that holds the constant arm's outcome. The arm's mean is as it was.
func (p *Program) addLenders() {
	constant, varying := p.trait.Constant, 1-p.trait.Constant
	for k, own := range slices.Clone(p.products) {
		if !own.crossed() || !p.sides[constant][own.sides[constant]].outcome {
			continue
		}
		bare := own.sides
		bare[constant] = placeOfEqual(&p.sides[constant], side{powers: p.sides[constant][own.sides[constant]].powers})
		lent := bare
		lent[varying] = placeOfEqual(&p.sides[varying], side{powers: p.sides[varying][own.sides[varying]].powers, outcome: true})
		lenders := []int{p.productOf(lent), p.productOf(bare)}
		p.products[k].lenders = lenders
	}
}

func (a *averages) setMultiplier(b *nuisance.Block) {
	a.borrowing.resize(1, borrowingLines, len(b.Rows))
	var means [2][]float64
	for arm := range means {
		means[arm] = a.arms[arm].coefficients[slices.Index(a.sides[arm], side{outcome: true})].at(0, 0)
	}
	values, influences := a.borrowing.at(0, multiplierLine), a.borrowing.at(0, influenceLine)
	trait.Borrow(values, influences, a.trait, means, b)
	simd.Axpy(influences, -1, values, influences)
}

// borrowed returns an average of a product that has lenders. It is valid until the next call.
func (a *averages) borrowed(average equation.Average, lenders []int) []float64 {
	dst, multiplied := a.borrowing.at(0, borrowedLine), lenders[0]
	clear(dst)
	if a.trait.Form == equation.BorrowedDifference {
		multiplied = lenders[1]
		copy(dst, a.of(average, lenders[0], 0))
	}
	simd.AddProduct(dst, a.borrowing.at(0, multiplierLine), a.of(average, multiplied, 0))
	simd.AddProduct(dst, a.borrowing.at(0, influenceLine), a.of(equation.Plug, multiplied, 0))
	return dst
}
