package engine

import "github.com/strataboot/strataboot/internal/simd"

// Part names some of the sums of a scenario's equations. An engine numbers its own.
type Part struct{ Scenario, Number int }

// Sums has eif's masses and responses at a trait share of 1, in an engine's own terms.
type Sums map[Part][]float64

// Add adds a multiple of some values to a part.
func (s Sums) Add(part Part, multiple float64, values []float64) {
	if s[part] == nil {
		s[part] = make([]float64, len(values))
	}
	simd.Axpy(s[part], multiple, values, s[part])
}

// Correction is the part of an engine through which those sums pass before they are solved. The zero value does nothing.
type Correction struct {
	// Seen, unless it is nil, gets a copy of them.
	Seen Sums
	// Multiple times Bias is taken from them.
	Bias     Sums
	Multiple float64
}

// Corrector implements part of [Engine].
func (c *Correction) Corrector() *Correction { return c }

// Correct changes some sums in place.
func (c *Correction) Correct(part Part, values []float64) {
	if c.Seen != nil {
		c.Seen[part] = append(c.Seen[part][:0], values...)
	}
	if bias := c.Bias[part]; bias != nil {
		simd.Axpy(values, -c.Multiple, bias, values)
	}
}
