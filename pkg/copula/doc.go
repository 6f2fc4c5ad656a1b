// Package copula provides the one-parameter families that join the two potential
// values of a post-treatment variable: the C_ρ of section 2.2 of Lu, Jiang and Ding,
// with P(S₁ ≤ s₁, S₀ ≤ s₀ | X) = C_ρ(F₁(s₁, X), F₀(s₀, X)).
//
// # Conventions
//
//   - A copula is given by its conditional distribution function ∂C/∂u, and not by
//     its density, so that it may be singular, as the Gaussian is at ρ = ±1.
//   - Arguments are normal scores z = Φ⁻¹(u), so that both tails keep their precision.
//   - Every family is exchangeable, so it does not matter which arm is given.
//   - ρ is the family's own parameter. [Copula.Tau] puts families on one scale.
//   - [Monotone] is an assumption about a binary variable, and is a copula only where the margins agree with it.
package copula
