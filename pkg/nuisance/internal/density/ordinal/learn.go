package ordinal

import (
	"slices"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
)

// leastInformation is the least that a row is given in a working regression, as a share of the mean (heuristic).
const leastInformation = 0.2

// Learn adds the terms that an arm's regressions miss. It returns their searches, which may add more.
func (m *Model) Learn(sel *selection.Selector, k int) (searches []*selection.Search, err error) {
	a := m.arms[k]
	if len(a.axis.Cells)-len(a.hurdles) >= 2 {
		ofLocation, err := a.learnLocation(sel, k)
		if err == nil {
			err = a.learnScale(sel, ofLocation)
		}
		if err != nil {
			return nil, err
		}
		searches = append(searches, ofLocation)
	}
	for j, h := range a.hurdles {
		r := a.regressionOf(h, a.designs[j], make([]float64, len(sel.PostWeights)), sel.PostWeights)
		search, err := sel.Search(selection.Mass, k, &a.designs[j], selection.Response{Family: r.Family, Rows: r.Rows, Y: r.Y, Weights: r.Weights})
		if err == nil {
			err = learnWithIndex(search)
		}
		if err != nil {
			return nil, err
		}
		searches = append(searches, search)
	}
	return searches, nil
}

// learnLocation learns η. The terms that it takes may be those of a mass alone, which no line could show. So the
// hurdles are tried again with them, and if one more is taken η starts anew.
func (a *arm) learnLocation(sel *selection.Selector, k int) (*selection.Search, error) {
	linear, selected, hurdles := a.location, slices.Clone(sel.Selected), len(a.hurdles)
	search, err := a.workingSearch(sel, k, location)
	if err == nil {
		err = learnWithIndex(search)
	}
	if err != nil || len(search.Taken) == 0 || a.chosen {
		return search, err
	}
	if err := a.choose(slices.Clone(sel.PostWeights)); err != nil || len(a.hurdles) == hurdles {
		return search, err
	}
	a.location, a.designs, a.chosen, sel.Selected = linear, slices.Repeat([]regression.Design{linear}, len(a.hurdles)), true, selected
	return a.learnLocation(sel, k)
}

// learnWithIndex also offers a curve in the linear predictor itself, which puts right a link that does not suit.
func learnWithIndex(s *selection.Search) error {
	candidates := s.Curves
	if curves := regression.CurvesOf(s.Sample, index(s)); len(curves) > 0 {
		candidates = append([]selection.Candidate{selection.NewCandidate(selection.Spline, s.Leading(), curves...)}, candidates...)
	}
	return s.Learn(candidates...)
}

func index(s *selection.Search) *sample.Column { return s.Sample.Standardised(s.LinearPredictor()) }

func (a *arm) learnScale(sel *selection.Selector, ofLocation *selection.Search) error {
	if len(a.axis.Cells)-len(a.hurdles) < 3 || len(ofLocation.Beta) < 2 {
		return nil
	}
	a.scale = regression.InterceptOnly()
	search, err := a.workingSearch(sel, ofLocation.Arm, scale)
	if err != nil {
		return err
	}
	withLocation := selection.NewCandidate(selection.Line, ofLocation.Leading(), index(ofLocation))
	return search.SelectForward(slices.Concat([]selection.Candidate{withLocation}, sel.Lines, sel.Curves, selection.Predictions(ofLocation.Taken))...)
}

// workingSearch fits the cumulative model, and starts a search on the least squares of which Newton's
// next step in one of its predictors consists. A score test there is the model's own.
func (a *arm) workingSearch(sel *selection.Selector, k, predictor int) (*selection.Search, error) {
	fit := &cumulativeFit{cumulative: a.newRest(sel.PostWeights)}
	if err := fit.refit(sel.PostWeights, nil, &sel.Solver); err != nil {
		return nil, err
	}
	var terms cells.Columns // by the model's order of the rows
	terms.Resize(3, len(fit.places))
	linear, score, information := terms[0], terms[1], terms[2]
	for cell, rows := range fit.chunks {
		fit.setChunk(cell, rows, predictor == scale)
		if predictor == location {
			copy(linear[rows.Low:rows.High], fit.eta[:])
		}
		copy(score[rows.Low:rows.High], fit.score[predictor][:])
		copy(information[rows.Low:rows.High], fit.information[predictor][predictor][:])
	}
	y := selection.Response{Family: regression.LeastSquares, Rows: a.rows, Y: make([]float64, a.rows.Len()), Weights: make([]float64, len(sel.PostWeights))}
	mean := max(simd.Sum(information)/simd.Sum(fit.weights), leastLikelihood)
	for i, place := range fit.places {
		if place != prior {
			own := max(information[i], leastInformation*mean*fit.weights[i])
			y.Y[int(place)-a.rows.Low], y.Weights[place] = linear[i]+score[i]/own, own/mean
		}
	}
	if predictor == scale {
		return sel.Search(selection.Scale, k, &a.scale, y)
	}
	return sel.Search(selection.Location, k, &a.location, y)
}
