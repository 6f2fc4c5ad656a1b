package locationscale

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// shape is the law of a standardised residual: its quantiles at the nodes.
type shape struct {
	quantiles []float64
	index     locator
}

func (s *shape) fit(smoother *smoother, n density.Nodes, x, w []float64) error {
	return s.fitTo(sample.Describe(x, w), smoother, n, x, w)
}

// fitTo takes the summary of the residuals too.
func (s *shape) fitTo(summary sample.Summary, smoother *smoother, n density.Nodes, x, w []float64) error {
	s.quantiles = scratch.ResizeColumn(s.quantiles, len(n.Z))
	err := smoother.quantiles(s.quantiles, n, summary, x, w)
	if err == nil {
		s.index.reset(s.quantiles)
	}
	return err
}

// fitGroup is fit for some of an arm's rows, whose residuals may all be one value, or
// may have no weight. The first gets a narrow law, and the second the normal.
func (s *shape) fitGroup(smoother *smoother, n density.Nodes, x, w []float64) {
	const narrow = 1e-3 // in standard deviations; heuristic
	summary := sample.Describe(x, w)
	if summary.SD > narrow && s.fitTo(summary, smoother, n, x, w) == nil {
		return
	}
	s.quantiles = append(s.quantiles[:0], n.Z...)
	if summary.Total > 0 {
		simd.Affine(s.quantiles, narrow, s.quantiles, summary.Mean)
	}
	s.index.reset(s.quantiles)
}

// normalScore returns the normal score of a residual.
func (s *shape) normalScore(n density.Nodes, e float64) float64 {
	j := s.index.cell(e)
	return n.Z[j] + (n.Z[1]-n.Z[0])*(e-s.quantiles[j])/(s.quantiles[j+1]-s.quantiles[j])
}

// locator finds the cell of a rising sequence that holds a value, or the end
// cell nearest to it. A table spares it the unpredictable branches of a search.
type locator struct {
	edges   []float64
	first   [1024]uint8
	perUnit float64
}

func (l *locator) reset(edges []float64) {
	l.edges = edges
	l.perUnit = float64(len(l.first)) / (edges[len(edges)-1] - edges[0])
	for k := range l.first {
		above, _ := slices.BinarySearch(edges, edges[0]+float64(k)/l.perUnit)
		l.first[k] = uint8(min(max(above-1, 0), len(edges)-2))
	}
}

func (l *locator) cell(x float64) int {
	j := int(l.first[min(max(int((x-l.edges[0])*l.perUnit), 0), len(l.first)-1)])
	for j < len(l.edges)-2 && x >= l.edges[j+1] {
		j++
	}
	return j
}
