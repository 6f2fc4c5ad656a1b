// Package quadrature turns the paper's integrals over (s1, s0) into sums.
//
// A row's law in each arm is its quantiles at M evenly spaced normal scores, the
// [Nodes]. On that scale the principal density e = c(F₁, F₀)·p₁·p₀ is the same for
// every row: ω_j·C_jk, where the [Transition] C is the law of the other arm's node
// given the own arm's. A [Coupling] is a copula as such transitions, and can be tilted.
//
// A cell is the step from one node to the next; cell j starts at node j.
package quadrature
