package nuisance

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// draw has a numeric covariate and a factor, both of which move S.
func draw(n int, seed uint64) Data {
	r := rand.New(rand.NewPCG(seed, 0))
	d := Data{X: []Covariate{{Name: "x"}, {Name: "g", Levels: []string{"a", "b", "c"}}}}
	for range n {
		x, g := r.NormFloat64(), float64(r.IntN(3))
		s := 0.6*x + 0.5*g + 0.8*r.NormFloat64()
		d.Treated, d.S, d.Y = append(d.Treated, r.Float64() < 1/(1+math.Exp(-x/2))), append(d.S, s), append(d.Y, s+x+r.NormFloat64())
		d.X[0].Values, d.X[1].Values = append(d.X[0].Values, x), append(d.X[1].Values, g)
	}
	return d
}

func resample(n int, seed uint64) []float64 {
	r, w := rand.New(rand.NewPCG(seed, 1)), make([]float64, n)
	for range n {
		w[r.IntN(n)]++
	}
	return w
}

func mustFit(t *testing.T, d Data, o Options, weights []float64) (*Model, *Fit) {
	t.Helper()
	m, err := New(d, o)
	if err != nil {
		t.Fatal(err)
	}
	f, err := m.Fit(nil, weights)
	if err != nil {
		t.Fatal(err)
	}
	return m, f
}

func TestRegressionsSolveTheirScoreEquations(t *testing.T) {
	for _, binary := range []bool{false, true} {
		d, w := draw(700, 1), resample(700, 1)
		for i := 0; binary && i < len(d.Y); i++ {
			d.Y[i] = min(1, max(0, math.Floor(d.Y[i])))
		}
		m, f := mustFit(t, d, Options{Density: Normal}, w)
		if m.BinaryOutcome() != binary {
			t.Fatalf("binary outcome: %v", m.BinaryOutcome())
		}
		treatment, outcome := mat.NewVecDense(5, nil), [2]*mat.VecDense{mat.NewVecDense(5, nil), mat.NewVecDense(5, nil)}
		for b := range f.Blocks(w) {
			mean := make([]float64, len(b.S))
			b.Mean(mean, b.Arm, b.S)
			for i, row := range b.Rows {
				g := d.X[1].Values[row]
				x := mat.NewVecDense(5, []float64{1, d.X[0].Values[row], g, g * g, 0})
				treatment.AddScaledVec(treatment, b.Weight[i]*float64(2*b.Arm-1)*(1-b.Propensity[i]), x)
				x.SetVec(4, b.S[i])
				outcome[b.Arm].AddScaledVec(outcome[b.Arm], b.Weight[i]*(b.Y[i]-mean[i]), x)
			}
		}
		for _, score := range []*mat.VecDense{treatment, outcome[0], outcome[1]} {
			if score.Norm(2) > 1e-3 {
				t.Errorf("binary %v: a score is %v", binary, score.RawVector().Data)
			}
		}
	}
}

func TestAMissingLevelOrConstantColumnIsNoFailure(t *testing.T) {
	d := draw(200, 2)
	d.X = append(d.X, Covariate{Name: "constant", Values: slices.Repeat([]float64{7.1}, 200)}, Covariate{Name: "copy", Values: d.X[0].Values})
	for _, density := range []Density{Kernel, Normal, LocationScale} {
		for level := range 3 {
			w := resample(200, 3)
			for i := range w {
				if d.X[1].Values[i] == float64(level) && (d.Treated[i] || level == 2) {
					w[i] = 0
				}
			}
			_, f := mustFit(t, d, Options{Density: density}, w)
			for b := range f.Blocks(w) {
				if !sample.Finite(b.Quantiles(0)) || !sample.Finite(b.Quantiles(1)) || !sample.Finite(b.Score) || slices.Min(b.Propensity) < 0.01 {
					t.Errorf("%s without level %d gives values that are not usable", density, level)
				}
			}
		}
	}
}

func TestLocationScaleFindsSkewAndHeteroskedasticity(t *testing.T) {
	d, r := draw(40_000, 4), rand.New(rand.NewPCG(4, 4))
	quantile := func(x, z float64) float64 { return 0.3*x*x + math.Exp(0.3*x)*math.Exp(0.5*z) }
	for i, x := range d.X[0].Values {
		d.S[i] = quantile(x, r.NormFloat64())
	}
	m, f := mustFit(t, d, Options{}, nil)
	nodes, weights := m.Nodes()
	var errs, residuals, shape []float64
	for b := range f.Blocks(nil) {
		for i, row := range b.Rows {
			for _, j := range []int{19, 24, 29} {
				errs = append(errs, math.Abs(b.Quantiles(1)[i*len(nodes)+j]-quantile(d.X[0].Values[row], nodes[j])))
			}
			if b.Arm == 1 {
				residuals, shape = append(residuals, (b.S[i]-b.Location[1][i])/b.Scale[1][i]), b.Shape[1]
			}
		}
	}
	if m.Density() != LocationScale || stat.Mean(errs, nil) > 0.03 {
		t.Errorf("%s misses the quantiles by %v on average", m.Density(), stat.Mean(errs, nil))
	}
	if got, want := stat.PopVariance(shape, weights), stat.PopVariance(residuals, nil); math.Abs(got/want-1) > 1e-9 {
		t.Errorf("the law of the residuals has variance %v, and they have %v", got, want)
	}
}

func TestKernelQuantilesMatchTheDefinition(t *testing.T) {
	d, w := draw(150, 5), resample(150, 5)
	d.S[0], w[0] = 900, 1          // far from the grid's other points
	d.X[0].Values[1], w[1] = 30, 1 // far from every row of the other arm
	h := Bandwidths{S: 0.4, X: []float64{0.5, 0.3}}
	m, f := mustFit(t, d, Options{Selector: Fixed, Bandwidths: h}, w)
	cdf := func(s float64, row, arm int) float64 {
		var logs []float64
		for l := range d.S {
			e := math.Log(w[l]) - halfSquare((d.X[0].Values[l]-d.X[0].Values[row])/h.X[0])
			if d.X[1].Values[l] != d.X[1].Values[row] {
				e += math.Log(h.X[1])
			}
			if d.Treated[l] != (arm == 1) {
				e = math.Inf(-1)
			}
			logs = append(logs, e)
		}
		below, total, top := 0.0, 0.0, slices.Max(logs)
		for l, e := range logs {
			below, total = below+math.Exp(e-top)*distuv.UnitNormal.CDF((s-d.S[l])/h.S), total+math.Exp(e-top)
		}
		return distuv.UnitNormal.Quantile(min(below/total, 1))
	}
	nodes, _ := m.Nodes()
	for b := range f.Blocks(w) {
		for i, row := range b.Rows {
			if want := cdf(b.S[i], row, b.Arm); math.Abs(b.Score[i]-want) > 0.02 {
				t.Errorf("row %d: score %v, want %v", row, b.Score[i], want)
			}
			for k, q := range slices.Concat(b.Quantiles(0)[i*len(nodes):][:len(nodes)], b.Quantiles(1)[i*len(nodes):][:len(nodes)]) {
				if z := nodes[k%len(nodes)]; math.Abs(z) < 3.5 && math.Abs(cdf(q, row, k/len(nodes))-z) > 0.03 {
					t.Fatalf("row %d: the quantile for %v has the score %v", row, z, cdf(q, row, k/len(nodes)))
				}
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, spoil := range map[string]func(*Data, *Options){
		"complete separation: the covariates, above all x": func(d *Data, _ *Options) {
			for i, x := range d.X[0].Values {
				d.Treated[i] = x > 0
			}
		},
		"the treated arm has 0 rows": func(d *Data, _ *Options) { clear(d.Treated) },
		"Y has values that are not":  func(d *Data, _ *Options) { d.Y[3] = math.NaN() },
		"not one of its levels":      func(d *Data, _ *Options) { d.X[1].Values[0] = 3 },
		"does not vary":              func(d *Data, o *Options) { d.S, o.Density = d.X[0].Values, Normal },
		"out of scale for S":         func(_ *Data, o *Options) { o.Selector, o.Bandwidths = Fixed, Bandwidths{1e-9, []float64{1, 1}} },
		"Cluster[7] is -1": func(d *Data, _ *Options) {
			d.Cluster = make([]int32, len(d.S))
			d.Cluster[7] = -1
		},
		"unknown density": func(_ *Data, o *Options) { o.Density = "spline" },
	} {
		d, o := draw(100, 6), Options{}
		spoil(&d, &o)
		if _, err := New(d, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func ExampleNew() {
	model, err := New(draw(500, 1), Options{Density: Auto})
	if err != nil {
		panic(err)
	}
	fit, err := model.Fit(nil, nil)
	if err != nil {
		panic(err)
	}
	rows := 0
	for block := range fit.Blocks(nil) {
		rows += len(block.Rows)
	}
	fmt.Println(model.Density(), rows)
	// Output: kernel 500
}
