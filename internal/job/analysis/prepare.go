package analysis

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/input/formula"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Prepared is an analysis with its formulas compiled and its nuisance models
// fitted to the full sample. It is safe for concurrent use.
type Prepared struct {
	spec     *pb.Analysis
	set      *dataset.Set
	nuisance *nuisance.Model
	analysis estimate.Analysis
	sampler  *bootstrap.Sampler
	// sorted holds each arm's values of S in order.
	sorted [2][]float64
	// kernelColumns names the kernel's variables, S first.
	kernelColumns []string
	notes         []string
	head, body    []slot
}

func compile(a *pb.Analysis, set *dataset.Set) (p *Prepared, options nuisance.Options, err error) {
	if err := Check(a); err != nil {
		return nil, options, err
	}
	p = &Prepared{spec: a, set: set}
	if options, err = p.nuisanceOptions(); err == nil {
		p.analysis.Models, err = p.models(set.Data, true)
	}
	return p, options, err
}

// CheckAgainst finds the faults of a spec that need the data but no fit.
func CheckAgainst(a *pb.Analysis, set *dataset.Set) error {
	_, _, err := compile(a, set)
	return err
}

// Prepare fails only for faults of the spec or the data.
func Prepare(a *pb.Analysis, set *dataset.Set) (*Prepared, error) {
	p, options, err := compile(a, set)
	if err != nil {
		return nil, err
	}
	design := bootstrap.Design{Rows: len(set.S), Cluster: set.Cluster, Stratum: set.Stratum, Scheme: bootstrap.Scheme(a.Resample)}
	if p.sampler, err = bootstrap.NewSampler(design, a.Seed); err != nil {
		return nil, err
	}
	if p.nuisance, err = nuisance.New(set.Informative(), options); err != nil {
		return nil, err
	}
	for _, s := range Scenarios(a) {
		c, _ := copula.New(copula.Family(a.Copula), s.Rho) // Check has tried it
		p.analysis.Scenarios = append(p.analysis.Scenarios, estimate.Scenario{Copula: c, Gamma1: s.Gamma1, Gamma0: s.Gamma0})
	}
	if a.Folds > 1 {
		p.analysis.Folds = p.folds(int(a.Folds))
	}
	for i, s := range set.S {
		p.sorted[p.arm(i)] = append(p.sorted[p.arm(i)], s)
	}
	slices.Sort(p.sorted[0])
	slices.Sort(p.sorted[1])
	if a.Surface > 0 {
		p.analysis.Grid = p.grid(int(a.Surface))
	}
	return p, p.setSlots()
}

func (p *Prepared) arm(row int) int {
	if p.set.Treated[row] {
		return 1
	}
	return 0
}

func (p *Prepared) quantile(arm int, share float64) float64 {
	return p.sorted[arm][int(math.Round(share*float64(len(p.sorted[arm])-1)))]
}

func (p *Prepared) nuisanceOptions() (nuisance.Options, error) {
	a := p.spec
	o := nuisance.Options{Propensity: a.Propensity, Trim: a.Trim, Density: nuisance.Density(a.Density), Selector: nuisance.Selector(a.Bandwidth)}
	for k, design := range []**nuisance.Design{&o.TreatmentModel, &o.OutcomeModel, &o.DensityModel} {
		f, post := formulas(a)[nuisanceModels+k], ""
		if f.source == "" {
			continue
		}
		if design == &o.OutcomeModel {
			post = a.Post
		}
		var err error
		if *design, err = formula.Design(f.source, p.set.Data, post); err != nil {
			return o, f.blame(err)
		}
	}
	p.kernelColumns = []string{a.Post}
	if o.DensityModel != nil {
		for _, t := range o.DensityModel.Terms {
			p.kernelColumns = append(p.kernelColumns, t.Name)
		}
	} else {
		for _, x := range p.set.Informative().X {
			p.kernelColumns = append(p.kernelColumns, x.Name)
		}
	}
	if !strings.Contains(a.Bandwidth, "=") {
		return o, nil
	}
	h, err := p.fixedBandwidths()
	if err == nil {
		o.Selector, o.Bandwidths = nuisance.Fixed, nuisance.Bandwidths{S: h[0], X: h[1:]}
	}
	return o, err
}

func (p *Prepared) fixedBandwidths() ([]float64, error) {
	given, err := assignments("bandwidth", p.spec.Bandwidth)
	if err != nil {
		return nil, err
	}
	h := slices.Repeat([]float64{math.NaN()}, len(p.kernelColumns))
	for _, g := range given {
		d := slices.Index(p.kernelColumns, g.name)
		switch {
		case d >= 0:
		case slices.Contains(p.spec.Covariates, g.name): // a redundant one
			continue
		case g.name == "s":
			d = 0
		default:
			return nil, fmt.Errorf("--bandwidth names %s, which is not in the kernel%s", spelling.Quote(g.name), spelling.Hint(g.name, p.kernelColumns))
		}
		if h[d], err = g.number("bandwidth"); err != nil {
			return nil, err
		}
		if h[d] < 0 || (d == 0 && h[d] == 0) {
			return nil, fmt.Errorf("--bandwidth: the value of %s must be positive", spelling.Quote(g.name))
		}
	}
	if d := slices.IndexFunc(h, math.IsNaN); d >= 0 {
		return nil, fmt.Errorf("--bandwidth gives none for %s; it needs one for each of %s", spelling.Quote(p.kernelColumns[d]), spelling.List(p.kernelColumns))
	}
	return h, nil
}

// models compiles each target's working model, and its weight if asked.
// Targets whose models are spelt alike share one.
func (p *Prepared) models(data nuisance.Data, weighted bool) (models [3]*estimate.Model, err error) {
	type spelt struct{ model, weight, link string }
	var seen [3]spelt
	all := formulas(p.spec)
	for t := range models {
		model, weight := all[sharedModel+1+t].or(all[sharedModel]), all[sharedWeight+1+t].or(all[sharedWeight])
		seen[t] = spelt{model.source, weight.source, p.spec.Link}
		if estimate.Target(t) == estimate.Effect {
			seen[t].link = string(estimate.Identity)
		}
		if first := slices.Index(seen[:], seen[t]); first < t {
			models[t] = models[first]
			continue
		}
		m := &estimate.Model{Link: estimate.Link(seen[t].link)}
		var notes []string
		var weightErr error
		m.Terms, notes, err = formula.Terms(model.source, data)
		if weighted {
			m.Weight, weightErr = formula.Weight(weight.source, data)
		}
		if err := cmp.Or(model.blame(err), weight.blame(weightErr)); err != nil {
			return models, err
		}
		for _, note := range notes {
			if !slices.Contains(p.notes, note) {
				p.notes = append(p.notes, note)
			}
		}
		models[t] = m
	}
	return models, nil
}

// folds deals the rows, or the clusters, into folds at random, each arm evenly.
// A resample is a set of weights, so all copies of a row share its fold.
func (p *Prepared) folds(count int) []uint8 {
	const unset = math.MaxUint8
	n := len(p.set.S)
	folds, ofUnit := make([]uint8, n), slices.Repeat([]uint8{unset}, n)
	unit := func(row int) int {
		if p.set.Cluster != nil {
			return int(p.set.Cluster[row])
		}
		return row
	}
	var dealt [2]int
	for _, row := range rand.New(rand.NewPCG(p.spec.Seed, 0xf01d)).Perm(n) {
		if ofUnit[unit(row)] == unset {
			ofUnit[unit(row)] = uint8(dealt[p.arm(row)] % count)
			dealt[p.arm(row)]++
		}
		folds[row] = ofUnit[unit(row)]
	}
	return folds
}

// Replicator runs replicates for a slice of the scenarios. It is not safe for
// concurrent use.
type Replicator struct {
	prepared   *Prepared
	replicator *estimate.Replicator
	withHead   bool
	weights    []float64
}

// Slice is some of the scenarios, made ready. It is safe for
// concurrent use.
type Slice struct {
	prepared *Prepared
	plan     *estimate.Plan
	withHead bool
}

// Slice prepares the scenarios from low up to high.
func (p *Prepared) Slice(low, high int) (*Slice, error) {
	a := p.analysis
	a.Scenarios = a.Scenarios[low:high]
	plan, err := estimate.NewPlan(p.nuisance, a)
	return &Slice{p, plan, low == 0}, err
}

// NewReplicator returns a replicator for the slice.
func (s *Slice) NewReplicator() *Replicator {
	return &Replicator{prepared: s.prepared, replicator: s.plan.NewReplicator(), withHead: s.withHead}
}

// Run appends a replicate's part of the vector to dst. An error is the reason
// why the replicate has no value.
func (r *Replicator) Run(dst []float64, index int) ([]float64, error) {
	r.weights = r.prepared.sampler.Weights(r.weights, index)
	result, err := r.replicator.Replicate(r.weights)
	if err != nil {
		return dst, err
	}
	r.prepared.visit(result, r.withHead, func(s *slot, scenario int) { dst = append(dst, s.value(result, scenario)) })
	return dst, nil
}
