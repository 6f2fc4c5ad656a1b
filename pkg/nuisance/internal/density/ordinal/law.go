package ordinal

import (
	"math"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
)

// Law is one arm's fit.
type Law struct {
	*arm
	own   int
	start *Law

	betas  [][]float64 // by hurdle
	fitted cumulativeFit

	atRisk  []float64
	columns cells.Columns
}

// View implements [density.Law].
func (l *Law) View() density.Law {
	return &Law{arm: l.arm, own: l.own, betas: l.betas, fitted: cumulativeFit{cumulative: l.rest, coefficients: l.fitted.coefficients}}
}

// Fit implements [density.Law].
func (l *Law) Fit(weights []float64, work *density.Work) error {
	for k, h := range l.hurdles {
		var start []float64
		if l.start != nil {
			start = l.start.betas[k]
		}
		l.betas[k], l.atRisk = regression.StartAt(l.betas[k], start, len(l.designs[k].Columns)), scratch.ResizeColumn(l.atRisk, len(weights))
		r := l.regressionOf(h, l.designs[k], l.atRisk, weights)
		if err := work.Solver.Solve(&r, l.betas[k]); err != nil {
			return err
		}
	}
	var start []float64
	if l.start != nil {
		start = l.start.fitted.coefficients
	}
	return l.fitted.refit(weights, start, &work.Solver)
}

// Evaluate implements [density.Law].
func (l *Law) Evaluate(dst *density.Values, rows density.Rows, work *density.Work) {
	n, law := len(rows.Places), &dst.Cells
	law.Axis = l.axis
	law.Above.Resize(len(l.axis.Cells)-1, n)
	l.columns.Resize(4+len(l.hurdles), n)
	left, chances := l.columns[3], l.columns[4:]
	simd.Fill(left, 1)
	for k, chance := range chances {
		l.designs[k].PredictAt(chance, l.betas[k], rows.Places, &work.Work)
		simd.Expit(chance, chance)
		simd.Mul(chance, chance, left)
		simd.Axpy(left, -1, chance, left)
	}
	l.setRest(law.Above, rows.Places, work)
	for cut := 0; cut < len(law.Above) && len(chances) > 0; cut++ {
		above := law.Above[cut]
		simd.Mul(above, above, left)
		for k, h := range l.hurdles {
			if h.cell > cut {
				simd.Axpy(above, 1, chances[k], above)
			}
		}
	}
	law.Complete(n)
	if rows.Arm == l.own {
		l.locate(law, rows)
	}
}

// setRest sets the chance of lying above each cut, given that S is in no hurdle.
func (l *Law) setRest(above cells.Columns, places []int, work *density.Work) {
	thresholds, beta, gamma := l.rest.split(l.fitted.coefficients)
	eta, precision, x := l.columns[0], l.columns[1], l.columns[2]
	l.rest.location.PredictAt(eta, beta, places, &work.Work)
	if len(gamma) > 0 {
		l.rest.scale.PredictAt(precision, gamma, places, &work.Work)
		precisions(precision)
	}
	mirrored, passed := link{square: -l.rest.link.square, cube: l.rest.link.cube}, 0
	for cut, out := range above {
		if !l.isHurdle(cut) {
			passed++
		}
		switch {
		case passed == 0:
			simd.Fill(out, 1)
		case passed > len(thresholds):
			clear(out)
		default:
			simd.Affine(x, 1, eta, -thresholds[passed-1])
			if len(gamma) > 0 {
				simd.Mul(x, x, precision)
			}
			mirrored.below(out, x)
		}
	}
}

// locate says where each row's S lies. Its normal score is that of a rank drawn evenly from those of its value.
func (l *Law) locate(law *cells.Law, rows density.Rows) {
	n, seen := len(rows.Places), rows.Seen
	seen.Cell, seen.Upper = scratch.ResizeColumn(seen.Cell, n), scratch.ResizeColumn(seen.Upper, n)
	seen.Low, seen.High = scratch.ResizeColumn(seen.Low, n), scratch.ResizeColumn(seen.High, n)
	for i, place := range rows.Places {
		cell, within := int(l.cell[place-l.rows.Low]), l.within[place-l.rows.Low]
		if cell == unseen {
			seen.Cell[i], seen.Upper[i], seen.Low[i], seen.High[i] = 0, 0, math.Inf(-1), math.Inf(1)
			continue
		}
		seen.Cell[i], seen.Upper[i] = cell, l.axis.Upper(cell, rows.S[i])
		from, to, drawn := float64(within[0]), float64(within[1]), uniform(place)
		if l.byScore(cell) {
			low := law.Scores[cell-1][i]
			width := law.Scores[cell][i] - low
			seen.Low[i], seen.High[i], rows.Score[i] = low+from*width, low+to*width, low+(from+drawn*(to-from))*width
			continue
		}
		lower, upper := law.Ends(cell, i)
		from, to = lower+from*(upper-lower), lower+to*(upper-lower)
		seen.Low[i], seen.High[i], rows.Score[i] = cells.ScoreBelow(from), cells.ScoreBelow(to), cells.ScoreBelow(from+drawn*(to-from))
		if cell == 0 && within[0] == 0 {
			seen.Low[i] = math.Inf(-1)
		}
		if cell == len(law.Above) && within[1] == 1 {
			seen.High[i] = math.Inf(1)
		}
	}
}

// uniform returns a number between 0 and 1 that only a place decides.
func uniform(place int) float64 {
	h := uint64(place+1) * 0x9e3779b97f4a7c15
	return (float64(int64((h^h>>29)*0xbf58476d1ce4e5b9>>32)) + 0.5) / (1 << 32)
}
