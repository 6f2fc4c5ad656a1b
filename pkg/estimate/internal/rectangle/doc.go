// Package rectangle computes the three averages where S has ties, as measures on the pairs of the two arms'
// nodes. Package cells says what those are.
//
// A cell is an interval of ranks, and a pair of cells has the mass e_jk of a rectangle of the copula. With j the
// row's own cell, and F_t its chance of lying below cut t,
//
//	plug[h] = Σ_jk e_jk·h_jk
//	line[h] = Σ_k P(k | the row's own ranks)·h(S, k)
//	infl[h] = Σ_t {1(S > cut t) − (1 − F_t)}·E(h_{t+1,k} − h_{t,k} | own rank = F_t) + line[h(S, k) − h_jk]
//
// The last term puts back what a wide cell hides of S. For a binary S these give the estimators of Jiang, Yang
// and Ding (2022) under monotonicity, and of Tong and Li under an odds ratio.
//
// All three are linear in the copula's mass above each pair of cuts, which is interpolated in a [Table]:
//
//	for each row, make a stencil at each cut of both arms
//	for each copula:
//	    apply the other arm's stencils to its tables, and then the own arm's; infl takes the interpolant's slope
//	    take differences between cuts, and spread each cell over its nodes
//	    multiply by the mean outcome at the nodes, and add to the equations' totals
//
// Its words:
//
//   - A step is the function 1(normal score > z). A grid has evenly spaced z, its edges.
//   - A stencil writes a step as a constant and four steps at the nearest edges, each less its mean.
//   - A sheet is one average, under one measure or a mixture of several, on the pairs of nodes.
//   - A sum is the mass or the response of an equation, for the rows of one arm: some sheets, each times a factor.
package rectangle
