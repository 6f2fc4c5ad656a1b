// Package products sums, where S has ties, the equations of a model that is linear in η and whose terms and
// weight are each a function of s1 times one of s0. It gives what package rectangle does, but keeps the copula
// out of the pass over the rows.
//
// A function of S is a constant plus a step at each cut. So for each row it is a vector on the grid's
// edges, a sum of stencils; and an average of a product of two is a bilinear form in the copula's table.
//
//	list the distinct products c(X)·A(own S)·B(other S) in w·g·gᵀ and w·g·μ
//	for each row, and each of plug, infl and line of each product:
//	    total += c · (the average's vector of A) ⊗ (the vector of B)
//	for each scenario, each average is the inner product of its total with a table
//
// Its words are those of package separable: a side is A or B, a factor is c, and a sum is one average of one product.
// A sum in which one side is constant has only a vector for its total, or a number if the table leaves that margin alone.
package products
