package study

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/pkg/nuisance"
)

// person is one member of a world. Y₀ has the mean base + s0/2, and Y₁ the mean
// ½ + 1.5·base + slope·s1 + curvature·(s1 − ½)².
type person struct {
	x1, x2, x3, x4 float64 // standard normal
	g              float64 // 0 or 1
	e0, e1         float64 // the normal scores of s0 and s1

	propensity, s0, s1     float64
	base, slope, curvature float64
}

// world is a study less tidy than the paper's: a change to the world "linear".
type world func(*person)

func expit(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

var worlds = []Regime{
	{"linear", world(func(*person) {})},
	{"shared", world(func(p *person) { p.propensity, p.s0, p.s1 = 0.5, p.x1/2+p.e0, 1+p.x1/2+p.e1 })},
	{"tight", world(func(p *person) { p.propensity, p.s0, p.s1 = 0.5, 0.7*p.x1+p.e0, 0.6+0.7*p.x1+p.x2/4+0.85*p.e1 })},
	{"products", world(func(p *person) {
		both := 0.6 * p.x1 * p.x2
		p.s0, p.s1 = p.x1/2+both+0.7*p.e0, 0.5+0.4*p.x3+both+p.g*p.x1/2+0.7*p.e1
	})},
	{"by-factor", world(func(p *person) {
		both := p.g * p.x1
		p.propensity, p.base, p.s0, p.s1 = 0.5, p.x1+2*both, both+p.e0, 1+both+p.e1
	})},
	{"faint", world(func(p *person) {
		mean := p.x1 + 0.14*p.x1*p.x2
		p.propensity, p.base, p.s0, p.s1 = 0.5, 2*p.x1+p.x1*p.x2, mean+p.e0, 1+mean+p.e1
	})},
	{"curved", world(func(p *person) {
		p.propensity, p.base = expit(0.4*min(p.x1*p.x1, 6)+0.3*p.x2-0.4), p.x1*p.x1/2+p.x2
	})},
	{"confounded", world(func(p *person) {
		twist, kink := math.Tanh(p.x1*p.x2), math.Abs(p.x3)
		p.propensity, p.base, p.slope = expit(twist+0.4*kink-0.3), p.x1+1.5*twist+kink, 1+math.Tanh(p.x4)/2
	})},
	{"arch", world(func(p *person) { p.propensity, p.curvature = 0.5, -0.5 })},
	{"compliance", world(func(p *person) {
		dose := func(share float64) float64 { return 3 * min(max(share, 0), 1) }
		p.s0, p.s1 = dose(0.8+0.35*p.x1+0.3*p.e0), dose(0.55+0.35*p.x1-0.2*p.x2+0.4*p.e1)
	})},
	{"income", world(func(p *person) { p.s0, p.s1 = p.income(p.e0, 0), p.income(p.e1, 0.6) })},
	{"bimodal", world(func(p *person) { p.s0, p.s1 = p.twoModes(p.e0, -0.3), p.twoModes(p.e1, 0.5) })},
	{"counts", world(func(p *person) {
		p.s0, p.s1 = negativeBinomial(p.e0, math.Exp(0.2+0.6*p.x1)), negativeBinomial(p.e1, math.Exp(0.5+p.x1/2+0.3*p.x2))
	})},
}

// within returns the normal score of a rank's place between two others.
func within(rank, from, to float64) float64 {
	return distuv.UnitNormal.Quantile(min(max((rank-from)/(to-from), 1e-12), 1-1e-12))
}

// income is 0 for the lowest ranks, and log-normal above them.
func (p *person) income(score, gain float64) float64 {
	rank, none := distuv.UnitNormal.CDF(score), expit(p.g/2-1-1.2*p.x1-gain)
	if rank <= none {
		return 0
	}
	return math.Exp(0.2*p.x1 + 0.3*p.x2 + 0.3*gain + 0.6*within(rank, none, 1))
}

func (p *person) twoModes(score, gain float64) float64 {
	rank, lower := distuv.UnitNormal.CDF(score), expit(-1.5*p.x1-gain)
	if rank < lower {
		return 0.2*p.x2 + 0.3*within(rank, 0, lower)
	}
	return 3 + 0.2*p.x2 + 0.3*within(rank, lower, 1)
}

// negativeBinomial returns the quantile, at a normal score, of the law of size 3 with this mean.
func negativeBinomial(score, mean float64) (count float64) {
	const size = 3
	rank, more := min(distuv.UnitNormal.CDF(score), 1-1e-12), mean/(size+mean)
	for mass := (1 - more) * (1 - more) * (1 - more); rank > mass && mass > 0; count++ {
		rank -= mass
		mass *= more * (count + size) / (count + 1)
	}
	return count
}

// draw returns a person, and the error of their outcome.
func (w world) draw(p *person, random *rand.Rand, rho float64) (noise float64) {
	*p = person{x1: random.NormFloat64(), x2: random.NormFloat64(), x3: random.NormFloat64(), x4: random.NormFloat64(), slope: 1}
	if random.NormFloat64() > 0.3 {
		p.g = 1
	}
	e := drawNoise(random, rho)
	p.e0, p.e1 = e[0], e[1]
	p.propensity, p.base = expit(0.4*p.x1-0.3*p.x2), p.x1+p.x2/2
	p.s0, p.s1 = 0.6*p.x1+0.8*p.e0, 0.5+0.4*p.x1+p.x3/2+0.8*p.e1
	w(p)
	return e[2]
}

func (p *person) means() (m1, m0 float64) {
	return 0.5 + 1.5*p.base + p.slope*p.s1 + p.curvature*(p.s1-0.5)*(p.s1-0.5), p.base + p.s0/2
}

func (w world) Generate(n int, rho float64, random *rand.Rand) nuisance.Data {
	d := nuisance.Data{Treated: make([]bool, n), S: make([]float64, n), Y: make([]float64, n)}
	for _, name := range []string{"x1", "x2", "x3", "x4", "g"} {
		d.X = append(d.X, nuisance.Covariate{Name: name, Values: make([]float64, n)})
	}
	d.X[4].Levels = []string{"a", "b"}
	var p person
	for i := range n {
		noise := w.draw(&p, random, rho)
		m1, m0 := p.means()
		d.Treated[i], d.S[i], d.Y[i] = random.Float64() < p.propensity, p.s0, m0+noise
		if d.Treated[i] {
			d.S[i], d.Y[i] = p.s1, m1+noise
		}
		for k, v := range [...]float64{p.x1, p.x2, p.x3, p.x4, p.g} {
			d.X[k].Values[i] = v
		}
	}
	return d
}

func (w world) Truth(rho float64) [3][3]float64 {
	var p person
	return withEffect(project(func(random *rand.Rand) (s1, s0, m1, m0 float64) {
		w.draw(&p, random, rho)
		m1, m0 = p.means()
		return p.s1, p.s0, m1, m0
	}))
}
