package copula

// monotone is the assumption that the treatment lowers nobody's S, which must be binary. It is the copula of equal
// ranks wherever the two margins agree with it. Where they cross it is no copula, since those who would have S = 1
// either way are still counted as P(S₀ = 1 | X), as by Jiang, Yang and Ding (2022).
type monotone struct{ gaussian }

// IsMonotone reports whether a copula is of the family [Monotone].
func IsMonotone(c Copula) bool {
	_, ok := c.(monotone)
	return ok
}
