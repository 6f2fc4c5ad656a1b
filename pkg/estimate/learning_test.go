package estimate

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/strataboot/strataboot/pkg/nuisance"
)

var learned = nuisance.Options{Density: nuisance.LocationScale, Learning: &nuisance.Learning{}}

// bentOutcome is a cubic in S whose slope changes with a covariate.
func bentOutcome(u unit, arm int) float64 {
	s := [2]float64{u.s0, u.s1}[arm]
	return linearOutcome(u, arm) + u.x1*u.x2 + s*u.x2 + float64(arm)*(0.3*s*s*s-s*s)
}

func TestEnginesAgreeOnLearnedModels(t *testing.T) {
	d, w := simulate(3000, 8, 0.5, bentOutcome, gaussianNoise), resample(3000, 8)
	for i, s := range d.S {
		d.S[i] = max(s, -0.2)
	}
	fitted, err := nuisance.New(d, learned)
	if err != nil {
		t.Fatal(err)
	}
	for _, form := range []nuisance.Form{nuisance.Slope, nuisance.Curvature, nuisance.Groups} {
		if !slices.ContainsFunc(fitted.Lessons(), func(l nuisance.Lesson) bool { return l.Form == form }) {
			t.Fatalf("no %s among %v", form, fitted.Lessons())
		}
	}
	var first []float64
	for _, weight := range []Term{{}, {S1: ones}, {Joint: func(dst, s, _ []float64, _ int) { ones(dst, s) }}} {
		m := quadratic()
		m.Weight = weight
		p, err := NewPlan(fitted, Analysis{Scenarios: gaussian(0.7), Models: [3]*Model{m, {Terms: []Term{{}}, Weight: weight}}})
		if err != nil {
			t.Fatal(err)
		}
		r := mustReplicate(t, p, w)
		if first == nil {
			first = flat(r)
		}
		expectClose(t, "coefficients", flat(r), first, 1e-9)
		expectClose(t, "the mean", r.Means.Values[EIF][Control][:1], r.Projections[0].Values[EIF][Control], 1e-7)
	}
}

func TestLearningRemovesTheBiasOfASharedProduct(t *testing.T) {
	twisted := func(u unit) unit {
		u.s1, u.s0 = u.s1+u.x1*u.x2/2, u.s0+u.x1*u.x2/2
		return u
	}
	mean := func(u unit, arm int) float64 { return linearOutcome(twisted(u), arm) + float64(1+arm)*u.x1*u.x2 }
	d := simulate(20_000, 9, 0.5, mean, gaussianNoise)
	for i := range d.S {
		d.S[i] += d.X[0].Values[i] * d.X[1].Values[i] / 2
	}
	truth := project(func(u unit) float64 { return mean(u, 1) - mean(u, 0) }, func(u unit) []float64 { return linearTerms(twisted(u)) })
	expectRecovery(t, mustEstimate(t, d, learned, Analysis{Scenarios: gaussian(0.5)}).Projections[0], Effect, truth, EIF)
	if gap := worst(mustEstimate(t, d, shifted, Analysis{Scenarios: gaussian(0.5)}).Projections[0], EIF, Effect, truth); gap < 10 {
		t.Errorf("additive models err by only %.1f standard errors", gap)
	}
}

func TestRelearningIsANewFitThatRepeats(t *testing.T) {
	d, w := simulate(1000, 10, 0.5, bentOutcome, gaussianNoise), resample(1000, 10)
	once, each := mustPlan(t, d, learned, Analysis{Scenarios: gaussian(0.5)}), mustPlan(t, d, learned, Analysis{Scenarios: gaussian(0.5), Relearn: true})
	used := each.NewReplicator()
	if _, err := used.Replicate(resample(1000, 11)); err != nil {
		t.Fatal(err)
	}
	got, err := used.Replicate(w)
	if err != nil || !slices.Equal(flat(got), flat(mustReplicate(t, each, w))) || slices.Equal(flat(got), flat(mustReplicate(t, once, w))) {
		t.Errorf("it depends on the replicate before, or learns nothing (%v)", err)
	}
	if !slices.Equal(flat(mustReplicate(t, each, nil)), flat(mustReplicate(t, once, nil))) {
		t.Error("the full sample's fits differ")
	}
}

// The outcome model is a plane, and in the second case the density lacks a covariate.
func TestTheEfficientSurfaceFollowsAnArch(t *testing.T) {
	const cells, width = 5, 0.5
	arch := func(u unit, arm int) float64 { return linearOutcome(u, arm) - float64(arm)*(u.s1-0.5)*(u.s1-0.5) }
	g := &Grid{}
	for k := range cells + 1 {
		g.S1, g.S0 = append(g.S1, -0.75+width*float64(k)), append(g.S0, -1.25+width*float64(k))
	}
	var count, sums [cells * cells]float64
	r := rand.New(rand.NewPCG(0, 0))
	for range 2_000_000 {
		u := drawUnit(r, 0.5)
		if i, j := math.Floor((u.s1-g.S1[0])/width), math.Floor((u.s0-g.S0[0])/width); min(i, j) >= 0 && max(i, j) < cells {
			count[int(i*cells+j)]++
			sums[int(i*cells+j)] += arch(u, 1) - arch(u, 0)
		}
	}
	s := mustEstimate(t, simulate(20_000, 12, 0.5, arch, gaussianNoise), normal, Analysis{Scenarios: gaussian(0.5), Grid: g}).Surfaces[0]
	var squares [3]float64
	for cell, n := range count {
		for _, e := range []Estimator{EIF, PDOM} {
			z := (s.Means[e][Effect][cell] - sums[cell]/n) / s.StdErrors[Effect][cell]
			squares[e] += z * z / (cells * cells)
		}
	}
	if squares[EIF] < 0.3 || squares[EIF] > 2 || squares[PDOM] < 30 {
		t.Errorf("the mean squared errors of eif and pd+om are %.1f and %.1f variances", squares[EIF], squares[PDOM])
	}
}

// A cell is a constant model with the cell as its weight. The density here is wrong, so
// the two agree only if both have its influence.
func TestACellIsAWeightedConstant(t *testing.T) {
	d, o := sample(4000, 13), normal
	o.DensityModel = &nuisance.Design{Terms: []nuisance.Term{{X: d.X[0].Values}}, NoIntercept: true}
	inside := func(dst, s1, s0 []float64, _ int) {
		for i := range dst {
			dst[i] = float64(armOf(s1[i] > 0 && s1[i] <= 0.6 && s0[i] > -0.5 && s0[i] <= 0.2))
		}
	}
	r := mustEstimate(t, d, o, Analysis{
		Scenarios: gaussian(0.6), Grid: &Grid{S1: []float64{0, 0.6}, S0: []float64{-0.5, 0.2}},
		Models: [3]*Model{{Terms: []Term{{}}, Weight: Term{Joint: inside, Roughness: Jump}}},
	})
	for target := range Effect + 1 {
		c, s := r.Projections[0], r.Surfaces[0]
		if unit := c.StdError(target, 0); math.Abs(s.Means[EIF][target][0]-c.Values[EIF][target][0]) > unit/2 || math.Abs(s.StdErrors[target][0]/unit-1) > 0.2 {
			t.Errorf("%s: the cell has %v (%v), and the model %v (%v)", target, s.Means[EIF][target], s.StdErrors[target], c.Values[EIF][target], unit)
		}
	}
}

// With no covariates and a known probability, a row's influence on its arm's mean is its residual.
func TestAccelerationIsASixthOfTheSkewness(t *testing.T) {
	d := sample(200, 14)
	d.X = nil
	var treated []float64
	for i := range d.Y {
		d.Y[i] = math.Exp(d.Y[i] / 2)
		if d.Treated[i] {
			treated = append(treated, d.Y[i])
		}
	}
	c := mustEstimate(t, d, normal, Analysis{Scenarios: gaussian(0)}).Means
	n := float64(len(treated))
	want := stat.Moment(3, treated, nil) / math.Pow(stat.Moment(2, treated, nil), 1.5) / 6 / math.Sqrt(n)
	expectClose(t, "the acceleration", []float64{c.Acceleration(Treated, []float64{1, 0}), c.Acceleration(Treated, []float64{-3, 0})}, []float64{want, -want}, 1e-6)
}

func TestTheLeastEigenvalueIsOneLessTheCorrelation(t *testing.T) {
	d := sample(4000, 15)
	d.X = nil
	for k, c := range mustEstimate(t, d, normal, Analysis{Scenarios: slices.Concat(gaussian(0.3), gaussian(0.9))}).Projections {
		expectClose(t, "it", c.Least[:1], []float64{[]float64{0.7, 0.1}[k]}, 1e-3)
	}
}
