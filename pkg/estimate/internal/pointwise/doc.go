// Package pointwise is the engine for every model that is not separable. It writes
// each of the paper's estimating equations (Lemmas 1 to 3) as
//
//	Σ ḟ·(response − mass·f) = 0
//
// over all of each row's points, and so costs a pass over the rows for each scenario.
//
//	for each row, lay out the points (own node or S) × (other node)
//	    for each scenario, find the mass and the response at each point
//	        if f is linear in η: add them to the normal equations
//	        else if f is smooth and holds no covariates: gather them onto the lattice
//	solve the normal equations; or take Newton steps, on the lattice if there is one
//	    and by a pass over the rows if not; for the full sample, polish on the rows
//
// Its words:
//
//   - A measure is the masses and responses of one equation on some points.
//   - The lattice is one grid in (s1, s0) that stands in for all rows' points.
//   - A frame is a set of nodes for each arm, with the scenarios on them. There is one,
//     unless the model has a jump.
package pointwise
