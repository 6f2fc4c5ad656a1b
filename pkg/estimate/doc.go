// Package estimate computes the estimators of Lu, Jiang and Ding, "Principal
// Stratification with Continuous Post-Treatment Variables", for projections of
// the surfaces m₁(s1, s0), m₀(s1, s0) and τ = m₁ − m₀ on working models. Theorems,
// lemmas and examples are cited by that paper's numbers.
//
// A [Plan] joins a fitted [nuisance.Model] to an [Analysis]. [Plan.Estimate]
// gives the estimates with analytic errors, and a [Replicator] gives them again
// under resampling weights, refitting every nuisance model. One nuisance fit
// serves all the scenarios.
//
// # The equations
//
// A row's own arm is the one that it was seen in; its potential value in the other
// arm is unseen. Three averages of a function h(s1, s0, X) make every estimator:
//
//	plug[h] = E(h | X)                      under the principal density e
//	line[h] = E(h | S, X)                   along the line at the observed S
//	infl[h] = K(S) − E(K | X)               K(s) = ∫ˢ E(∂h/∂s_own | S_own = t, X) dt
//
// With a = 1/P(own arm | X) and ν = w·ḟ·(μ_z − f), the coefficients of arm z solve Σ D = 0:
//
//	pd+om   D = plug[ν]                                              Lemma 1
//	tp+pd   D = 1(Z = z)·a·line[w·ḟ·(Y − f)]                         Lemma 2
//	eif     D = plug[ν] + a·infl[ν] + 1(Z = z)·a·line[w·ḟ]·(Y − μ_z)   Theorem 3, Lemma 3
//
// The three terms of the last are the paper's ℓ₁, ℓ₂ and ℓ₃. ℓ₂ has been integrated by
// parts, so that it needs no derivative of the copula. The effect's model is linear
// in η, so its equation is the difference of the two arms'. In the code they are the one function
// write, in internal/equation; the other packages there only compute the averages.
//
// Where S can be missing, a also holds the inverse chance of showing it, and is 0 where it is
// not shown. Where Y can, it is replaced by μ plus the weighted residual, and a censored one by its pseudo-outcome. Package nuisance
// does both, so the equations stand as they are.
//
// With a second post-treatment variable, [nuisance.Data.T], the surfaces are in (s1, s0, t1, t0), and
// each average runs over T within one over S. The working model must then be a polynomial.
//
// Where S has ties, the density [nuisance.Ordinal] gives each value an interval of ranks, and the integrals become
// sums over rectangles of the copula. [Analysis.Levels] then asks for the strata themselves.
//
// [TraitResult] describes the trait share, this project's own departure from principal ignorability.
//
// # Conventions
//
//   - A pair is indexed by arm: 0 is control, and 1 treated. A triple is indexed by
//     [Estimator] or by [Target].
//   - A row is a place in the [nuisance.Data].
//   - Matrices are stored by rows, in one slice.
//   - Weights count as numbers of copies of each row, and nil means equal weights.
//   - A result depends only on the data and the weights, to the bit, on one kind of processor.
//   - Trouble in the data is an error value, never a panic.
package estimate
