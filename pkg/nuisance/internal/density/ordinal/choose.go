package ordinal

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
)

// The rules for hurdles, all heuristic.
const (
	maxHurdles = 3
	// A hurdle must raise the log likelihood by its number of columns, by hurdleGain, and by materialGain·√n. The last is
	// about where the bias from doing without it reaches a third of a standard error, at ρ = 0.9.
	hurdleGain   = 3
	materialGain = 0.1
	// A value inside the range is tried only if it has spike times the rows of each neighbouring level, or lies between wide cells.
	spike = 1.5
	// choosingRows bounds the rows that choose.
	choosingRows = 60_000
)

// choose adds hurdles and sets the link, under the design of η. It overwrites the weights, which are by place.
func (a *arm) choose(weights []float64) error {
	if len(a.axis.Cells) == 2 && a.axis.Discrete() && a.hurdles == nil {
		a.hurdles = a.withHurdle(1)
	}
	if len(a.axis.Cells) <= 2 {
		return nil
	}
	own := weights[a.rows.Low:a.rows.High]
	for i := range own {
		if _, turn := math.Modf(float64(i) * math.Phi); turn*float64(len(own)) >= choosingRows {
			own[i] = 0
		}
	}
	least, err := a.chooseLink(weights)
	if err != nil {
		return err
	}
	gain := float64(len(a.location.Columns)) + hurdleGain + materialGain*math.Sqrt(simd.Sum(own))
	for len(a.hurdles) < min(maxHurdles, len(a.axis.Cells)-2) {
		best := a.layout
		least -= gain
		for _, cell := range a.candidates() {
			rival := arm{layout: new(*a.layout), location: a.location}
			rival.hurdles = a.withHurdle(cell)
			if loss, err := rival.chooseLink(weights); err == nil && loss < least {
				best, least = rival.layout, loss
			}
		}
		if best == a.layout {
			break
		}
		a.layout = best
	}
	return nil
}

// candidates lists the cells that may become the next hurdle.
func (l *layout) candidates() (list []int) {
	all, rows := l.axis.Cells, 0
	var rest []int
	for cell, c := range all {
		rows += c.Rows
		if !l.isHurdle(cell) {
			rest = append(rest, cell)
		}
	}
	for k, cell := range rest {
		above := func(other int) bool {
			return all[other].Wide() || float64(all[cell].Rows) > spike*float64(all[other].Rows)
		}
		if !all[cell].Wide() && cells.IsMass(all[cell].Rows, rows) && (k == 0 || k == len(rest)-1 || (above(cell-1) && above(cell+1))) {
			list = append(list, cell)
		}
	}
	return list
}

// withHurdle returns the hurdles and one more.
func (l *layout) withHurdle(cell int) []hurdle {
	h := hurdle{cell: cell, inside: make([]float64, len(l.cell)), atRisk: make([]float64, len(l.cell))}
	for i, own := range l.cell {
		if int(own) == cell {
			h.inside[i] = 1
		}
		if own != unseen && !l.isHurdle(int(own)) {
			h.atRisk[i] = 1
		}
	}
	return append(slices.Clip(l.hurdles), h)
}

// chooseLink sets the link, and returns the whole model's loss with it.
func (a *arm) chooseLink(weights []float64) (least float64, err error) {
	var solver regression.Solver
	fit := &cumulativeFit{cumulative: a.newRest(weights)}
	var start []float64
	for k, g := range links {
		fit.link = g
		switch err := fit.refit(weights, start, &solver); {
		case k == 0 && err != nil:
			return 0, err
		case k == 0:
			start = slices.Clone(fit.coefficients)
			fallthrough
		case err == nil && solver.Loss+g.handicap < least:
			a.link, least = g, solver.Loss+g.handicap
		}
	}
	atRisk := make([]float64, len(weights))
	for _, h := range a.hurdles {
		if err := solver.Solve(new(a.regressionOf(h, a.location, atRisk, weights)), make([]float64, len(a.location.Columns))); err != nil {
			return 0, err
		}
		least += solver.Loss
	}
	return least, nil
}

// regressionOf returns a hurdle's, with the weights of its rows in atRisk.
func (l *layout) regressionOf(h hurdle, d regression.Design, atRisk, weights []float64) regression.Regression {
	simd.Mul(atRisk[l.rows.Low:l.rows.High], h.atRisk, weights[l.rows.Low:])
	return regression.Regression{Design: d, Family: regression.Logistic, Rows: l.rows, Y: h.inside, Weights: atRisk}
}
