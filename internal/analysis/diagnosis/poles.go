package diagnosis

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

const (
	// poleRows is how many rows' nodes are tried, and poleRatio how much larger a
	// term may be there than at observed values, in root mean square. Both are heuristic.
	poleRows  = 64
	poleRatio = 5
)

// poles warns of a term, such as s1/s0, that is tame where S is observed but wild
// where the fitted density also reaches.
func (d *diagnosis) poles(fit *nuisance.Fit) {
	_, weights := d.Nuisance.Nodes()
	m := len(weights)
	var terms []estimate.Term
	for _, model := range d.Analysis.Models {
		for _, t := range model.Terms {
			if (t.S1 != nil || t.S0 != nil || t.Joint != nil) && !slices.ContainsFunc(terms, func(u estimate.Term) bool { return u.Name == t.Name }) {
				terms = append(terms, t)
			}
		}
	}
	if terms == nil {
		return
	}
	model, g, zero := &estimate.Model{Terms: terms}, make([]float64, len(terms)), make([]float64, len(terms))
	add := func(sums []float64, weight, s1, s0 float64, row int) {
		model.Predict(g, s1, s0, row, zero)
		for a, v := range g {
			sums[a] += weight * v * v
		}
	}
	fitted, observed := make([]float64, len(terms)), make([]float64, len(terms))
	for b := range fit.Blocks(d.sampled(poleRows)) {
		for i, row := range b.Rows {
			for k := range m * m {
				add(fitted, weights[k/m]*weights[k%m], b.Quantiles(1)[i*m+k/m], b.Quantiles(0)[i*m+k%m], row)
				add(observed, 1/float64(m*m), d.Quantile(1, float64(k/m)/float64(m-1)), d.Quantile(0, float64(k%m)/float64(m-1)), row)
			}
		}
	}
	for a, t := range terms {
		if ratio := math.Sqrt(fitted[a] / observed[a]); ratio > poleRatio {
			d.warn(Condition, "The term %s is %.0f times as large where the fitted density reaches as where S is observed, so the coefficients rest on values "+
				"that nobody has. Bound it with pmax() or pmin(), or transform the column.", t.Name, ratio)
		}
	}
}
