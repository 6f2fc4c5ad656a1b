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
		return nil, nil, message.Errorf("%s cannot be given. %s", message.Flag("trait"), r.whyNoTrait())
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

// mostHeadlined is the most strata that get a sentence each (heuristic).
const mostHeadlined = 20

// PredictedHeadline is [Trait.Headline] for eif's effect at some strata.
func (r *Analysis) PredictedHeadline(strata Strata) (sentences []message.Message, err error) {
	if !r.HasTrait() {
		return []message.Message{r.whyNoTrait()}, nil
	}
	if len(strata.Names) > mostHeadlined {
		return []message.Message{message.New("These effects assume principal ignorability; %s gives them if %s.", message.Flag("trait", "1"), r.OnlyMarks())}, nil
	}
	_, err = r.eachStratum(strata, estimate.EIF.String(), estimate.Effect, func(p prediction) error {
		paths, err := r.pathsOf(p)
		rows, errRows := r.predictedRows(p, p.values, analysis.TraitShare{})
		if err = errors.Join(err, errRows); err != nil {
			return err
		}
		var points []TraitTipping
		for first, size := 0, r.Settings.Grid.CopulaSize(); first < len(rows); first += size {
			points = append(points, r.tippingsOf(rows[first:][:size], paths[first:][:size])...)
		}
		sentences = append(sentences, r.fates(points)...)
		return nil
	})
	if r.lacksSomeTraits() {
		sentences = append(sentences, tooOpposed)
	}
	return sentences, err
}

// tippingsOf follows some predictions that share a band, but for those that have no value at a share of 1.
func (r *Analysis) tippingsOf(rows []Estimate, paths []analysis.TraitPath) (points []TraitTipping) {
	var given []Estimate
	var theirs []analysis.TraitPath
	for k, path := range paths {
		if !math.IsNaN(path.Full.Estimate) {
			given, theirs = append(given, rows[k]), append(theirs, path)
		}
	}
	for k, tipping := range r.inference.Tippings(theirs) {
		points = appendTipping(points, effectsBlock, given[k], tipping)
	}
	return points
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
