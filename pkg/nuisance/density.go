package nuisance

import (
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density/kernel"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density/locationscale"
)

// Density is a model for the law of S given the covariates in each arm.
type Density string

const (
	// Auto is Kernel up to 5,000 rows and 4 covariates, else LocationScale. With [Data.T] it
	// is always LocationScale.
	Auto Density = "auto"
	// Simplest is the first of Normal, LocationScale and Kernel that held-out losses do
	// not reject in favour of a later one. The kernel is tried only where Auto is the kernel.
	Simplest Density = "simplest"
	// Kernel is the Nadaraya–Watson estimate with Gaussian product kernels, and
	// Li–Racine kernels for factors. Its cost grows as the square of the rows.
	Kernel Density = "kernel"
	// Normal is a linear regression with normal errors of constant variance.
	Normal Density = "normal"
	// LocationScale is S = m(X) + σ(X)·ε, with m and log σ additive natural
	// splines and a kernel estimate for the law of ε.
	LocationScale Density = "location-scale"
	// Ordinal is for an S with ties: two values, levels, counts, or point masses among continuous values. It is
	// a cumulative link model, apart from any masses that need a logistic regression of their own.
	// See [Options.FindTies] and [Model.Ties].
	Ordinal Density = "ordinal"
)

// The kernel is tried only up to these sizes, since its cost grows as the square of the rows and its
// error with each covariate. They are heuristic.
const (
	kernelRows       = 5000
	kernelCovariates = 4
)

// Settle returns the density that d stands for in a study of this size.
func (d Density) Settle(rows, covariates int) Density {
	switch {
	case d != Auto && d != "":
		return d
	case rows <= kernelRows && covariates <= kernelCovariates:
		return Kernel
	default:
		return LocationScale
	}
}

// densityKind is one of the densities that can be named.
type densityKind struct {
	name    Density
	builder func(Options) density.Builder
	// rivals reports whether [Simplest] tries it against the best model so far.
	rivals func(best *Model) bool
	// byQuantiles says that it must then win by the loss of its quantiles too.
	byQuantiles bool
}

// densityKinds lists them, the simplest first.
var densityKinds = []densityKind{
	{name: Normal, builder: func(Options) density.Builder { return locationscale.NewNormal }},
	{
		name:    LocationScale,
		builder: func(Options) density.Builder { return locationscale.New },
		rivals:  func(*Model) bool { return true },
	},
	{
		name: Kernel,
		builder: func(o Options) density.Builder {
			return kernel.Settings{Selector: kernel.Selector(o.Selector), Bandwidths: kernel.Bandwidths(o.Bandwidths)}.New
		},
		// Learning has already tried the normal law's mean against every smooth rival.
		rivals: func(best *Model) bool {
			return best.data.suitsKernel() && (best.options.Learning == nil || best.Density() != Normal)
		},
		// Where S has ties, a narrow bandwidth wins by the likelihood alone.
		byQuantiles: true,
	},
	// No loss compares a mass with a density. Its model is made before the others learn, and completed here.
	{name: Ordinal, rivals: func(*Model) bool { return false }},
}

func (d Density) kind() (densityKind, bool) {
	for _, kind := range densityKinds {
		if kind.name == d {
			return kind, true
		}
	}
	return densityKind{}, false
}

func (d Data) suitsKernel() bool { return d.T == nil && Auto.Settle(len(d.S), len(d.X)) == Kernel }
