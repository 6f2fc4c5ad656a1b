package analysis

import (
	"math"

	core "github.com/strataboot/strataboot/internal/analysis"
)

// Trait is what is left of a result without principal ignorability, under which even a treatment that does
// nothing can show findings. Package estimate defines the trait share. It is empty with [Options.NoTrait],
// and for a study with two variables whose working model has a term in both arms' values.
type Trait struct {
	// These have eif's rows of the effect, and of the efficacy, at each share of [Options.Trait].
	Estimates, Effects, Bins, Curves, Strata []Estimate
	// PValue is that of the test that the effect does not vary, at a share of 1. It is NaN if there is no test.
	PValue float64
	// TippingPoints has one for each finding: a usual row of the effect whose sign is certain.
	TippingPoints []TippingPoint
}

// TippingPoint says what becomes of a finding. Its sign is judged by a band over all the values of ρ, or
// along a curve; with no replicates, by its analytic interval.
type TippingPoint struct {
	Finding Estimate
	// LostAt is the trait share at which it is lost, or NaN if it holds at 1.
	LostAt float64
}

// traits returns the shares that are asked for.
func (o Options) traits() []float64 {
	if o.NoTrait {
		return nil
	}
	return axis(o.Trait, core.DefaultTraits()[0])
}

// traitPValue returns [Trait.PValue].
func (f finished) traitPValue() float64 {
	if test, ok := f.inference().TestVariation(f.baseline, f.replicates.Columns); ok {
		return test.PValue
	}
	return math.NaN()
}
