// Package nested is the engine for two post-treatment variables, S and then T, and a working
// model that is a polynomial in them. One copula joins the arms' scores of S, and another,
// independently, those of T given S; so each of the three averages runs over one variable
// within an average over the other:
//
//	plug = plug_S plug_T
//	line = line_S line_T
//	infl = infl_S plug_T + line_S infl_T
//
// Every product in those is c(X)·A(own S, own T)·B(other S, other T). In an arm S and T are
// functions of two independent residuals, whose laws the rows share. So A and B are expanded in
// those laws' orthonormal polynomials, A = Σ A_pr·φ_p·ψ_r, and an average of a product needs only
// small tables of the averages of φ_p·φ′_q and of ψ_r·ψ′_u:
//
//	for each block of rows:
//	    evaluate each side on a lattice of Gauss points, and take its coefficients
//	    for each copula of T: read its tables at the rows' T, and join them with the own sides
//	    for each copula of S: read its tables at the rows' S, and join them with both sides
//	    for each scenario and product: join the two, and add the rows to the totals
//	for each scenario: assemble each estimator's equation from the totals, and solve
//
// The expansion is exact where the models are polynomials of low degree. Elsewhere, as for a
// binary outcome, it stops at degree 4; or later, if T's dependence on S asks for that. eif then treats
// what is left of A at the observed values as it does the outcome's residual, so its error is only the
// product of what is left of A and of B.
//
// Its words:
//
//   - A variable is 0 for S and 1 for T.
//   - A side is A or B: powers of one arm's S and T, perhaps times that arm's mean outcome.
//   - A product is crossed if neither of its sides is 1.
//   - A factor is c, and a sum is a product with a factor.
//   - A level is one of the distinct copulas of a variable.
package nested
