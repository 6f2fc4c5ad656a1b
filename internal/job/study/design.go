package study

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// Design is a study as it is really run: with weights, gaps or censoring. Its file has the
// columns z, s, y, x1 and x2, and then any of its own.
type Design struct {
	Name string
	// Flags are those that its analysis needs, beside the five columns.
	Flags string
	own   []string
	// shape, if not nil, changes a person's potential values and means.
	shape func(p *Person)
	// more, if not nil, does so after shape, with further draws. It reports whether the person belongs to the population
	// that the analysis describes; the others are only in the file.
	more func(p *Person, random *rand.Rand) bool
	// observe, if not nil, changes a person's record, and adds the design's own columns.
	observe func(p *Person, record []float64, random *rand.Rand) []float64
	// sample, if not nil, takes the place of drawing n people independently.
	sample func(d *Design, n int, rho float64, random *rand.Rand) [][]float64
}

// Person is a member of a design's population. Pairs are by arm.
type Person struct {
	x1, x2, rho, propensity float64
	noise                   noise
	// S has the potential values, and Mean the mean outcomes given them and the covariates.
	// Where the outcome is a time, that is the risk by Horizon, and Time has the restricted mean, or the
	// time lost if events compete. T has those of any second variable.
	S, T, Mean, Time [2]float64
	// These are the hazards of the event and of a competing one.
	hazard, competing [2]float64
	// early, unless it is 0, is the time of an event that comes before S is measured.
	early float64
}

// Horizon is the time by which the designs count events.
const Horizon = 12

// The places in a record.
const (
	atZ = iota
	atS
	atY
)

var designs = append([]Design{
	{Name: "dose", shape: func(p *Person) {
		p.propensity, p.S = 0.5, [2]float64{0, min(max(1.2+0.7*p.x1+0.8*p.noise[1], 0), 3)}
		p.Mean = [2]float64{p.x1 + p.x2/2, p.x1 + p.x2/2 + p.S[1]/2}
	}},
	{Name: "survey", Flags: "--sampling-weights w --cluster-by psu --stratify-by stratum", own: []string{"w", "psu", "stratum"}, sample: sampleSurvey},
	{Name: "dropout", Flags: "--missing weight", observe: dropOut},
	{Name: "lost", Flags: "--missing weight", observe: func(p *Person, r []float64, random *rand.Rand) []float64 {
		return hide(r, random, expit(-1.2+0.7*p.x1-0.3*r[atZ]+0.2*min(p.x2*p.x2, 4)), atS, atY)
	}},
	{Name: "two-phase", Flags: "--missing weight", observe: func(_ *Person, r []float64, random *rand.Rand) []float64 {
		return hide(r, random, expit(0.2-0.4*r[atY]), atS)
	}},
	{Name: "patchy", Flags: "--missing weight", shape: func(p *Person) { p.propensity = 0.5 }, observe: func(p *Person, r []float64, random *rand.Rand) []float64 {
		// Each gap has its odds against a complete row.
		noS, noY := math.Exp(-2+0.25*r[atY]), math.Exp(-2+0.5*r[atZ]*r[atS])
		if u := random.Float64() * (1 + noS + noY); u < noS {
			r[atS] = math.NaN()
		} else if u < noS+noY {
			r[atY] = math.NaN()
		}
		return hide(hide(r, random, expit(-2+r[atZ]*p.x1/2), atS, atY), random, 0.1, atY+2)
	}},
	{Name: "imputed", Flags: "--imputation .imp --id .id", own: []string{".imp", ".id"}, observe: dropOut, sample: sampleStack},
	{Name: "survival", Flags: "--status event --horizon 12", own: []string{"event"}, observe: follow, shape: func(p *Person) {
		p.setHazards(-3+0.4*p.x1+0.2*p.S[0], -3+0.4*p.x1-0.6*p.S[1])
	}},
	{Name: "vaccine", Flags: "--status event --horizon 12", own: []string{"event"}, observe: follow, shape: func(p *Person) {
		p.propensity, p.S = 0.5, [2]float64{0, 2 - 0.3*p.x1 + 0.6*p.noise[1]}
		p.setHazards(-3.4+0.3*p.x1+0.4*p.x2, -2.7+0.3*p.x1+0.4*p.x2-0.8*p.S[1])
	}},
	{Name: "blocks", Flags: "--propensity p", own: []string{"p"}, observe: func(p *Person, r []float64, _ *rand.Rand) []float64 { return append(r, p.propensity) }, shape: func(p *Person) {
		p.propensity = 0.25 + 0.5*indicator(math.Abs(p.x1) > 0.7)
		p.Mean = [2]float64{p.Mean[0] + math.Abs(p.x1), p.Mean[1] + math.Abs(p.x1)}
	}},
	{Name: "tilted", Flags: "--gamma-scale additive --gamma1 0.5", shape: func(p *Person) { p.Mean[1] += 0.5 * (p.noise[0] - p.rho*p.noise[1]) }},
}, timedDesigns...)

// DesignNames lists the designs.
func DesignNames() string {
	var names []string
	for _, d := range designs {
		names = append(names, d.Name)
	}
	return strings.Join(names, ", ")
}

// FindDesign returns a design by name.
func FindDesign(name string) (*Design, error) {
	i := slices.IndexFunc(designs, func(d Design) bool { return d.Name == name })
	if i < 0 {
		return nil, fmt.Errorf("unknown design %q: choose %s", name, DesignNames())
	}
	return &designs[i], nil
}

// Columns names the values of a record.
func (d *Design) Columns() []string { return append([]string{"z", "s", "y", "x1", "x2"}, d.own...) }

// Draw returns a member of the population.
func (d *Design) Draw(rho float64, random *rand.Rand) *Person {
	for {
		if p, belongs := d.anyone(rho, random); belongs {
			return p
		}
	}
}

func (d *Design) anyone(rho float64, random *rand.Rand) (p *Person, belongs bool) {
	p = d.person(random.NormFloat64(), random.NormFloat64(), rho, drawNoise(random, rho))
	return p, d.more == nil || d.more(p, random)
}

func (d *Design) person(x1, x2, rho float64, e noise) *Person {
	p := &Person{x1: x1, x2: x2, rho: rho, noise: e, propensity: expit(0.4*x1 - 0.3*x2), S: [2]float64{0.6*x1 + 0.8*e[0], 0.5 + 0.4*x1 + x2/2 + 0.8*e[1]}}
	p.Mean = [2]float64{x1 + p.S[0]/2, 0.5 + 1.5*x1 + p.S[1]}
	if d.shape != nil {
		d.shape(p)
	}
	return p
}

func (d *Design) record(p *Person, random *rand.Rand) []float64 {
	arm := 0
	if random.Float64() < p.propensity {
		arm = 1
	}
	r := []float64{float64(arm), p.S[arm], p.Mean[arm] + p.noise[2], p.x1, p.x2}
	if d.observe != nil {
		return d.observe(p, r, random)
	}
	return r
}

// Sample returns the records of about n people. A missing value is NaN.
func (d *Design) Sample(n int, rho float64, random *rand.Rand) [][]float64 {
	if d.sample != nil {
		return d.sample(d, n, rho, random)
	}
	return d.independent(n, rho, random)
}

func (d *Design) independent(n int, rho float64, random *rand.Rand) [][]float64 {
	records := make([][]float64, n)
	for i := range records {
		p, _ := d.anyone(rho, random)
		records[i] = d.record(p, random)
	}
	return records
}

// hide makes some values of a record missing together, with some probability.
func hide(record []float64, random *rand.Rand, probability float64, places ...int) []float64 {
	if random.Float64() < probability {
		for _, at := range places {
			record[at] = math.NaN()
		}
	}
	return record
}

// dropOut loses the outcomes of treated people with a high S, and of controls with a low one.
func dropOut(_ *Person, r []float64, random *rand.Rand) []float64 {
	return hide(r, random, expit(-1.2+(1.4*r[atZ]-0.7)*r[atS]), atY)
}

// setHazards takes the logarithm of each arm's constant hazard.
func (p *Person) setHazards(control, treated float64) {
	for arm, logarithm := range [2]float64{control, treated} {
		p.hazard[arm] = math.Exp(logarithm)
		p.Mean[arm] = -math.Expm1(-p.hazard[arm] * Horizon)
		p.Time[arm] = p.Mean[arm] / p.hazard[arm]
	}
}

// follow makes the outcome a time, whose censoring depends on S and x1. Follow-up ends at 18.
func follow(p *Person, r []float64, random *rand.Rand) []float64 {
	event, leaves := random.ExpFloat64()/p.hazard[int(r[atZ])], min(random.ExpFloat64()/math.Exp(-2.9+0.25*p.x1+0.15*r[atS]-0.3*r[atZ]), 1.5*Horizon)
	r[atY] = min(event, leaves)
	return append(r, indicator(event <= leaves))
}
