package equation

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
)

func setOf(t *testing.T, gamma [2]float64, additive bool) *Set {
	t.Helper()
	z := floats.Span(make([]float64, 40), -4.875, 4.875)
	nodes := quadrature.NewNodes(z, make([]float64, len(z))).Shifted(0)
	c, err := copula.New(copula.Gaussian, 0.5)
	if err != nil {
		t.Fatal(err)
	}
	return NewSet(quadrature.NewCoupling([2]*quadrature.Nodes{nodes, nodes}, c), Scenario{c, gamma, additive})
}

// No data can tell a departure: given what a row shows, the response must still average 1·μ.
func TestADepartureLeavesTheObservedMeanAlone(t *testing.T) {
	for _, additive := range []bool{false, true} {
		for arm := range 2 {
			eq := setOf(t, [2]float64{0.3, -0.6}, additive)[TPPD][arm][arm]
			for _, term := range eq.Response {
				want := map[Factor]float64{Outcome: 1, One: 0}[term.Of]
				if got := term.Under[arm].RowSums[25]; math.Abs(got-want) > 1e-9 {
					t.Errorf("additive %v, arm %d: the factor %d has the weight %v", additive, arm, term.Of, got)
				}
			}
		}
	}
}

func TestOnlyTheArmThatDepartsHasOtherTerms(t *testing.T) {
	for additive, want := range map[bool][2]int{false: {2, 2}, true: {2, 3}} {
		set := setOf(t, [2]float64{0, 0.5}, additive)
		control, treated := set[EIF][0][0], set[EIF][1][1]
		if got := [2]int{len(control.Response), len(treated.Response)}; got != want || control.Response[0].Under != control.Mass.Under {
			t.Errorf("additive %v: there are %v terms, want %v; or the control arm is tilted", additive, got, want)
		}
		if sets := []*Set{set}; len(Transitions(sets, 0)) != 2 || slices.Contains(Integrands(sets), Integrand{Of: One}) != additive {
			t.Errorf("additive %v: there are %d transitions", additive, len(Transitions(sets, 0)))
		}
	}
	if MassArm(EIF, 1) != 0 || MassArm(PDOM, 1) != 0 || MassArm(TPPD, 1) != 1 {
		t.Error("only tp+pd has a mass for each arm")
	}
}

// Packages change and nested, and pointwise's lattice, take Y for μ at S within Infl, and nested reads only
// the mass's average. They would not follow a change to either of these facts.
func TestWhatSomeEnginesTakeForGranted(t *testing.T) {
	for e, byOwn := range Ignorable {
		for own := range 2 {
			for arm, eq := range byOwn[own] {
				var want []Term
				switch average := eq.Mass.Average; {
				case average == Line:
					want = []Term{{Average: Line, Of: Outcome}}
				case average&Infl != 0 && own == arm:
					want = []Term{{Average: average, Of: Mean}, {Average: Line, Of: Residual}}
				case average != 0:
					want = []Term{{Average: average, Of: Mean}}
				}
				if !slices.Equal(eq.Response, want) {
					t.Errorf("estimator %d, rows of arm %d, arm %d: the response is %v", e, own, arm, eq.Response)
				}
			}
		}
	}
}
