package regression

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample/sampletest"
)

// anchored returns a lean sample's regression under a resample's weights, with the full sample's anchor.
func anchored(t *testing.T, rows int, family Family, edit func(*sampletest.Row, *rand.Rand)) (*Regression, *Anchor) {
	t.Helper()
	s := sampletest.Draw(t, rows, edit)
	s.Lean = true
	r, solver := onAllRows(s, Linear(s), family), new(Solver)
	full, beta := *r, make([]float64, len(r.Columns))
	full.Weights = slices.Repeat([]float64{1}, rows)
	if err := solver.Solve(&full, beta); err != nil {
		t.Fatal(err)
	}
	return r, solver.Anchor(s, &full, beta)
}

func TestChordsReachNewtonsSolution(t *testing.T) {
	const rows = 20_000
	for family, response := range responses {
		r, anchor := anchored(t, rows, family, func(r *sampletest.Row, _ *rand.Rand) { r.Y = response(r.Y) })
		got, want := slices.Clone(anchor.beta), solved(t, r, 1)
		_, served := new(Solver).followChords(anchor, r, got)
		// The resample moves the coefficients by about their standard errors.
		if left := floats.Distance(got, want, 2) / floats.Distance(anchor.beta, want, 2); !served || !(left < 0.005) {
			t.Errorf("family %d: the chords served: %t, and left %v of the way", family, served, left)
		}
	}
}

func TestChordsGiveWayWhereAResampleHasAnotherHessian(t *testing.T) {
	r, anchor := anchored(t, 2000, LeastSquares, nil)
	for i, x := range r.Columns[1].Values() {
		r.Weights[i] *= math.Exp(2 * x)
	}
	got := make([]float64, len(r.Columns))
	meanSquare, err := new(Solver).SolveFrom(anchor, r, got)
	if want := solved(t, r, 1); err != nil || meanSquare != 0 || !floats.EqualApprox(got, want, 1e-9) {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
}

func TestAUnitWithMuchLeverageLeavesNoAnchor(t *testing.T) {
	row := 0
	_, wild := anchored(t, 2000, LeastSquares, func(r *sampletest.Row, _ *rand.Rand) {
		if row == 7 {
			r.X1 = 999_999
		}
		row++
	})
	if wild != nil {
		t.Error("a wild value leaves an anchor")
	}
	s := sampletest.Draw(t, 2000, nil)
	r := onAllRows(s, Linear(s), Logistic)
	r.Y = s.Treated()
	solver, beta := new(Solver), make([]float64, len(r.Columns))
	if err := solver.Solve(r, beta); err != nil {
		t.Fatal(err)
	}
	s.Lean = true
	factor := solver.Anchor(s, r, beta).factor
	s.Study.Cluster = make([]int32, s.Rows())
	if all := r.greatestLeverage(s, factor, beta); math.Abs(all-float64(len(beta))) > 0.01 || solver.Anchor(s, r, beta) != nil {
		t.Errorf("one cluster of all the rows has the leverage %v", all)
	}
}
