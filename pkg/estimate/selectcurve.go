package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// The rules by which a spline gains knots. Simulated thresholds set them.
const (
	// A spline is too stiff if the test against one with twice its pieces has p < stiffLevel, in either arm.
	stiffLevel = 0.05
	// The first that passes may still have a bias of twice its standard error, which the test seldom sees. So the one
	// that is taken has sparePieces more. They widen the band by a tenth, and by a third at its ends.
	sparePieces = 3
	// A spline has at most mostPieces. Each needs rowsPerPiece of the smaller arm, and eventsPerPiece of a risk in both.
	mostPieces     = 12
	rowsPerPiece   = 150
	eventsPerPiece = 60
)

// SelectCurves is [NewCurves] with as many knots as the data call for. It doubles the spline's pieces until a Wald test
// no longer asks for more, in the middle scenario. Then it undersmooths, so that the bias is small beside the
// standard error and a band keeps its coverage.
func SelectCurves(fitted *nuisance.Model, along Axis, scenarios []Scenario, threads int) ([]*Curve, error) {
	maker, err := newCurveMaker(fitted, along)
	if err != nil {
		return nil, err
	}
	pieces, most := maker.usualPieces(), maker.mostPieces()
	for len(scenarios) > 0 && pieces+sparePieces < most && maker.tooStiff(pieces, scenarios[len(scenarios)/2], threads) {
		pieces *= 2
	}
	curves, err := maker.curves(min(pieces+sparePieces, most), scenarios)
	for _, c := range curves {
		c.undersmoothed = pieces+sparePieces < most
	}
	return curves, err
}

// Undersmoothed reports whether [SelectCurves] found a spline that is supple enough, and had room for more pieces than that.
func (c *Curve) Undersmoothed() bool { return c.undersmoothed }

// Finer estimates the curve with twice its spline's pieces, given the models, the axis and the scenario that it was made for.
func (c *Curve) Finer(fitted *nuisance.Model, along Axis, scenario Scenario, threads int) (*Coefficients, error) {
	maker, err := newCurveMaker(fitted, along)
	if err != nil {
		return nil, err
	}
	return maker.estimate(2*c.pieces, scenario, threads)
}

func (m *curveMaker) mostPieces() int {
	most, data := min(mostPieces, int(m.rows/rowsPerPiece)), m.fitted.Data()
	if m.fitted.BinaryOutcome() {
		var counts [2]int
		for row, y := range data.Y {
			event := y == 1
			if data.Event != nil {
				event = data.Event[row]
			}
			counts[engine.Arm(event)]++
		}
		most = min(most, min(counts[0], counts[1])/eventsPerPiece)
	}
	return max(most, m.usualPieces())
}

// tooStiff reports whether a spline of twice the pieces fits either arm's mean better by more than chance.
func (m *curveMaker) tooStiff(pieces int, scenario Scenario, threads int) bool {
	stiff, err := m.curves(pieces, []Scenario{scenario})
	if err != nil || stiff[0].HasLevels() {
		return false
	}
	supple, err := m.estimate(2*pieces, scenario, threads)
	return err == nil && min(stiff[0].misfit(supple, Treated), stiff[0].misfit(supple, Control)) < stiffLevel
}

// estimate fits the curve of so many pieces.
func (m *curveMaker) estimate(pieces int, scenario Scenario, threads int) (*Coefficients, error) {
	one := []Scenario{scenario}
	curves, err := m.curves(pieces, one)
	if err != nil {
		return nil, err
	}
	mean := &Model{Terms: []Term{{}}}
	plan, err := NewPlan(m.fitted, Analysis{Scenarios: one, Models: [3]*Model{mean, mean, mean}, Curves: curves, Threads: threads})
	if err != nil {
		return nil, err
	}
	result, err := plan.Estimate()
	if err != nil {
		return nil, err
	}
	return &result.Curves[0], nil
}

// misfit returns the p-value for some estimates at the curve's points being those of its own spline. It is the
// least distance from the spline's span, in the metric of their covariance.
func (c *Curve) misfit(estimates *Coefficients, t Target) float64 {
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(CurvePoints, slices.Clone(estimates.Covariance[t])), true) {
		return 1
	}
	const rounding = 1e-8
	variances := eigen.Values(nil)
	first := slices.IndexFunc(variances, func(v float64) bool { return v > rounding*variances[CurvePoints-1] })
	if first < 0 {
		return 1
	}
	var vectors, terms mat.Dense
	eigen.VectorsTo(&vectors)
	vectors.Apply(func(_, k int, v float64) float64 { return v / math.Sqrt(max(variances[k], variances[first])) }, &vectors)
	whiten := vectors.Slice(0, CurvePoints, first, CurvePoints).T()
	terms.Mul(whiten, mat.NewDense(CurvePoints, c.size(), c.terms))
	var svd mat.SVD
	if !svd.Factorize(&terms, mat.SVDThin) {
		return 1
	}
	rank := svd.Rank(rounding) // below the size, where several knots lie between two points
	freedom := CurvePoints - first - rank
	if freedom < 1 {
		return 1
	}
	var values, eta, nearest mat.VecDense
	values.MulVec(whiten, mat.NewVecDense(CurvePoints, estimates.Values[EIF][t]))
	svd.SolveVecTo(&eta, &values, rank)
	nearest.MulVec(&terms, &eta)
	values.SubVec(&values, &nearest)
	return distuv.ChiSquared{K: float64(freedom)}.Survival(mat.Dot(&values, &values))
}
