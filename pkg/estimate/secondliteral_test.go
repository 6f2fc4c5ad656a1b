package estimate

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// literalRow takes the nested averages of a block of one row as sums over every node of all four values.
type literalRow struct {
	block      *nuisance.Block
	z, weights []float64
	rho        [2]float64
	laws       [2]map[float64][]float64
}

// point is an arm's S, T and mean outcome.
type point struct{ s, t, mean float64 }

func (r *literalRow) at(arm int, s, t float64) point {
	mean := []float64{0}
	r.block.MeanGivenBoth(mean, arm, []float64{s}, []float64{t})
	return point{s, t, mean[0]}
}

// alongT returns the points at T's nodes, given S.
func (r *literalRow) alongT(arm int, s float64) (points []point) {
	location, scale := []float64{0}, []float64{0}
	r.block.LawOfT(location, scale, arm, []float64{s})
	for _, e := range r.block.Second.Shape[arm] {
		points = append(points, r.at(arm, s, location[0]+scale[0]*e))
	}
	return points
}

// given returns the law of the other arm's node, from the copula's density.
func (r *literalRow) given(variable int, score float64) []float64 {
	if law := r.laws[variable][score]; law != nil {
		return law
	}
	law, total, rho := make([]float64, len(r.z)), 0.0, r.rho[variable]
	for k, z := range r.z {
		law[k] = distuv.Normal{Mu: rho * score, Sigma: math.Sqrt(1 - rho*rho)}.Prob(z)
		total += law[k]
	}
	for k := range law {
		law[k] /= total
	}
	r.laws[variable][score] = law
	return law
}

// mass is a weight on an own point, whose unseen values are drawn as at some scores.
type mass struct {
	point
	scores [2]float64
	weight float64
}

// infl lists the masses of K(observed) − E K by the trapezoid rule. step gives those of a change
// from one place to another, where place −1 is the observed value.
func (r *literalRow) infl(score float64, step func(from, to int, weight float64)) {
	cell := min(max(int((score-r.z[0])/(r.z[1]-r.z[0])), 0), len(r.z)-2)
	above := 1.0
	for j := range len(r.z) - 1 {
		above -= r.weights[j]
		step(j, j+1, float64(armOf(j < cell))-above)
	}
	step(cell, -1, 1)
}

// masses returns those of plug, of the two infl terms together, and of line.
func (r *literalRow) masses() (plug, infl []mass, line mass) {
	b := r.block
	line = mass{r.at(b.Arm, b.S[0], b.Second.T[0]), [2]float64{b.Score[0], b.Second.Score[0]}, 1}
	lattice := map[int][]point{-1: r.alongT(b.Arm, b.S[0])}
	for j, s := range b.Quantiles(b.Arm) {
		lattice[j] = r.alongT(b.Arm, s)
		for l, p := range lattice[j] {
			plug = append(plug, mass{p, [2]float64{r.z[j], r.z[l]}, r.weights[j] * r.weights[l]})
		}
	}
	score := func(variable, place int) float64 {
		if place < 0 {
			return line.scores[variable]
		}
		return r.z[place]
	}
	r.infl(line.scores[0], func(from, to int, weight float64) {
		for l, w := range r.weights {
			for _, end := range []int{from, to} {
				scores := [2]float64{score(0, end), r.z[l]}
				infl = append(infl, mass{lattice[to][l], scores, weight * w / 2}, mass{lattice[from][l], scores, -weight * w / 2})
			}
		}
	})
	r.infl(line.scores[1], func(from, to int, weight float64) {
		last := line.point
		if to >= 0 {
			last = lattice[-1][to]
		}
		for _, end := range []int{from, to} {
			scores := [2]float64{line.scores[0], score(1, end)}
			infl = append(infl, mass{last, scores, weight / 2}, mass{lattice[-1][from], scores, -weight / 2})
		}
	})
	return plug, infl, line
}

// literalSides splits curvedInBoth's terms: each is a function of the control arm's point times one of the treated arm's.
func literalSides(p point) [2][literalTerms]float64 {
	return [2][literalTerms]float64{{1, 1, p.s, 1, p.t, 1, p.t}, {1, p.s, 1, p.t, 1, p.s * p.t, p.t}}
}

const literalTerms = 7

// literalProducts returns an arm's side of g·gᵀ, and in the last column of g·μ₁.
func literalProducts(arm int, p point) (h [literalTerms * (literalTerms + 1)]float64) {
	g := literalSides(p)[arm]
	for a, u := range g {
		for b, v := range g {
			h[a*(literalTerms+1)+b] = u * v
		}
		h[a*(literalTerms+1)+literalTerms] = u * [2]float64{1, p.mean}[arm]
	}
	return h
}

// unseen returns a function that averages the other arm's sides, given the own scores.
func (r *literalRow) unseen() func(scores [2]float64) []float64 {
	other, m := 1-r.block.Arm, len(r.z)
	var sides []float64
	for _, s := range r.block.Quantiles(other) {
		for _, p := range r.alongT(other, s) {
			h := literalProducts(other, p)
			sides = append(sides, h[:]...)
		}
	}
	average := func(law, values []float64) []float64 {
		out := make([]float64, len(values)/m)
		simd.SumRows(out, law, values)
		return out
	}
	overS, overBoth := map[float64][]float64{}, map[[2]float64][]float64{}
	return func(scores [2]float64) []float64 {
		if overS[scores[0]] == nil {
			overS[scores[0]] = average(r.given(0, scores[0]), sides)
		}
		if overBoth[scores] == nil {
			overBoth[scores] = average(r.given(1, scores[1]), overS[scores[0]])
		}
		return overBoth[scores]
	}
}

// literalOfBoth computes η₁ of curvedInBoth, with no expansion and no tables, over the first rows.
func literalOfBoth(t *testing.T, fitted *nuisance.Model, rho [2]float64, rows int) (eta [3][]float64) {
	var sums [3][literalTerms * (literalTerms + 1)]float64
	fit, _ := fitted.Fit(nil, nil)
	z, weights := fitted.Nodes()
	for row := range rows {
		only := make([]float64, fitted.Rows())
		only[row] = 1
		for b := range fit.Blocks(only) {
			r, a := &literalRow{b, z, weights, rho, [2]map[float64][]float64{{}, {}}}, 1/b.Propensity[0]
			unseen := r.unseen()
			add := func(e Estimator, times float64, masses ...mass) {
				for _, m := range masses {
					own := literalProducts(b.Arm, m.point)
					for k, v := range unseen(m.scores) {
						sums[e][k] += times * m.weight * own[k] * v
					}
				}
			}
			plug, infl, line := r.masses()
			add(PDOM, 1, plug...)
			add(EIF, 1, plug...)
			add(EIF, a, infl...)
			if b.Arm == 1 {
				add(EIF, -a, line)
				line.mean = b.Y[0]
				add(EIF, a, line)
				add(TPPD, a, line)
			}
		}
	}
	for e := range sums {
		system := mat.NewDense(literalTerms, literalTerms+1, sums[e][:])
		var solution mat.VecDense
		if err := solution.SolveVec(system.Slice(0, literalTerms, 0, literalTerms), system.ColView(literalTerms)); err != nil {
			t.Fatal(err)
		}
		eta[e] = solution.RawVector().Data
	}
	return eta
}

func TestNestedFormMatchesALiteralSum(t *testing.T) {
	for k, c := range []struct {
		options nuisance.Options
		rho     [2]float64
		binary  bool
	}{{normal, [2]float64{0.5, -0.6}, false}, {shifted, [2]float64{0.8, 0.7}, false}, {shifted, [2]float64{-0.4, 0.8}, true}} {
		t.Run(fmt.Sprint(k), func(t *testing.T) {
			t.Parallel()
			p := mustPlan(t, bothSample(60, uint64(k), c.binary), c.options, Analysis{Scenarios: []Scenario{both(c.rho[0], c.rho[1])}, Models: [3]*Model{curvedInBoth()}})
			r, err := p.Estimate()
			if err != nil {
				t.Fatal(err)
			}
			got := r.Projections[0]
			for e, want := range literalOfBoth(t, p.problem.Nuisance, c.rho, 60) {
				gap := worst(got, Estimator(e), Treated, want)
				t.Logf("%s: %.4f standard errors", Estimator(e), gap)
				if !(gap < 0.03) {
					t.Errorf("%s is %v, want %v", Estimator(e), got.Values[e][Treated], want)
				}
			}
		})
	}
}

// An expansion to degree 4 would miss much of how the arms' waves move together.
func TestNestedFormFollowsAWavyT(t *testing.T) {
	t.Parallel()
	const rows = 20
	d, rho := sample(4000, 1), [2]float64{0.9, 0.5}
	for row, s := range d.S {
		d.T = append(d.T, 1.5*math.Sin(3*s)+0.3*math.Sin(1000*d.Y[row]))
	}
	p := mustPlan(t, d, nuisance.Options{Density: nuisance.LocationScale, Learning: &nuisance.Learning{Learners: []nuisance.Learner{}}},
		Analysis{Scenarios: []Scenario{both(rho[0], rho[1])}, Models: [3]*Model{curvedInBoth()}})
	got, err := p.EstimateRows(func(row int) bool { return row < rows })
	if err != nil {
		t.Fatal(err)
	}
	want := literalOfBoth(t, p.problem.Nuisance, rho, rows)[PDOM]
	expectClose(t, "pd+om", got.Projections[0].Values[PDOM][Treated], want, 0.005)
}
