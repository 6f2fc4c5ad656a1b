package estimate

import (
	"errors"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/change"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
)

// binLayout checks the cuts of s1 − s0, and gives each bin a mean of its own.
func binLayout(p *engine.Problem, cuts []float64) (*change.Layout, error) {
	if !rising(cuts) {
		return nil, errors.New("the cuts of s1 − s0 must be finite and rising")
	}
	bins := len(cuts) + 1
	r := change.Regression{Cuts: cuts, Design: make([]float64, bins*bins)}
	for k := range bins {
		r.Design[k*bins+k] = 1
	}
	return change.NewLayout(p, slices.Repeat([]change.Regression{r}, len(p.Equations)), true), nil
}

func rising(x []float64) bool {
	return simd.Finite(x) && slices.IsSorted(x) && len(slices.Compact(slices.Clone(x))) == len(x)
}
