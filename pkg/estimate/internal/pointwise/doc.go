// Package pointwise is the engine for every model that is not separable. It writes
// each of the paper's estimating equations (Lemmas 1 to 3) as
//
//	Σ ḟ·(response − mass·f) = 0
//
// over all of each row's points, which are (own node or S) × (other node).
//
//	if f is linear in η:
//	    sum each product in the normal equations over the rows, into totals on the nodes
//	    for each scenario, contract the totals with its transitions, and solve
//	else if f is smooth and holds no covariates:
//	    for each row and scenario, gather the masses and responses onto the lattice: by
//	        banded products if the weight is separable, and else from the points
//	    take Newton steps on the lattice; for the full sample, polish on the rows
//	else take Newton steps, each by a pass over the rows for each scenario
//
// Its words:
//
//   - A measure is the masses and responses of one equation on some points.
//   - The lattice is one grid in (s1, s0) that stands in for all rows' points.
//   - A frame is a set of nodes for each arm, with the scenarios on them. There is one,
//     unless the model has a jump.
package pointwise
