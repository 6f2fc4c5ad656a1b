package nested

import (
	"iter"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// kinds lists the averages that the equations take. Each has Y for μ at a row's own values.
var kinds = [...]equation.Average{equation.Plug | equation.Infl, equation.Line, equation.Plug}

// summer adds the rows to the totals of all a program's sums.
type summer struct {
	*averages
	// totals is by the rows' arm and the kind, and then by scenario and sum. Of scenarios that are alike in an
	// average, only the first has any.
	totals [2][len(kinds)][]float64
	seen   [2]bool
}

func (s *summer) reset() {
	for own := range s.totals {
		for kind, totals := range s.totals[own] {
			s.totals[own][kind] = scratch.Resize(totals, len(s.levels)*len(s.sums))
			clear(s.totals[own][kind])
		}
	}
	s.seen = [2]bool{}
}

func (s *summer) add(b *nuisance.Block) {
	s.load(b)
	s.couple(b)
	s.seen[b.Arm] = true
	for scenario := range s.levels {
		for k := range s.products {
			product := &s.products[k]
			for kind, average := range kinds {
				if s.firstEqual(scenario, average, b.Arm, product) != scenario || (average == equation.Line && !s.needsLine(b.Arm, product)) {
					continue
				}
				values, totals := s.of(average, k, scenario), s.totals[b.Arm][kind][scenario*len(s.sums):]
				for _, sum := range product.sums {
					totals[sum] += simd.Dot(values, s.factors.at(0, s.sums[sum].factor))
				}
			}
		}
	}
}

// total returns a sum's part in an arm's equation. Under principal ignorability, and in the
// one form of the trait that this engine has, the response takes the same averages as the mass.
func (s *summer) total(sum, scenario int, estimator equation.Estimator, arm int) (total float64) {
	for own := range s.totals {
		average := equation.Ignorable[estimator][own][arm].Mass.Average
		if kind := slices.Index(kinds[:], average); kind >= 0 {
			total += s.totals[own][kind][s.firstEqual(scenario, average, own, &s.products[s.sums[sum].product])*len(s.sums)+sum]
		}
	}
	return total
}

// Engine solves one of a program's equations.
type Engine struct {
	engine.Correction
	*linearSystem
	summer *summer
	// means marks the engine that sums for the others too.
	means  bool
	system engine.System
	matrix []float64
	eta    [2][]float64
	// effects has, by scenario and arm, the effect of each sum on each of the model's coefficients.
	effects [][2][]float64
}

// New returns, for one goroutine, the engine of the means and then that of each model. The first
// must be given every block that the others are.
func New(p *Program) (engines []*Engine) {
	shared := &summer{averages: newAverages(p)}
	for k := range p.systems {
		q := p.systems[k].size
		engines = append(engines, &Engine{
			linearSystem: &p.systems[k], summer: shared, means: k == 0, matrix: make([]float64, q*q),
			eta: [2][]float64{make([]float64, q), make([]float64, q)}, effects: make([][2][]float64, 2*p.given),
		})
	}
	return engines
}

// Reset implements [engine.Engine].
func (e *Engine) Reset() {
	if e.means {
		e.summer.reset()
	}
}

// Add implements [engine.Engine].
func (e *Engine) Add(b *nuisance.Block) {
	if e.means {
		e.summer.add(b)
	}
}

// Finish implements [engine.Engine].
func (*Engine) Finish(iter.Seq[*nuisance.Block], bool) {}

// Solve implements [engine.Engine].
func (e *Engine) Solve(dst [2][]float64, scenario int, estimator equation.Estimator) error {
	ofMass, ofResponse := e.summer.sourcesOf(scenario)
	for arm, eta := range e.eta {
		if !e.summer.seen[arm] {
			return engine.ErrEmptyArm
		}
		if equation.MassArm(estimator, arm) == arm {
			clear(e.matrix)
			for _, at := range e.jacobian {
				e.matrix[at.a*e.size+at.b] += at.coefficient * e.summer.total(at.sum, ofMass, estimator, arm)
			}
			e.correct(scenario, len(e.eta), e.matrix)
			if err := e.system.Factor(e.matrix, e.size); err != nil {
				return err
			}
		}
		clear(eta)
		for _, at := range e.right {
			if at.b == arm {
				eta[at.a] += at.coefficient * e.summer.total(at.sum, ofResponse, estimator, arm)
			}
		}
		e.correct(scenario, arm, eta)
		if err := e.system.Solve(eta); err != nil {
			return err
		}
		simd.MatVec(dst[arm], e.raw, eta)
		simd.Axpy(dst[arm], 1, e.offsets[arm], dst[arm])
	}
	return nil
}

// correct takes an arm's response, or as the part after those the mass.
func (e *Engine) correct(scenario, part int, sums []float64) {
	if scenario >= e.summer.given {
		e.Correct(engine.Part{Scenario: scenario, Number: part}, sums)
	}
}

// Linearise implements [engine.Engine].
func (e *Engine) Linearise(scenario int) engine.Conditioning {
	sensitivity, sums := e.system.Sensitivity(e.raw), len(e.summer.sums)
	for arm, eta := range e.eta {
		effects := make([]float64, sums*e.size)
		add := func(sum, line int, multiple float64) {
			for a := range e.size {
				effects[sum*e.size+a] += multiple * sensitivity[a*e.size+line]
			}
		}
		for _, at := range e.right {
			if at.b == arm {
				add(at.sum, at.a, at.coefficient)
			}
		}
		for _, at := range e.jacobian {
			add(at.sum, at.a, -at.coefficient*eta[at.b])
			if at.a != at.b {
				add(at.sum, at.b, -at.coefficient*eta[at.a])
			}
		}
		e.effects[scenario][arm] = effects
	}
	return e.system.Conditioning()
}

// Mass implements [engine.Projector].
func (e *Engine) Mass(int) (lower, raw []float64) { return e.matrix, e.raw }

type influencer struct {
	*Engine
	averages *averages
	used     []int // the equation's sums, those of its mass first
	masses   int
	values   batchMatrix
	weights  []float64
}

// NewInfluencer implements [engine.Engine].
func (e *Engine) NewInfluencer() engine.Influencer {
	f := &influencer{Engine: e, averages: newAverages(e.summer.Program)}
	for _, at := range e.jacobian {
		placeOfEqual(&f.used, at.sum)
	}
	f.masses = len(f.used)
	for _, at := range e.right {
		placeOfEqual(&f.used, at.sum)
	}
	f.weights = make([]float64, len(f.used))
	return f
}

func (f *influencer) Influence(dst [2][]float64, b *nuisance.Block, scenario int) {
	a, n := f.averages, len(b.Rows)
	if scenario == 0 {
		a.load(b)
		if !f.means {
			a.couple(b)
		}
		f.values.resize(1, len(f.used), n)
	}
	ofMass, ofResponse := a.sourcesOf(scenario)
	for k, sum := range f.used {
		source := ofMass
		if k >= f.masses {
			source = ofResponse
		}
		simd.Mul(f.values.at(0, k), a.of(equation.Ignorable[equation.EIF][b.Arm][0].Mass.Average, a.sums[sum].product, source), a.factors.at(0, a.sums[sum].factor))
	}
	for arm, effects := range f.effects[scenario] {
		for term := range f.size {
			for k, sum := range f.used {
				f.weights[k] = effects[sum*f.size+term]
			}
			simd.Combine(dst[arm][term*n:][:n], 0, f.weights, f.values.columns, 0)
		}
	}
}
