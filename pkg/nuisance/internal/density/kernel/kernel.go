// Package kernel is the Nadaraya–Watson estimate of the law of S given the covariates, with
// Gaussian product kernels, and Li–Racine kernels for factors. Its cost grows as the square of the rows.
//
//	to fit an arm: choose the bandwidths, and lay a grid over its values of S
//	to evaluate a row: weigh every source by its distance in the covariates, deposit those
//	    weights on the grid, smooth and cumulate them, and invert that at the nodes
//
// A source is a row of the arm that has weight. Rows are evaluated many at once, one in each lane of a vector.
package kernel

import (
	"cmp"
	"math"
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
)

const (
	// tile is the number of source rows whose pairs stay in the first cache.
	tile = 96
	// The pair loops work in single precision and powers of two. lift raises
	// every exponent, so that a kernel weight can fall to 2^(MinExponent − lift);
	// a sum below faint has lost its precision and is taken again another way.
	lift  = 40
	faint = 1.0 / (1 << 35)
	// excluded is the exponent of a row that only pads the others.
	excluded = -1e30
)

// variable is a column of the kernel, standardised unless it is a factor.
type variable struct {
	sample.Scaling
	name   string
	values []float64
	factor bool
	// middles has each arm's median. About it, single precision still tells the rows apart
	// where an outlier has moved the mean.
	middles [2]float64
}

func (v *variable) single(arm, place int) float32 { return float32(v.values[place] - v.middles[arm]) }

// limit caps a squared distance: all of a factor's levels are 1 apart.
func (v *variable) limit() float32 {
	if v.factor {
		return 1
	}
	return math.MaxFloat32
}

// Selector is a way to choose the bandwidths.
type Selector string

// The selectors, which package nuisance documents.
const (
	CV     Selector = "cv"
	CVOnce Selector = "cv-once"
	Rule   Selector = "rule"
	Fixed  Selector = "fixed"
)

// Bandwidths are in the variables' own units. A factor's is λ.
type Bandwidths struct {
	S float64
	X []float64
}

// Settings say how the bandwidths are chosen.
type Settings struct {
	Selector   Selector
	Bandwidths Bandwidths
}

// A row's own value is in its kernel estimate, so its score stays modest: ±4.4 is enough.
var nodes = density.NewNodes(40, 0.225)

// model is what the fits share. A fit is a set of rates: a pair of rows has the
// weight exp(−Σ rate·distance²).
type model struct {
	sample    *sample.Sample
	selector  Selector
	previous  [2]density.Law
	variables []variable // S, then the covariates
	axes      []int      // their numbers, with the factors last
	clusters  []int32    // if not nil, rows of one cluster never predict each other
	rising    [2][]int32 // each arm's places in order of S
	nodes     []float32
	floors    [2]float64 // the least bandwidth for S
	fixed     []float64  // the rates, if they are given
}

// New is a [density.Builder]. A formula's terms take the place of the covariates.
func (settings Settings) New(in density.Input) (_ density.Model, err error) {
	s := in.Sample
	k := &model{sample: s, selector: settings.Selector, previous: in.Previous}
	if in.Selector != nil {
		in.Selector.Forget(selection.Location)
	}
	covariates := s.Study.X
	if in.Formula != nil {
		covariates = nil
		for _, t := range in.Formula.Terms {
			covariates = append(covariates, sample.Covariate{Name: t.Name, Values: t.X})
		}
	}
	k.setVariables(append([]sample.Covariate{{Name: "S", Values: s.PostByRow()}}, covariates...))
	if s.Study.Cluster != nil {
		k.clusters = sample.Permuted(s.Study.Cluster, s.Order)
	}
	for _, z := range nodes.Z {
		k.nodes = append(k.nodes, float32(z))
	}
	for arm, rows := range s.Arms {
		for place := rows.Low; place < rows.High; place++ {
			if !math.IsNaN(s.Study.S[s.Order[place]]) {
				k.rising[arm] = append(k.rising[arm], int32(place))
			}
		}
		slices.SortStableFunc(k.rising[arm], func(a, b int32) int { return cmp.Compare(s.S[a], s.S[b]) })
		k.floors[arm] = k.floor(arm)
	}
	if k.selector == Fixed {
		k.fixed, err = k.ratesOf(settings.Bandwidths)
	}
	return k, err
}

func (k *model) setVariables(columns []sample.Covariate) {
	for _, x := range columns {
		v := variable{Scaling: sample.Scaling{Scale: 1}, name: x.Name, values: k.sample.Sorted(x.Values), factor: x.Levels != nil}
		if !v.factor {
			v.Scaling = sample.Standardise(v.values, true)
			for arm, rows := range k.sample.Arms {
				v.middles[arm] = sample.Median(v.values[rows.Low:rows.High])
			}
		}
		k.variables = append(k.variables, v)
	}
	for _, factors := range []bool{false, true} {
		for d, v := range k.variables {
			if v.factor == factors {
				k.axes = append(k.axes, d)
			}
		}
	}
}

func (*model) Nodes() density.Nodes { return nodes }

func (*model) SharedShape() bool { return false }

// NewLaws starts each search for bandwidths from those of the full sample, however the resample learns.
func (k *model) NewLaws(full [2]density.Law) (laws [2]density.Law) {
	work := new(pairWork)
	for arm := range laws {
		l := &Law{model: k, arm: arm, work: work, rates: make([]float64, len(k.variables))}
		l.start, _ = cmp.Or(k.previous[arm], full[arm]).(*Law)
		laws[arm] = l
	}
	return laws
}
