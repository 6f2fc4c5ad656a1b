// Package separable is the engine for a model that is linear in η, and whose terms
// and weight are each a function of s1 times one of s0. Its equations are then
// linear in the copula's matrix, so the rows are summed once for all scenarios.
// It solves the closed form of the paper's Example 6, η = (Σ A₂)⁻¹ Σ A₁.
//
//	list the distinct products c(X)·A(own S)·B(other S) in w·g·gᵀ and w·g·μ
//	for each row, and each of plug, infl and line of each product:
//	    total[j][k] += c · (the average's weight on A at own node j) · B(other node k)
//	for each scenario:
//	    each average is the inner product of its total with the transition
//	    A₂ is an equation's mass and A₁ its response; solve
//
// Its words:
//
//   - A side is A or B: a function of one arm's potential value.
//   - A factor is c, and a scaled side is c·B times the row's weight.
//   - A sum is one average of one product, and its total is that over the rows.
//   - A program lists the sides, factors and sums that the rows of one arm need.
//   - A summer adds rows to the totals. The node summer evaluates each side at every
//     node. The cell summer takes its place where every side is a polynomial in a
//     shape that the rows share, and needs only features.
//   - An own average is an average of an own side, and its parts are the few numbers for each
//     row from which its weights on the own nodes follow, given the row's cell.
//   - A feature is a part times a coefficient of a scaled side. If the mean outcome is
//     no polynomial, as a binary one's is not, it is left out of the sides, and some
//     features are multiplied by its values at the nodes: it is their carrier.
//   - A symbol is one of the few numbers, such as a row's location, of which every feature is a polynomial. A
//     moment is a monomial in them, and a recipe gives the features from the moments. Only moments are summed.
//   - A valuer gives a sum for each row, which only the analytic errors need. There is
//     one for each summer.
package separable
