package estimate

import (
	"iter"
	"slices"

	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// The ways in which rows are put together.
const (
	byGroup = iota
	byCluster
	byStratum
	ways
)

// outerProducts sums φφᵀ over rows, or over clusters.
type outerProducts struct {
	q     int
	lower []float64
	// sums has those of φ in each way, by coefficient and then bin.
	sums    [ways][]float64
	columns [][]float64
}

// add takes influences stored by coefficient and then row.
func (o *outerProducts) add(values []float64) {
	n := len(values) / o.q
	o.columns = o.columns[:0]
	for a := range o.q {
		o.columns = append(o.columns, values[a*n:][:n])
	}
	simd.Gram(o.lower, o.columns, o.columns)
}

func (o *outerProducts) finish(s *strata) {
	o.add(o.sums[byCluster])
	if s != nil {
		s.center(o)
	}
	for a := range o.q {
		for b := range a {
			o.lower[b*o.q+a] = o.lower[a*o.q+b]
		}
	}
}

// binning numbers the bins that a part's rows fall in, as they come.
type binning struct {
	numbers map[int]int
	bins    []int // by number
	ofRow   []int // the numbers of a block's rows
}

func (b *binning) set(rows []int, bin func(row int) int) {
	b.ofRow = b.ofRow[:0]
	for _, row := range rows {
		key := bin(row)
		number, known := b.numbers[key]
		if !known {
			number, b.bins = len(b.bins), append(b.bins, key)
			b.numbers[key] = number
		}
		b.ofRow = append(b.ofRow, number)
	}
}

// partialSums is one goroutine's sums over a part of the rows. Its sums of φ are by the number of
// a bin, and then by coefficient.
type partialSums struct {
	tasks       []*task
	influencers []engine.Influencer
	design      *strata
	bins        [ways]func(row int) int // nil for a way that is not needed
	binnings    [ways]binning
	products    []*outerProducts

	// arms has the rows' influence in a scenario, and atFullTrait the same at a trait share of 1.
	arms, atFullTrait     [2][]float64
	values, usual, scales []float64
}

func (s *partialSums) sum(blocks iter.Seq[*nuisance.Block]) {
	for way := range s.binnings {
		s.binnings[way] = binning{numbers: map[int]int{}}
	}
	for b := range blocks {
		for way, bin := range s.bins {
			if bin != nil {
				s.binnings[way].set(b.Rows, bin)
			}
		}
		s.scales = s.scales[:0]
		for i := 0; s.design != nil && i < len(b.Rows); i++ {
			s.scales = append(s.scales, s.design.scale(s.design.at(b.Rows[i])))
		}
		next := s.products
		for k, t := range s.tasks {
			for scenario := range t.results {
				next = s.addScenario(next, k, b, scenario)
			}
		}
	}
}

// addScenario adds to the first of some products, in the order of [task.outputs], and returns the rest.
func (s *partialSums) addScenario(next []*outerProducts, task int, b *nuisance.Block, scenario int) []*outerProducts {
	t := s.tasks[task]
	for _, buffer := range [...]*[]float64{&s.arms[0], &s.arms[1], &s.atFullTrait[0], &s.atFullTrait[1], &s.values, &s.usual} {
		*buffer = scratch.Resize(*buffer, len(t.arms[0])*len(b.Rows))
	}
	s.influencers[task].Influence(s.arms, b, scenario)
	for _, target := range t.targets {
		contrast(s.values, target, s.arms)
		s.addValues(next[0], len(b.Rows))
		next = next[1:]
	}
	if t.trait.results != nil {
		s.influencers[task].Influence(s.atFullTrait, b, len(t.results)+scenario)
	}
	for _, share := range t.trait.shares {
		for _, target := range t.trait.targets {
			contrast(s.usual, target, s.arms)
			contrast(s.values, target, s.atFullTrait)
			atShare(s.values, share, s.usual, s.values)
			s.addValues(next[0], len(b.Rows))
			next = next[1:]
		}
	}
	return next
}

// outputs visits each set of coefficients that the task gives, with each of its targets.
func (t *task) outputs(visit func(*Coefficients, Target)) {
	for scenario, c := range t.results {
		for _, target := range t.targets {
			visit(c, target)
		}
		for _, atShare := range t.trait.results {
			for _, target := range t.trait.targets {
				visit(&atShare[scenario], target)
			}
		}
	}
}

func (s *partialSums) addValues(o *outerProducts, rows int) {
	for way := range s.binnings {
		o.sums[way] = append(o.sums[way], make([]float64, o.q*len(s.binnings[way].bins)-len(o.sums[way]))...)
	}
	for a := 0; s.design != nil && a < o.q; a++ {
		column := s.values[a*rows:][:rows]
		simd.Mul(column, column, s.scales)
	}
	for way, sums := range &o.sums {
		addByBin(sums, s.values, s.binnings[way].ofRow, o.q)
	}
	if s.bins[byCluster] == nil {
		o.add(s.values)
	}
}

// addByBin takes values by coefficient and then row, and the number of each row's bin. It is kept from
// its caller, where the loop would have too few registers.
//
//go:noinline
func addByBin(sums, values []float64, numbers []int, q int) {
	for a := 0; a < q && len(numbers) > 0; a++ {
		own, column := sums[a:], values[a*len(numbers):][:len(numbers)]
		for i, number := range numbers {
			own[number*q] += column[i]
		}
	}
}

// moveTo adds the sums to those of the whole, and empties them.
func (s *partialSums) moveTo(whole []*outerProducts) {
	for k, o := range s.products {
		simd.Axpy(whole[k].lower, 1, o.lower, whole[k].lower)
		clear(o.lower)
		for way, sums := range &whole[k].sums {
			for number, bin := range s.binnings[way].bins {
				for a, v := range o.sums[way][number*o.q:][:o.q] {
					sums[a*(len(sums)/o.q)+bin] += v
				}
			}
			o.sums[way] = o.sums[way][:0]
		}
	}
}

// covariances makes one more pass over the rows for the analytic errors: the
// variance of the influence function (Theorem 5). design is nil without sampling weights.
func (r *Replicator) covariances(design *strata) {
	data := r.plan.problem.Nuisance.Data()
	bins, counts := [ways]func(int) int{byGroup: engine.NewRandomGroups(data).Of}, [ways]int{byGroup: engine.Groups}
	if data.Cluster != nil {
		bins[byCluster], counts[byCluster] = data.Unit, data.Units()
	}
	if design != nil {
		bins[byStratum], counts[byStratum] = design.at, len(design.units)
	}
	var whole []*outerProducts
	for _, t := range r.tasks {
		t.outputs(func(c *Coefficients, target Target) {
			o := &outerProducts{q: len(t.arms[0]), lower: make([]float64, len(t.arms[0])*len(t.arms[0]))}
			for way, count := range counts {
				o.sums[way] = make([]float64, o.q*count)
			}
			whole, c.Covariance[target], c.grouped[target] = append(whole, o), o.lower, o.sums[byGroup]
		})
	}
	var partials []*partialSums
	for fold, fit := range r.fits {
		// The parts are added in their order, so the threads change no digit.
		for parts := range slices.Chunk(fit.Parts(r.mask(fold, true)), max(r.plan.analysis.Threads, 1)) {
			for len(partials) < len(parts) {
				partials = append(partials, r.newPartialSums(whole, design, bins))
			}
			parallel.Each(len(parts), len(parts), func(k int) { partials[k].sum(parts[k]) })
			for k := range parts {
				partials[k].moveTo(whole)
			}
		}
	}
	for _, o := range whole {
		o.finish(design)
	}
}

func (r *Replicator) newPartialSums(whole []*outerProducts, design *strata, bins [ways]func(int) int) *partialSums {
	s := &partialSums{tasks: r.tasks, design: design, bins: bins}
	for _, t := range r.tasks {
		s.influencers = append(s.influencers, t.NewInfluencer())
	}
	for _, o := range whole {
		s.products = append(s.products, &outerProducts{q: o.q, lower: make([]float64, len(o.lower))})
	}
	return s
}
