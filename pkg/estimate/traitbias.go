package estimate

import (
	"math/rand/v2"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
)

// The two arms' models are fitted apart, so their noise looks like a change in S that goes with a change in
// Y: a trace of the very finding that a trait share of 1 removes. It is of the order of the models' degrees
// of freedom over the rows, and is then divided by the variance of s1 − s0. With twenty covariates, or with the
// kernel, that is several standard errors. So it is taken from the sums, as a jackknife would.
//
// With weights 1 ± ε, the sign being drawn for each unit, the second difference of a sum is ε² times that bias.
// The first order cancels, so few draws are needed. No such method sees the part from rows that a model fits
// almost exactly, as the kernel does in the tails; and with outliers it is noisy. So the correction has an error too.
const (
	// biasDoubt is that error, as a share of the correction. In coin tosses the kernel left 0.6 of its
	// correction. It is also enough that a correction which one outlier drives makes no finding by itself.
	biasDoubt = 0.75
	// biasStep is ε. A small one would magnify the steps of the engines' tables.
	biasStep = 0.9
	// The rest are heuristic. The draws add about 1/biasDraws to the variance of what is second order in
	// an estimate, which is little in a large study.
	biasDraws = 8
	// biasRows bounds the rows times the draws, but for the first.
	biasRows = 100_000
)

// traitBiases returns the bias of each task's sums.
func (p *Plan) traitBiases() []engine.Sums {
	r, data := p.NewReplicator(), p.problem.Nuisance.Data()
	seconds := make([]secondDifferences, len(r.tasks))
	centre := r.traitSums(nil)
	random, signs := rand.New(rand.NewPCG(1, 0xb1a5)), scratch.Column[float64](data.Units())
	weights := scratch.Column[float64](len(data.S))
	for range min(max(biasRows/len(weights), 1), p.biasDraws) {
		for _, unit := range p.problem.Nuisance.Units() {
			signs[unit] = float64(2*random.IntN(2) - 1)
		}
		for row := range weights {
			weights[row] = 1 + biasStep*signs[data.Unit(row)]
		}
		up := r.traitSums(weights)
		simd.Affine(weights, -1, weights, 2)
		down := r.traitSums(weights)
		if centre == nil || up == nil || down == nil {
			continue
		}
		for k := range seconds {
			seconds[k].add(up[k], centre[k], down[k])
		}
	}
	biases := make([]engine.Sums, len(seconds))
	for k := range seconds {
		biases[k] = seconds[k].bias()
	}
	return biases
}

// secondDifferences sums those of one task over the draws.
type secondDifferences struct {
	sums  engine.Sums
	draws map[engine.Part]float64
}

// add passes over a scenario whose engine gave up before it had all of its sums.
func (d *secondDifferences) add(up, centre, down engine.Sums) {
	if d.sums == nil {
		d.sums, d.draws = engine.Sums{}, map[engine.Part]float64{}
	}
	broken := map[int]bool{}
	for part := range centre {
		if up[part] == nil || down[part] == nil {
			broken[part.Scenario] = true
		}
	}
	for part := range centre {
		if !broken[part.Scenario] {
			d.sums.Add(part, 1, up[part])
			d.sums.Add(part, 1, down[part])
			d.sums.Add(part, -2, centre[part])
			d.draws[part]++
		}
	}
}

// bias turns the sums into it.
func (d *secondDifferences) bias() engine.Sums {
	for part, values := range d.sums {
		simd.Affine(values, 1/(2*biasStep*biasStep*d.draws[part]), values, 0)
	}
	return d.sums
}

// traitSums returns those of each task, without learning the models again; or nil if they cannot be had.
func (r *Replicator) traitSums(weights []float64) []engine.Sums {
	r.weights = weights
	if r.refit(r.plan.problem.Nuisance) != nil {
		return nil
	}
	sums := make([]engine.Sums, len(r.tasks))
	var needed []*task
	for k, t := range r.tasks {
		sums[k] = engine.Sums{}
		if t.trait.results != nil {
			t.Corrector().Seen = sums[k]
		}
		if t.trait.results != nil || r.together {
			needed = append(needed, t)
		}
	}
	r.sum(needed, nil, false)
	for _, t := range needed {
		for s := 0; t.trait.results != nil && s < len(t.results); s++ {
			_ = t.solveAtFullTrait(s) // the sums are seen first, and a scenario that fails must not move another
		}
	}
	return sums
}

// setCorrections gives the tasks their biases under the current weights. A row's own part in a sum grows
// as the square of its weight, and each resample draws the correction's own error.
func (r *Replicator) setCorrections() {
	if len(r.plan.analysis.Traits) == 0 {
		return
	}
	multiple := 1 - r.doubt
	if r.kept != nil {
		multiple *= simd.Sum(r.kept) / float64(len(r.kept))
	} else if r.weights != nil {
		multiple = simd.Dot(r.weights, r.weights)/simd.Sum(r.weights) + biasDoubt*normalDraw(r.weights)
	}
	for k, bias := range r.plan.biases() {
		c := r.tasks[k].Corrector()
		c.Bias, c.Multiple = bias, multiple
	}
}

// normalDraw returns a standard normal number that only the weights decide, and not their last bits.
func normalDraw(weights []float64) float64 {
	const most, prime = 4096, 0x100000001b3
	seed := uint64(0)
	for row, step := 0, 1+len(weights)/most; row < len(weights); row += step {
		seed = (seed + uint64(1+1024*weights[row])) * prime
	}
	return rand.New(rand.NewPCG(seed, 0xb1a5)).NormFloat64()
}

// addDoubt adds the correction's own error to the covariances at each trait share.
func (r *Replicator) addDoubt() error {
	less := r.plan.NewReplicator()
	less.kept, less.doubt = r.kept, biasDoubt
	if err := less.run(nil, false); err != nil {
		return err
	}
	for k, t := range r.tasks {
		for share, results := range t.trait.results {
			for scenario := range results {
				for _, target := range t.trait.targets {
					c, move := &results[scenario], less.tasks[k].trait.results[share][scenario].Values[EIF][target]
					simd.Axpy(move, -1, c.Values[EIF][target], move)
					for a, v := range move {
						row := c.Covariance[target][a*len(move):][:len(move)]
						simd.Axpy(row, v, move, row)
					}
				}
			}
		}
	}
	return nil
}
