// Package change is the engine for regions of D = s1 − s0. It gives each estimator's mass
// and response in the cells between some cuts, and regresses on a design of those cells.
//
// A row's probability of D ≤ c, given one arm's value, is one place in the other arm's
// conditional distribution function. So a cut costs a step for each node, not for each
// pair of nodes, and the rows are summed once for all scenarios.
//
//	for each row, each cut, and each arm as the near one:
//	    take the near arm's quantiles at the row's points
//	    find where each, less the cut, falls among the far arm's quantiles
//	    add the row's weights to the totals at (near node, that place)
//	for each scenario:
//	    each sum is the inner product of its total with the transition's table
//	    take differences between cuts, and solve
//
// An arm's plug terms are taken with that arm near, so that its mean outcome is needed only
// at the points. infl sums the change in E(h | near value) from point to point, under the
// transition half way between them.
//
// Its words:
//
//   - The points are every second node, out to four standard deviations, moved by a fraction
//     of a step that differs from row to row. Where the cut makes a jump, as when one arm's
//     law is a point, their errors then average out.
//   - A table is a transition cumulated along the far arm, so that it gives P(D ≤ cut).
//   - A channel is one kind of average, and a trace is what one row adds to it for one cut.
//   - A sum is a channel, perhaps times a multiplier. Each has a total.
package change
