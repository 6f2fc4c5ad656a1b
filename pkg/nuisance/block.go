package nuisance

import (
	"iter"
	"slices"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/missing"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/outcome"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

const (
	blockRows = 256
	// See [Fit.OwnBlocks].
	longBlockRows = 2 * blockRows
	// Without a shared shape a block is smaller, so that functions of its quantiles stay in the cache.
	unshapedBlockRows = 2 * simd.Width
	tiedBlockRows     = 128
	// blockSpan bounds the rows that a block skips over.
	blockSpan = 16 * blockRows
	// partRows is the share of a pass over the rows that a goroutine takes at a time.
	partRows = 64 * blockRows
)

// Block is a fit evaluated at a few rows of one arm. Its slices have one
// element a row, must not be changed, and are valid until the next block.
type Block struct {
	Arm  int
	Rows []int // places in the Data
	// Weight includes the sampling weight. Where S is missing it has a stand-in. Where outcomes
	// are missing or censored, Y is the mean outcome plus OutcomeWeight times the residual; under [Options.Augmented], that
	// with the augmentation.
	Weight, S, Y []float64
	// Propensity is the probability of the block's own arm. Chance is that of being in it
	// and showing S, by which the terms that hold S are divided; it is +Inf where S is missing.
	Propensity, Chance []float64
	// OutcomeWeight is the number of rows with S that each stands for in the outcome: 0 if
	// its own is not known. It is nil if nothing is missing or censored.
	OutcomeWeight []float64
	// Score is Φ⁻¹(F(S | X)) under the block's own arm. Under [Ordinal] it is drawn from the ranks that tie.
	Score []float64
	// Under the normal and location-scale densities, row i's quantile at node j
	// in an arm is Location[i] + Scale[i]·Shape[j]. Under the others these are nil.
	// With [Learning], one block's Shape may differ from the next's.
	Location, Scale, Shape [2][]float64
	// Second is nil unless the study has T.
	Second *Second

	fit     *Fit
	places  []int // in the sample
	seen    bool  // the fit gave them all weight
	laws    [2]density.Values
	outcome [2]outcome.Values
	tied    cells.Block
	// These are computed when they are first asked for.
	means [2][]float64
	// These are storage for a study with missing values.
	chance, meansAtS []float64
	nodeValues       [2][]float64
}

// Quantiles returns the quantiles of S in an arm, given each row's covariates,
// at [Model.Nodes]: all the nodes of the first row, then of the second, and so on.
func (b *Block) Quantiles(arm int) []float64 {
	law := &b.laws[arm]
	if len(law.Quantiles) == 0 && law.Cells.Axis != nil {
		b.setTiedQuantiles(law)
	} else if len(law.Quantiles) == 0 {
		m := len(law.Shape)
		law.Quantiles = scratch.ResizeColumn(law.Quantiles, m*len(b.Rows))
		for i, location := range law.Location {
			simd.Affine(law.Quantiles[i*m:][:m], law.Scale[i], law.Shape, location)
		}
	}
	return law.Quantiles
}

// Blocks evaluates the fit at every row that has weight, the control arm
// first. The weights need not be those of the fit, and in cross-fitting they
// are not; nil means equal weights.
func (f *Fit) Blocks(weights []float64) iter.Seq[*Block] {
	return f.allBlocks(pass{byRow: weights})
}

// OwnBlocks is [Fit.Blocks] under the weights that it was fitted with, which is quicker. long lets a large study's blocks be longer, and
// suits a caller that takes no quantiles.
func (f *Fit) OwnBlocks(long bool) iter.Seq[*Block] { return f.allBlocks(pass{own: true, long: long}) }

// pass says which rows its blocks have: those with weight in the fit itself, or else under some weights by row.
type pass struct {
	own, long bool
	byRow     []float64
}

func (f *Fit) allBlocks(p pass) iter.Seq[*Block] {
	return func(yield func(*Block) bool) {
		_ = f.blocks(p, 0, f.model.sample.Arms[0], yield) && f.blocks(p, 1, f.model.sample.Arms[1], yield)
	}
}

// Parts divides the rows of [Fit.Blocks] into parts, which only the model decides. Each has
// its own storage, so goroutines may range over them at once while the fit does not change.
func (f *Fit) Parts(weights []float64) (parts []iter.Seq[*Block]) {
	for arm, rows := range f.model.sample.Arms {
		for low := rows.Low; low < rows.High; low += partRows {
			parts = append(parts, func(yield func(*Block) bool) {
				f.view().blocks(pass{byRow: weights}, arm, sample.Span{Low: low, High: min(low+partRows, rows.High)}, yield)
			})
		}
	}
	return parts
}

// blocks reports whether it came to the end of the rows.
func (f *Fit) blocks(p pass, arm int, rows sample.Span, yield func(*Block) bool) bool {
	b := &f.block
	b.fit, b.Arm, b.seen = f, arm, p.own
	for next := rows.Low; next < rows.High; {
		next = b.gather(p, sample.Span{Low: next, High: min(rows.High, next+blockSpan, f.model.sample.RunEnd(next))})
		if f.model.sample.Stopped() != nil || (b.evaluate() && !yield(b)) {
			return false
		}
	}
	return true
}

func (m *Model) blockRows(long bool) int {
	switch {
	case m.Density() == Ordinal:
		return tiedBlockRows
	case !m.SharedShape():
		return unshapedBlockRows
	case long && m.sample.Lean:
		return longBlockRows
	}
	return blockRows
}

// gather takes rows with weight until the block is full, and returns the first
// place not looked at.
func (b *Block) gather(p pass, rows sample.Span) int {
	s, most := b.fit.model.sample, b.fit.model.blockRows(p.long)
	places, kept := scratch.ResizeColumn(b.places, most), scratch.ResizeColumn(b.Weight, most)
	n, place := 0, rows.Low
	for place < rows.High && n < most {
		// No run can overfill the block.
		run := min(rows.High-place, most-n)
		own := b.fit.weights[place:][:run]
		if !p.own {
			own = s.WeightsOf(kept[n:], s.Order[place:][:run], p.byRow)
		}
		n += keepWeighted(places[n:], kept[n:], own, place)
		place += run
	}
	b.places, b.Weight = places[:n], kept[:n]
	return place
}

// keepWeighted takes the weights of the places from a first one on. It lists those that are not 0, and returns their number.
func keepWeighted(places []int, kept, weights []float64, first int) (n int) {
	for i, w := range weights {
		places[n], kept[n] = first+i, w
		n += simd.One(w != 0)
	}
	return n
}

// evaluate fills in the block, and reports whether it has any rows.
func (b *Block) evaluate() bool {
	f, s := b.fit, b.fit.model.sample
	if len(b.places) > 0 {
		first, span := b.places[0], min(b.places[len(b.places)-1]+1-b.places[0], 2*longBlockRows)
		simd.Fetch(s.S, first, span)
		simd.Fetch(s.Y, first, span)
		simd.Fetch(s.Order, first, span)
		b.setPropensities()
		simd.Fetch(f.weights, first+span, span)
	}
	n := len(b.places)
	if n == 0 {
		return false
	}
	b.Rows, b.Score = scratch.ResizeColumn(b.Rows, n), scratch.ResizeColumn(b.Score, n)
	b.S, b.Y = scratch.ResizeColumn(b.S, n), scratch.ResizeColumn(b.Y, n)
	simd.Gather(b.S, s.S, b.places, 0)
	simd.Gather(b.Y, s.Y, b.places, 0)
	order, numbers := s.Order, b.Rows[:n]
	for i, place := range b.places {
		numbers[i] = int(order[place])
	}
	rows := density.Rows{Arm: b.Arm, Places: b.places, S: b.S, Score: b.Score, Seen: &b.tied.Seen}
	for arm, law := range f.laws {
		values := &b.laws[arm]
		values.Quantiles, b.means[arm] = values.Quantiles[:0], b.means[arm][:0]
		law.Evaluate(values, rows, &f.work)
		b.Location[arm], b.Scale[arm], b.Shape[arm] = values.Location, values.Scale, values.Shape
		f.outcome[arm].Evaluate(&b.outcome[arm], b.places, b.Rows, &f.work.Work)
		if values.Cells.Axis != nil {
			b.setTied(arm)
		}
	}
	if f.second != nil {
		b.evaluateSecond(rows)
	}
	b.Chance = b.Propensity
	if f.missing != nil {
		b.completeMissing()
	}
	return true
}

// setPropensities also leaves out the rows that are trimmed.
func (b *Block) setPropensities() {
	f := b.fit
	b.Propensity = scratch.ResizeColumn(b.Propensity, len(b.places))
	f.treatment.Probabilities(b.Propensity, b.Arm, b.places, &f.work.Work)
	if !b.seen {
		f.treatment.BoundUnseen(b.Propensity, b.Arm, b.places, &f.work.Work)
	}
	if trim := f.model.options.Trim; trim > 0 {
		for i, p := range slices.Backward(b.Propensity) {
			if p < trim || p > 1-trim {
				b.places = slices.Delete(b.places, i, i+1)
				b.Weight = slices.Delete(b.Weight, i, i+1)
				b.Propensity = slices.Delete(b.Propensity, i, i+1)
			}
		}
	}
	f.treatment.Floor(b.Propensity)
}

func (b *Block) completeMissing() {
	for _, column := range [...]*[]float64{&b.chance, &b.OutcomeWeight, &b.meansAtS} {
		*column = scratch.ResizeColumn(*column, len(b.Rows))
	}
	b.Chance = b.chance
	if b.Second == nil {
		b.Mean(b.meansAtS, b.Arm, b.S)
	} else {
		b.MeanGivenBoth(b.meansAtS, b.Arm, b.S, b.Second.T)
	}
	b.fit.missing.Complete(missing.Block{
		Rows: b.Rows, Propensity: b.Propensity, Y: b.Y, Score: b.Score, Mean: b.meansAtS, Chance: b.Chance, OutcomeWeight: b.OutcomeWeight,
	})
	if b.Second != nil {
		b.Second.blankUnassayed(b.Chance)
	}
}
