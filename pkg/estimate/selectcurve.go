package estimate

import (
	"errors"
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

// CurveSelection is what [SelectCurves] chose.
type CurveSelection struct {
	// Curves has one for each scenario.
	Curves []*Curve
	// Tested is the place of the scenario in which the pieces were chosen.
	Tested int
	// Finer is nil unless the choice was cut short, by the limit on the pieces or by a fit that failed. The curves may then be
	// too stiff. It is the tested scenario's curve with more pieces, by which to check them.
	Finer *Curve
}

// SelectCurves is [NewCurves] with as many knots as the data call for. It doubles the spline's pieces until a Wald test
// no longer asks for more, in the middle scenario. Then it undersmooths, so that the bias is small beside the
// standard error and a band keeps its coverage.
func SelectCurves(fitted *nuisance.Model, along Axis, scenarios []Scenario, threads int) (*CurveSelection, error) {
	if len(scenarios) == 0 {
		return nil, errors.New("there is no scenario")
	}
	maker, err := newCurveMaker(fitted, along)
	if err != nil {
		return nil, err
	}
	s := &CurveSelection{Tested: len(scenarios) / 2}
	pieces, settled := maker.choosePieces(scenarios[s.Tested], threads)
	s.Curves, err = maker.curves(pieces, scenarios)
	if err != nil {
		return nil, err
	}
	if settled || s.Curves[0].HasLevels() {
		return s, nil
	}
	s.Finer, err = maker.curve(2*pieces, scenarios[s.Tested])
	return s, err
}

// choosePieces also reports whether a spline passed the test, with room left for the spare pieces.
func (m *curveMaker) choosePieces(scenario Scenario, threads int) (pieces int, settled bool) {
	most := m.mostPieces()
	for pieces = m.usualPieces(); pieces+sparePieces < most; pieces *= 2 {
		if stiff, err := m.tooStiff(pieces, scenario, threads); !stiff {
			return pieces + sparePieces, err == nil
		}
	}
	return most, false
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
func (m *curveMaker) tooStiff(pieces int, scenario Scenario, threads int) (bool, error) {
	stiff, err := m.curve(pieces, scenario)
	if err != nil || stiff.HasLevels() {
		return false, err
	}
	finer, err := m.curve(2*pieces, scenario)
	if err != nil {
		return false, err
	}
	supple, err := finer.Estimate(m.fitted, scenario, threads)
	if err != nil {
		return false, err
	}
	return min(stiff.misfit(supple, Treated), stiff.misfit(supple, Control)) < stiffLevel, nil
}

// curve returns one scenario's.
func (m *curveMaker) curve(pieces int, scenario Scenario) (*Curve, error) {
	curves, err := m.curves(pieces, []Scenario{scenario})
	if err != nil {
		return nil, err
	}
	return curves[0], nil
}

// Estimate fits the curve alone, given the models and the scenario that it was made for.
func (c *Curve) Estimate(fitted *nuisance.Model, scenario Scenario, threads int) (*Coefficients, error) {
	mean := &Model{Terms: []Term{{}}}
	plan, err := NewPlan(fitted, Analysis{Scenarios: []Scenario{scenario}, Models: [3]*Model{mean, mean, mean}, Curves: []*Curve{c}, Threads: threads})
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
