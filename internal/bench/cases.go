package main

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// workload is an analysis of the paper's second regime, or of a world.
type workload struct {
	name                   string
	rows, covariates, rhos int
	world, density, learn  string
	model, weight, link    string
	// bins asks for three, and curve for one along an axis.
	bins, binary bool
	curve        string
}

var cases = []workload{
	{name: "kernel", rows: 2000, covariates: 2, rhos: 10, density: "kernel"},
	{name: "one-rho", rows: 2000, covariates: 2, rhos: 1, density: "kernel"},
	{name: "nineteen-rho", rows: 2000, covariates: 2, rhos: 19, density: "kernel"},
	{name: "quadratic", rows: 2000, covariates: 2, rhos: 10, density: "kernel", model: "s1*s0 + s1^2 + s0^2"},
	{name: "spline", rows: 2000, covariates: 2, rhos: 10, density: "kernel", model: "ns(s1, 3) + ns(s0, 3)"},
	{name: "conditional", rows: 2000, covariates: 2, rhos: 10, density: "kernel", model: "s1*x1 + s0"},
	{name: "smooth-weight", rows: 2000, covariates: 2, rhos: 1, density: "kernel", weight: "exp(-(s1 - s0)^2/2)"},
	{name: "step-weight", rows: 2000, covariates: 2, rhos: 1, density: "kernel", weight: "s1 > s0"},
	{name: "log-link", rows: 2000, covariates: 2, rhos: 1, density: "kernel", link: "log"},
	{name: "logit-link", rows: 2000, covariates: 2, rhos: 1, density: "kernel", link: "logit"},
	{name: "kernel-25000", rows: 25_000, covariates: 2, rhos: 10, density: "kernel"},
	{name: "kernel-50000", rows: 50_000, covariates: 2, rhos: 10, density: "kernel"},
	{name: "rows-1e5", rows: 1e5, covariates: 5, rhos: 10, density: "location-scale"},
	{name: "rows-1e6", rows: 1e6, covariates: 5, rhos: 10, density: "location-scale"},
	{name: "binary-1e6", rows: 1e6, covariates: 5, rhos: 10, density: "location-scale", binary: true},
	{name: "rows-1e7", rows: 1e7, covariates: 5, rhos: 10, density: "location-scale"},
}

// costlyCases are also timed with ten values of ρ.
var costlyCases = []string{"smooth-weight", "step-weight", "log-link", "logit-link"}

// growthCases are series of default analyses: with little to learn, with much, and with more covariates.
var growthCases = [][]workload{
	{byDefault("linear", 1e5, 5), byDefault("linear", 1e6, 5), byDefault("linear", 1e7, 5)},
	{byDefault("confounded", 1e5, 5), byDefault("confounded", 1e6, 5), byDefault("confounded", 1e7, 5)},
	{byDefault("2", 1e5, 5), byDefault("2", 1e5, 50)},
}

func byDefault(world string, rows, covariates int) workload {
	return workload{name: fmt.Sprintf("%s-%dx%d", world, rows, covariates), world: world, rows: rows, covariates: covariates, rhos: 10, density: "auto"}
}

// The worlds and sizes at which learning is timed. Between them the worlds have nothing to
// learn, scores and a slope, and a curve in a linear score.
var (
	learnedWorlds = []string{"linear", "confounded", "risk-score"}
	learnedRows   = []int{2000, 10_000, 1e6}
)

// The ways in which each is analysed.
const (
	plain = "location-scale"
	once  = "on"
	each  = "each"
)

// Bins and curves are timed under the default, which takes the normal density here, and the kernel.
var (
	effectDensities = []string{"auto", "kernel"}
	effectCases     = []workload{{name: "plain"}, {name: "bins", bins: true}, {name: "bins-s1", bins: true, curve: "s1"}, {name: "bins-change", bins: true, curve: "change"}}
)

func worldCase(world string, rows int, way string) string {
	return fmt.Sprintf("%s-%d-%s", world, rows, way)
}

func init() {
	cases = append(cases, slices.Concat(growthCases...)...)
	for _, world := range learnedWorlds {
		for _, rows := range learnedRows {
			for _, way := range []string{plain, once, each} {
				w := workload{name: worldCase(world, rows, way), world: world, rows: rows, rhos: 10, density: "auto", learn: way}
				if way == plain {
					w.density, w.learn = way, ""
				}
				cases = append(cases, w)
			}
		}
	}
	for _, name := range costlyCases {
		w := find(name)
		w.name, w.rhos = name+"-ten", 10
		cases = append(cases, w)
	}
	for _, density := range effectDensities {
		for _, w := range effectCases {
			w.name, w.rows, w.covariates, w.rhos, w.density = density+"-"+w.name, 2000, 2, 10, density
			cases = append(cases, w)
		}
	}
}

// data draws the workload's rows. Covariates beyond its own add to S.
// Under a link the outcome is binary too.
func (w workload) data() *dataset.Set {
	regime, _ := study.Find(cmp.Or(w.world, "2"), 0.5) // it exists
	random := study.Source(1, 0)
	d := regime.Generate(w.rows, 0.5, random)
	for k := len(d.X); k < w.covariates; k++ {
		x := nuisance.Covariate{Name: fmt.Sprint("x", k+1), Values: make([]float64, w.rows)}
		for i := range x.Values {
			x.Values[i] = random.NormFloat64()
			d.S[i] += 0.2 * x.Values[i]
		}
		d.X = append(d.X, x)
	}
	for i := 0; (w.link != "" || w.binary) && i < w.rows; i++ {
		d.Y[i] = math.Floor(random.Float64() + 1/(1+math.Exp(1-d.Y[i]/2)))
	}
	return &dataset.Set{Data: d, Redundant: make([]bool, len(d.X))}
}

func (w workload) spec() *pb.Analysis {
	a := option.Defaults()
	a.Post, a.Density, a.Learn = "s", w.density, w.learn
	for k := range w.covariates {
		a.Covariates = append(a.Covariates, fmt.Sprint("x", k+1))
	}
	for k := range w.rhos {
		a.Rho = append(a.Rho, float64(9-k)/10)
	}
	a.Curve = w.curve
	if w.bins {
		a.ChangeBins = []float64{-0.5, 0.5}
	}
	if w.rhos == 1 {
		a.Rho[0] = 0.5
	}
	for field, value := range map[*string]string{&a.Model: w.model, &a.Weight: w.weight, &a.Link: w.link} {
		if value != "" {
			*field = value
		}
	}
	option.Settle(a)
	return a
}

// prepare fits the full sample, on one core.
func prepare(a *pb.Analysis, set *dataset.Set) (*analysis.Prepared, error) {
	settings, err := option.Parse(a)
	if err != nil {
		return nil, err
	}
	return analysis.Prepare(settings, set)
}

func (w workload) replicator() (func(index int) error, error) {
	return newReplicator(w.spec(), w.data())
}

// newReplicator returns a function that runs one whole replicate: the weights,
// every nuisance fit, and all the estimates.
func newReplicator(a *pb.Analysis, set *dataset.Set) (func(index int) error, error) {
	prepared, err := prepare(a, set)
	if err != nil {
		return nil, err
	}
	return replicatorOf(prepared)
}

func replicatorOf(prepared *analysis.Prepared) (func(index int) error, error) {
	all, err := prepared.Slice(0, len(prepared.Settings.Scenarios))
	if err != nil {
		return nil, err
	}
	r := all.NewReplicator()
	var values []float64
	return func(index int) (err error) {
		values, err = r.Run(values[:0], index)
		return err
	}, nil
}

func find(name string) workload {
	return cases[slices.IndexFunc(cases, func(w workload) bool { return w.name == name })]
}

// columns returns z, s, y and the covariates.
func (w workload) columns() [][]float64 {
	d := w.data()
	columns := [][]float64{make([]float64, w.rows), d.S, d.Y}
	for i, treated := range d.Treated {
		if treated {
			columns[0][i] = 1
		}
	}
	for _, x := range d.X {
		columns = append(columns, x.Values)
	}
	return columns
}

func (w workload) writeCSV(path string) error {
	text, columns := []byte("z,s,y,"+strings.Join(w.names(), ",")+"\n"), w.columns()
	for i := range w.rows {
		for _, column := range columns {
			text = append(strconv.AppendFloat(text, column[i], 'g', 7, 64), ',')
		}
		text[len(text)-1] = '\n'
	}
	return os.WriteFile(path, text, 0o600)
}

// submission returns the arguments of a whole job, whose file it writes unless that is there.
func (w workload) submission(dir string, reps, threads int) []string {
	path := filepath.Join(dir, fmt.Sprintf("%s-%d-%d-%t.csv", w.world, w.rows, w.covariates, w.binary))
	if _, err := os.Stat(path); err != nil {
		check(w.writeCSV(path))
	}
	return []string{
		"submit", "--data", path, "--treatment", "z", "--post", "s", "--outcome", "y", "--covariates", strings.Join(w.names(), ","), "--density", w.density,
		"--rho", "0:0.9:0.1", "--reps", fmt.Sprint(reps), "--threads", fmt.Sprint(threads), "--addr", "",
	}
}

// names returns those of the covariates, of which a world has five.
func (w workload) names() (names []string) {
	for k := range cmp.Or(w.covariates, 5) {
		names = append(names, fmt.Sprint("x", k+1))
	}
	return names
}
