package nuisance

import (
	"errors"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// The ridge penalties of the location-scale model, as numbers of rows that
// vote for a coefficient of zero. Those on log σ stand for prior standard
// deviations of about 0.15 (linear) and 0.05 (curved) per standardised column.
const (
	meanCurveRidge   = 2
	scaleLinearRidge = 25
	scaleCurveRidge  = 200
	// scaleReach bounds how far log σ may stray from its intercept, since a far
	// covariate would otherwise extrapolate it exponentially.
	scaleReach = 2.5
)

var errConstantS = errors.New("the post-treatment variable does not vary given the covariates")

// shiftModel is the normal or the location-scale density: laws under which all
// rows share one shape, up to a shift and a scale.
type shiftModel struct {
	model       *Model
	mean, scale design
	normal      bool
}

func newShiftModel(m *Model, d design) *shiftModel {
	s := &shiftModel{model: m, mean: d, normal: m.options.Density == Normal}
	if s.normal {
		return s
	}
	linear := len(d.columns)
	if m.options.DensityModel == nil {
		s.mean = withSplines(d, min(m.arms[0].high, m.Rows()-m.arms[1].low))
	}
	s.scale = newDesign(true)
	s.scale.ridge = []float64{0}
	s.mean.ridge = make([]float64, len(s.mean.columns))
	for j, column := range s.mean.columns {
		if column == nil {
			continue
		}
		ridge := float64(scaleLinearRidge)
		if j >= linear {
			ridge, s.mean.ridge[j] = scaleCurveRidge, meanCurveRidge
		}
		s.scale = s.scale.with(s.mean.names[j], column)
		s.scale.ridge = append(s.scale.ridge, ridge)
	}
	return s
}

type shiftLaw struct {
	*shiftModel
	arm         int
	start       *shiftLaw
	beta, gamma []float64
	unit        float64 // σ(X) = unit·exp(γ·X)
	shape       []float64
	residuals   []float64
	smoother    smoother
	index       locator
}

func (s *shiftModel) newLaw(arm int, start law) law {
	l := &shiftLaw{shiftModel: s, arm: arm}
	l.start, _ = start.(*shiftLaw)
	return l
}

func (l *shiftLaw) fit(weights []float64, work *workspace) error {
	m, rows := l.model, l.model.arms[l.arm]
	s, w := m.s[rows.low:rows.high], weights[rows.low:rows.high]
	l.beta = startAt(l.beta, nil, len(l.mean.columns))
	if err := work.solver.solve(&regression{l.mean, leastSquares, rows, s, weights}, l.beta); err != nil {
		return err
	}
	l.residuals = resize(l.residuals, len(s))
	var total, squares, size float64
	for low := 0; low < len(s); low += chunk {
		r := l.residuals[low:min(low+chunk, len(s))]
		l.mean.predict(r, l.beta, rows.low+low)
		for i, fitted := range r {
			wi, si := w[low+i], s[low+i]
			r[i] = math.Abs(si - fitted)
			total += wi
			squares += wi * r[i] * r[i]
			size += wi * si * si
		}
	}
	if !(squares > 1e-22*size) {
		return errConstantS
	}
	l.unit = math.Sqrt(squares / total)
	if l.normal {
		l.shape = m.nodes
	} else if err := l.fitScale(weights, work); err != nil {
		return err
	}
	l.index.reset(l.shape)
	return nil
}

// fitScale regresses the absolute residuals on X with a log link, and then
// estimates the law of the standardised residuals.
func (l *shiftLaw) fitScale(weights []float64, work *workspace) error {
	m, rows := l.model, l.model.arms[l.arm]
	var start []float64
	if l.start != nil {
		start = l.start.gamma
	}
	l.gamma = startAt(l.gamma, start, len(l.scale.columns))
	simd.Affine(l.residuals, 1/l.unit, l.residuals, 0)
	if err := work.solver.solve(&regression{l.scale, logScale, rows, l.residuals, weights}, l.gamma); err != nil {
		return err
	}
	work.scratch = resize(work.scratch, chunk)
	for low := rows.low; low < rows.high; low += chunk {
		r := l.residuals[low-rows.low : min(low+chunk, rows.high)-rows.low]
		sigma := work.scratch[:len(r)]
		l.mean.predict(r, l.beta, low)
		l.scale.predict(sigma, l.gamma, low)
		l.sigma(sigma)
		simd.Axpy(r, -1, r, m.s[low:])
		simd.Div(r, r, sigma)
	}
	l.shape = resize(l.shape, len(m.nodes))
	return l.smoother.quantiles(l.shape, m, l.residuals, weights[rows.low:rows.high])
}

// sigma turns linear predictors into scales, in place.
func (l *shiftLaw) sigma(x []float64) {
	simd.Clamp(x, x, l.gamma[0]-scaleReach, l.gamma[0]+scaleReach)
	simd.Exp(x, x)
	simd.Affine(x, l.unit, x, 0)
}

func (l *shiftLaw) evaluate(b *Block, work *workspace) {
	n := len(b.places)
	location, scale := resize(b.Location[l.arm], n), resize(b.Scale[l.arm], n)
	b.Location[l.arm], b.Scale[l.arm], b.Shape[l.arm] = location, scale, l.shape
	l.mean.predictAt(location, l.beta, b.places, work)
	if l.normal {
		simd.Fill(scale, l.unit)
	} else {
		l.scale.predictAt(scale, l.gamma, b.places, work)
		l.sigma(scale)
	}
	if b.Arm != l.arm {
		return
	}
	simd.Axpy(b.Score, -1, location, b.S)
	simd.Div(b.Score, b.Score, scale)
	nodes := l.model.nodes
	for i, e := range b.Score {
		j := l.index.cell(e)
		b.Score[i] = nodes[j] + (nodes[1]-nodes[0])*(e-l.shape[j])/(l.shape[j+1]-l.shape[j])
	}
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
