package selection

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/pursuit"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// The limits on the search for linear scores, all heuristic.
const (
	leastIndexColumns = 2
	mostIndexColumns  = 100
	// A factor with more columns is left out.
	mostFactorColumns = 8
	// Each column needs so many rows.
	rowsPerIndexColumn = 20
)

// pursuedRows returns the most rows that the folds search. A direction's squared error falls as their number, and
// must keep in step with the standard errors.
func pursuedRows(rows int) int { return int(100 * math.Sqrt(float64(rows))) }

// indexColumns returns those of which a linear score is made, and the covariate of each.
func (sel *Selector) indexColumns() (columns []*sample.Column, covariates []int) {
	for _, line := range sel.Lines {
		if len(line.Columns) > mostFactorColumns {
			continue
		}
		covariate := slices.IndexFunc(sel.Sample.Study.X, func(x sample.Covariate) bool { return x.Name == line.Covariates[0] })
		columns = append(columns, line.Columns...)
		covariates = append(covariates, slices.Repeat([]int{covariate}, len(line.Columns))...)
	}
	return columns, covariates
}

// learnIndexes returns, for each regression, the cross-fitted prediction of its curves in some linear scores that they all share.
func (sel *Selector) learnIndexes(list []working) (candidates []Candidate, err error) {
	columns, covariates := sel.indexColumns()
	if d := len(columns); len(list) == 0 || d < leastIndexColumns || d > min(mostIndexColumns, sel.Sample.Rows()/rowsPerIndexColumn) {
		return nil, nil
	}
	// Processes of different releases know a step by this name.
	found, err := sel.Sharing.Divide(fmt.Sprintf("linear scores of %d regressions", len(list)), sel.Split.Count, func(fold, _ int) ([]float64, error) {
		return sel.pursue(uint8(fold), list, columns, covariates), sel.Sample.Stopped()
	})
	if err != nil || !slices.ContainsFunc(found, func(f []float64) bool { return len(f) > 0 }) {
		return nil, err
	}
	for k := range list {
		own := make([][]float64, len(found))
		for fold, f := range found {
			if len(f)%len(list) != 0 {
				return nil, errForeignPart
			}
			own[fold] = f[k*len(f)/len(list):][:len(f)/len(list)]
		}
		p, err := sel.joinFolds(own)
		if err != nil {
			return nil, err
		}
		c := p.candidate(Index, sel.Sample)
		if len(c.Covariates) == 1 { // nobody would call that a linear score
			c.Form = Prediction
		}
		candidates = append(candidates, c)
	}
	return candidates, nil
}

// pursue returns, for each regression in turn, what [foldFit.run] would.
func (sel *Selector) pursue(fold uint8, list []working, columns []*sample.Column, covariates []int) (found []float64) {
	training := sel.pursuedPlaces(fold)
	var responses []pursuit.Response
	for _, w := range list {
		rows := w.Fitted.Rows
		r := pursuit.Response{}
		r.Rows.Low, _ = slices.BinarySearch(training, int32(rows.Low))
		r.Rows.High, _ = slices.BinarySearch(training, int32(rows.High))
		r.Y, r.Weight = make([]float64, r.Rows.Len()), make([]float64, r.Rows.Len())
		simd.Gather(r.Y, w.y, training[r.Rows.Low:r.Rows.High], int32(rows.Low))
		simd.Gather(r.Weight, w.weights, training[r.Rows.Low:r.Rows.High], int32(rows.Low))
		if r.Rows.Len() == 0 {
			return nil
		}
		responses = append(responses, r)
	}
	fit := pursuit.New(picked(columns, training), responses, sel.Sample.Stop)
	if fit == nil {
		return nil
	}
	importance := make([]float64, len(sel.Split.X))
	for j, v := range fit.Importance() {
		importance[covariates[j]] += v
	}
	held := sel.heldPlaces(fold, slices.Values([]sample.Span{{High: sel.Sample.Rows()}}))
	each := len(importance) + len(held)
	found = make([]float64, len(list)*each)
	for k := range list {
		copy(found[k*each:], importance)
	}
	for low := 0; low < len(held); low += predictedRows {
		places := held[low:min(low+predictedRows, len(held))]
		x := picked(columns, places)
		for k := range list {
			fit.Predict(found[k*each+len(importance)+low:][:len(places)], k, x)
		}
	}
	return found
}

// pursuedPlaces returns, in order, those that a fold learns from.
func (sel *Selector) pursuedPlaces(fold uint8) (training []int32) {
	split, most := sel.Split, pursuedRows(sel.Sample.Rows())
	for place, row := range sel.Sample.Order {
		if split.Among(row, most) && sel.Weights[place] != 0 && split.Folds[row] != fold && (!sel.Halved || split.half[row]) {
			training = append(training, int32(place))
		}
	}
	return training
}

func picked(columns []*sample.Column, places []int32) (out [][]float64) {
	for j, column := range columns {
		out = append(out, make([]float64, len(places)))
		sample.Gather(out[j], column, places)
	}
	return out
}
