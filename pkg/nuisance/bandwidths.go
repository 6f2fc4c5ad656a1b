package nuisance

import "github.com/strataboot/strataboot/pkg/nuisance/internal/density/kernel"

// Selector is a way to choose the kernel's bandwidths.
type Selector string

const (
	// CV maximises the leave-one-out likelihood in every fit.
	CV = Selector(kernel.CV)
	// CVOnce does so on the full sample, and keeps the result.
	CVOnce = Selector(kernel.CVOnce)
	// Rule is the normal reference rule, 1.06·σ·n^(−1/(4+d)).
	Rule = Selector(kernel.Rule)
	// Fixed takes [Options.Bandwidths] in both arms.
	Fixed = Selector(kernel.Fixed)
)

// Bandwidths are the standard deviations of the kernels in the variables' own
// units. For a factor the value is λ, the weight of a row at another level.
type Bandwidths struct {
	S float64
	X []float64 // one for each covariate, or for each term of [Options.DensityModel]
}

// Bandwidths returns the kernel's bandwidths in an arm, or false under another
// density. A covariate that is smoothed out has a million standard deviations.
func (f *Fit) Bandwidths(arm int) (Bandwidths, bool) {
	law, ok := f.laws[arm].(*kernel.Law)
	if !ok {
		return Bandwidths{}, false
	}
	return Bandwidths(law.Bandwidths()), true
}
