package result

import (
	"errors"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// PredictTrait is [Analysis.Predict] for eif's effect at some trait shares, which need not be those of the analysis.
func (r *Analysis) PredictTrait(strata Strata, shares []float64) (rows []Estimate, warnings []message.Message, err error) {
	if !r.HasTrait() {
		return nil, nil, message.Errorf("%s: %s", message.Flag("trait"), r.whyNoTrait())
	}
	warnings, err = r.eachStratum(strata, estimate.EIF.String(), estimate.Effect, func(p prediction) error {
		paths, err := r.pathsOf(p)
		for _, share := range shares {
			values := make([]analysis.Value, len(paths))
			for k, path := range paths {
				values[k] = path.At(share)
			}
			at, errRows := r.predictedRows(p, values, analysis.TraitShare{Given: true, Value: share})
			rows, err = append(rows, at...), errors.Join(err, errRows)
		}
		return err
	})
	return rows, warnings, err
}

// PredictedHeadline is [Trait.Headline] for eif's effect at some strata.
func (r *Analysis) PredictedHeadline(strata Strata) (sentences []message.Message, err error) {
	if !r.HasTrait() {
		return []message.Message{r.whyNoTrait()}, nil
	}
	_, err = r.eachStratum(strata, estimate.EIF.String(), estimate.Effect, func(p prediction) error {
		paths, err := r.pathsOf(p)
		rows, errRows := r.predictedRows(p, p.values, analysis.TraitShare{})
		if err = errors.Join(err, errRows); err != nil {
			return err
		}
		for first, size := 0, r.Settings.Grid.CopulaSize(); first < len(rows); first += size {
			var overRho family
			for k := first; k < first+size; k++ {
				if !math.IsNaN(paths[k].Full.Estimate) {
					overRho.rows, overRho.paths = append(overRho.rows, rows[k]), append(overRho.paths, paths[k])
				}
			}
			sentences = append(sentences, r.fates(r.tippings(effectsBlock, overRho))...)
		}
		return nil
	})
	return sentences, err
}

// pathsOf returns a prediction's path in each scenario.
func (r *Analysis) pathsOf(p prediction) (paths []analysis.TraitPath, err error) {
	b := r.baseline
	first := slices.IndexFunc(b.Body, func(at analysis.Parameter) bool { return at.Trait == analysis.TraitShare{Given: true, Value: 1} })
	q := len(p.coefficients) / len(p.values)
	if first < 0 || first+q > len(b.Body) {
		return nil, analysis.ErrForeignCoefficients
	}
	for scenario, usual := range p.values {
		full := make([]Estimate, q)
		for a := range full {
			if full[a], err = r.bodyRow(first+a, scenario); err != nil {
				return nil, err
			}
		}
		var covariances [2][]float64 // at ½ and at 1
		if len(b.TraitCovariances) == 2*q*q*len(p.values) {
			both := b.TraitCovariances[2*q*q*scenario:]
			covariances = [2][]float64{both[:q*q], both[q*q : 2*q*q]}
		}
		paths = append(paths, analysis.TraitPath{
			Usual: usual, Full: r.predicted(full, covariances[1], p.function), HalfError: r.predicted(full, covariances[0], p.function).AnalyticError,
		})
	}
	return paths, nil
}
