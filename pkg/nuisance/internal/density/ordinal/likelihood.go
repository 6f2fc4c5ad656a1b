package ordinal

import (
	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// leastLikelihood is added to every row's, so that none is 0 (heuristic).
const leastLikelihood = 1e-12

// The predictors of a row: its cell's lower and upper thresholds, η, and that of σ.
const (
	lower = iota
	upper
	location
	scale
	predictors
)

// likelihood has the weighted derivatives of a chunk of rows' log likelihood in their predictors.
type likelihood struct {
	score [predictors][regression.Chunk]float64
	// information is its lower triangle. It leaves out the second derivatives of the standardised thresholds, whose part averages 0.
	information [predictors][predictors][regression.Chunk]float64

	// x has the standardised thresholds, and below the link at them.
	x, below               [2][regression.Chunk]float64
	eta, precision, chance [regression.Chunk]float64
	own                    [][]float64
	weighted               cells.Columns
	gram                   []float64
}

// setChunk returns the loss of some rows of a cell, and sets their derivatives; those in σ only if asked.
func (f *cumulativeFit) setChunk(cell int, rows sample.Span, withScale bool) float64 {
	n := rows.Len()
	thresholds, beta, gamma := f.split(f.coefficients)
	eta, precision, weights := f.eta[:n], f.precision[:n], f.weights[rows.Low:rows.High]
	simd.Combine(eta, 0, beta, f.columns, rows.Low)
	simd.Fill(precision, 1)
	if len(gamma) > 0 {
		simd.Combine(precision, 0, gamma, f.columns[len(beta):], rows.Low)
		precisions(precision)
	}
	for side := range f.x {
		x, below := f.x[side][:n], f.below[side][:n]
		if t := cell - 1 + side; t >= 0 && t < len(thresholds) {
			simd.Affine(x, -1, eta, thresholds[t])
			simd.Mul(x, x, precision)
			f.link.below(below, x)
		} else {
			clear(x)
			simd.Fill(below, float64(side))
		}
	}
	f.setDerivatives(weights, withScale)
	simd.Log(f.chance[:n], f.chance[:n])
	return -simd.Dot(weights, f.chance[:n])
}

func (f *cumulativeFit) setDerivatives(weights []float64, withScale bool) {
	l, g := &f.likelihood, f.link
	for i, w := range weights[:min(len(weights), regression.Chunk)] {
		low, high, k := l.x[lower][i], l.x[upper][i], l.precision[i]
		chance := max(l.below[upper][i]-l.below[lower][i], 0) + leastLikelihood
		inverse := 1 / chance
		lowFirst, lowSecond := g.derivatives(low, l.below[lower][i])
		highFirst, highSecond := g.derivatives(high, l.below[upper][i])
		// These are in the standardised thresholds.
		lowScore, highScore := -lowFirst*inverse, highFirst*inverse
		lowLow, highHigh, lowHigh := w*(lowScore*lowScore+lowSecond*inverse), w*(highScore*highScore-highSecond*inverse), w*lowScore*highScore

		l.chance[i] = chance
		l.score[lower][i], l.score[upper][i], l.score[location][i] = w*k*lowScore, w*k*highScore, -w*k*(lowScore+highScore)
		l.information[lower][lower][i], l.information[upper][lower][i], l.information[upper][upper][i] = k*k*lowLow, k*k*lowHigh, k*k*highHigh
		l.information[location][lower][i], l.information[location][upper][i] = -k*k*(lowLow+lowHigh), -k*k*(lowHigh+highHigh)
		l.information[location][location][i] = k * k * (lowLow + 2*lowHigh + highHigh)
		if !withScale {
			continue
		}
		slope := precisionSlope(k)
		withLow, withHigh := slope*(low*lowLow+high*lowHigh), slope*(low*lowHigh+high*highHigh)
		l.score[scale][i] = w * slope * (low*lowScore + high*highScore)
		l.information[scale][lower][i], l.information[scale][upper][i] = k*withLow, k*withHigh
		l.information[scale][location][i], l.information[scale][scale][i] = -k*(withLow+withHigh), slope*(low*withLow+high*withHigh)
	}
}

// addChunk adds those derivatives to the gradient and to the lower triangle of the Hessian.
func (f *cumulativeFit) addChunk(gradient, hessian []float64, cell int, rows sample.Span) {
	n, size, first := rows.Len(), len(gradient), len(f.spans)-1
	f.own = f.own[:0]
	for j, column := range f.columns {
		f.own = append(f.own, column[rows.Low:rows.High])
		gradient[first+j] += simd.Dot(f.own[j], f.score[f.predictorOf(j)][:n])
	}
	for side := range 2 {
		t := cell - 1 + side
		if t < 0 || t == first {
			continue
		}
		gradient[t] += simd.Sum(f.score[side][:n])
		hessian[t*size+t] += simd.Sum(f.information[side][side][:n])
		if side == upper && t > 0 {
			hessian[t*size+t-1] += simd.Sum(f.information[upper][lower][:n])
		}
		for j, column := range f.own {
			hessian[(first+j)*size+t] += simd.Dot(column, f.information[f.predictorOf(j)][side][:n])
		}
	}
	f.addProducts(hessian, size, location, 0, len(f.location.Columns))
	f.addProducts(hessian, size, scale, len(f.location.Columns), len(f.columns))
}

// addProducts adds the rows of the Hessian that belong to one predictor's columns, from first up to end.
func (f *cumulativeFit) addProducts(hessian []float64, stride, predictor, first, end int) {
	if first == end {
		return
	}
	n := len(f.own[0])
	f.weighted.Resize(end, n)
	for j, weighted := range f.weighted {
		simd.Mul(weighted, f.own[j], f.information[predictor][f.predictorOf(j)][:n])
	}
	f.gram = scratch.Resize(f.gram, end*end)
	clear(f.gram)
	simd.Gram(f.gram, f.own[:end], f.weighted)
	for j := first; j < end; j++ {
		thresholds := len(f.spans) - 1
		row := hessian[(thresholds+j)*stride+thresholds:][:j+1]
		simd.Axpy(row, 1, f.gram[j*end:], row)
	}
}

func (c *cumulative) predictorOf(column int) int {
	if column < len(c.location.Columns) {
		return location
	}
	return scale
}
