package estimate

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// literalCopula has P(U₁ > 1 − p₁, U₀ > 1 − p₀), given the two chances by arm, and its derivative in one of them.
type literalCopula struct {
	both  func(p [2]float64) float64
	slope func(p [2]float64, arm int) float64
}

func literalOf(c copula.Copula) literalCopula {
	if c.Tau() == 1 {
		lesser := func(p [2]float64) int {
			return armOf(p[0] == 1 || p[1] == 0 || (p[1] < p[0] && !copula.IsMonotone(c)))
		}
		return literalCopula{
			func(p [2]float64) float64 { return p[lesser(p)] },
			func(p [2]float64, arm int) float64 { return float64(armOf(lesser(p) == arm)) },
		}
	}
	const points, reach = 64, 6
	score := func(above float64) float64 { return -distuv.UnitNormal.Quantile(above) }
	z, weights := make([]float64, points), make([]float64, points)
	quad.Legendre{}.FixedLocations(z, weights, 0, 1)
	given := func(own, above float64) float64 {
		if above == 0 || above == 1 {
			return above
		}
		return 1 - c.Conditional(score(above), own)
	}
	return literalCopula{
		func(p [2]float64) (sum float64) {
			if p[0]*p[1] == 0 || max(p[0], p[1]) == 1 {
				return p[0] * p[1]
			}
			low := score(p[1])
			for k, at := range z {
				own := low + at*(reach-low)
				sum += weights[k] * (reach - low) * distuv.UnitNormal.Prob(own) * given(own, p[0])
			}
			return sum
		},
		func(p [2]float64, arm int) float64 { return given(score(p[arm]), p[1-arm]) },
	}
}

// stratumTerms is one row's mass and response in a stratum, by estimator and arm.
type stratumTerms [3][2][2]float64

// rectanglesOf returns a row's, by stratum, straight from the rectangles.
func rectanglesOf(c literalCopula, b *nuisance.Block, i int) (strata []stratumTerms) {
	laws, own, seen := &b.Cells().Laws, b.Arm, b.Cells().Cell[i]
	var above [2][]float64
	for arm, law := range laws {
		above[arm] = []float64{1}
		for _, column := range law.Above {
			above[arm] = append(above[arm], column[i])
		}
		above[arm] = append(above[arm], 0)
	}
	// corner has the mass above two cuts, and the row's influence on it.
	var corner [8][8][2]float64
	for j, p1 := range above[1] {
		for k, p0 := range above[0] {
			p, cut := [2]float64{p0, p1}, [2]int{k, j}[own]
			corner[j][k][0] = c.both(p)
			if cut > 0 && cut < len(above[own])-1 {
				corner[j][k][1] = c.slope(p, own) * (float64(armOf(seen >= cut)) - p[own]) / b.Chance[i]
			}
		}
	}
	for j := range len(above[1]) - 1 {
		for k := range len(above[0]) - 1 {
			rectangle := func(n int) float64 {
				return corner[j][k][n] - corner[j+1][k][n] - corner[j][k+1][n] + corner[j+1][k+1][n]
			}
			plug, infl, levels := rectangle(0), rectangle(1), [2]int{k, j}
			var terms stratumTerms
			for arm, level := range levels {
				mean, line := laws[arm].Means[level][i], 0.0
				if arm == own && level == seen {
					line = plug / (above[own][seen] - above[own][seen+1]) / b.Chance[i]
				}
				terms[PDOM][arm], terms[TPPD][arm] = [2]float64{plug, plug * mean}, [2]float64{line, line * b.Y[i]}
				terms[EIF][arm] = [2]float64{plug + infl, (plug+infl)*mean + line*(b.Y[i]-mean)}
			}
			strata = append(strata, terms)
		}
	}
	return strata
}

func TestStrataAgreeWithALiteralSumOfRectangles(t *testing.T) {
	for _, cuts := range [][]float64{{0.3}, {-0.4, 0.3, 1}} {
		scenarios := []Scenario{scenario(copula.Plackett, 5), scenario(copula.Clayton, 2), scenario(copula.Monotone, 0)}
		if len(cuts) > 1 {
			scenarios = scenarios[:1]
		}
		for _, rho := range []float64{-0.6, 0.9, 0.99, 1} {
			scenarios = append(scenarios, gaussian(rho)...)
		}
		levels := &Levels{S1: []float64{0, 1, 2, 3}[:len(cuts)+1], S0: []float64{0, 1, 2, 3}[:len(cuts)+1]}
		p := mustPlan(t, withLevels(sample(300, 5), cuts), ordinal, Analysis{Scenarios: scenarios, Levels: levels})
		got, err := p.Estimate()
		if err != nil {
			t.Fatal(err)
		}
		fit, _ := p.problem.Nuisance.Fit(nil, nil)
		for k, s := range scenarios {
			var rows [][]stratumTerms
			literal := literalOf(s.Copula)
			for b := range fit.Blocks(nil) {
				for i := range b.Rows {
					rows = append(rows, rectanglesOf(literal, b, i))
				}
			}
			for stratum := range levels.Strata() {
				checkStratum(t, fmt.Sprintf("%d levels, %v, stratum %d", len(cuts)+1, s.Copula, stratum), &got.Strata[k], rows, stratum)
			}
			checkPlaneOfStrata(t, fmt.Sprint(len(cuts)+1, " levels, ", s.Copula), &got.Projections[k], rows, levels)
		}
	}
}

func literalTotal(rows [][]stratumTerms, stratum int, e Estimator, arm int) (mass, response float64) {
	for _, row := range rows {
		mass, response = mass+row[stratum][e][arm][0], response+row[stratum][e][arm][1]
	}
	return mass, response
}

// checkStratum holds a share to a fiftieth of its error or of a person. It passes over the means of under ten people, which are not shown.
func checkStratum(t *testing.T, what string, got *Coefficients, rows [][]stratumTerms, stratum int) {
	t.Helper()
	n, shareAt := float64(len(rows)), len(rows[0])+stratum
	mass, _ := literalTotal(rows, stratum, EIF, 1)
	if share := got.Values[EIF][Treated][shareAt]; !(math.Abs(share-mass/n) < max(0.02*got.StdError(Treated, shareAt), 0.02/n)) {
		t.Errorf("%s: the share is %v, and literally %v", what, share, mass/n)
	}
	if mass < 10 {
		return
	}
	var means [3][2]float64
	for e := range means {
		for arm := range 2 {
			mass, response := literalTotal(rows, stratum, Estimator(e), arm)
			means[e][arm] = response / mass
		}
	}
	squares := 0.0
	for _, row := range rows {
		own := row[stratum][EIF]
		score := own[1][1] - own[0][1] - own[1][0]*(means[EIF][1]-means[EIF][0])
		squares += score * score
	}
	stdError := math.Sqrt(squares) / mass
	if !(math.Abs(got.StdError(Effect, stratum)/stdError-1) < 0.01) {
		t.Errorf("%s: the error is %v, and literally %v", what, got.StdError(Effect, stratum), stdError)
	}
	for e, own := range means {
		if effect := got.Values[e][Effect][stratum]; !(math.Abs(effect-own[1]+own[0]) < 0.02*stdError) {
			t.Errorf("%s: %s gives %v, and literally %v", what, Estimator(e), effect, own[1]-own[0])
		}
	}
}

// checkPlaneOfStrata wants the plane to solve the literal equations, within a small share of their noise.
func checkPlaneOfStrata(t *testing.T, what string, got *Coefficients, rows [][]stratumTerms, levels *Levels) {
	t.Helper()
	for a := range 3 {
		var sum, squares float64
		for _, row := range rows {
			score := 0.0
			for stratum, terms := range row {
				g, eta := []float64{1, levels.S1[stratum/len(levels.S0)], levels.S0[stratum%len(levels.S0)]}, got.Values[EIF][Effect]
				score += g[a] * (terms[EIF][1][1] - terms[EIF][0][1] - terms[EIF][1][0]*(eta[0]+eta[1]*g[1]+eta[2]*g[2]))
			}
			sum, squares = sum+score, squares+score*score
		}
		if !(math.Abs(sum) < 0.01*math.Sqrt(squares)) {
			t.Errorf("%s: equation %d is off by %v of its error", what, a, sum/math.Sqrt(squares))
		}
	}
}

// withLevels replaces S by the number of some cuts below it.
func withLevels(d nuisance.Data, cuts []float64) nuisance.Data {
	for i, s := range d.S {
		level, _ := slices.BinarySearch(cuts, s)
		d.S[i] = float64(level)
	}
	return d
}
