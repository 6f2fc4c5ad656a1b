package estimate

import (
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/change"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
)

// binLayout gives each bin of s1 − s0 a mean of its own.
func binLayout(p *engine.Problem, cuts []float64) *change.Layout {
	bins := len(cuts) + 1
	r := change.Regression{Cuts: cuts, Design: make([]float64, bins*bins)}
	for k := range bins {
		r.Design[k*bins+k] = 1
	}
	return change.NewLayout(p, slices.Repeat([]change.Regression{r}, len(p.Equations)), true)
}

func rising(x []float64) bool {
	return simd.Finite(x) && slices.IsSorted(x) && len(slices.Compact(slices.Clone(x))) == len(x)
}
