package nuisance

import (
	"iter"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

const (
	blockRows = 256
	// A kernel's block is smaller, so that functions of its quantiles stay in the cache.
	kernelBlockRows = 2 * simd.Width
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
	// are missing or censored, Y is the mean outcome plus OutcomeWeight times the residual.
	Weight, S, Y []float64
	// Propensity is the probability of the block's own arm. Chance is that of being in it
	// and showing S, by which the terms that hold S are divided; it is +Inf where S is missing.
	Propensity, Chance []float64
	// OutcomeWeight is the number of rows with S that each stands for in the outcome: 0 if
	// its own is not known. It is nil if nothing is missing or censored.
	OutcomeWeight []float64
	// Score is Φ⁻¹(F(S | X)) under the block's own arm.
	Score []float64
	// Under the normal and location-scale densities, row i's quantile at node j
	// in an arm is Location[i] + Scale[i]·Shape[j]. Under the kernel these are nil.
	// With [Learning], one block's Shape may differ from the next's.
	Location, Scale, Shape [2][]float64
	// Second is nil unless the study has T.
	Second *Second

	fit              *Fit
	places           []int // in the model's order
	offsets          [2][]float64
	bends            [2]Bend
	quantiles, means [2][]float64

	chance, fitted []float64
}

// Quantiles returns the quantiles of S in an arm, given each row's covariates,
// at [Model.Nodes]: all the nodes of the first row, then of the second, and so on.
func (b *Block) Quantiles(arm int) []float64 {
	if len(b.quantiles[arm]) == 0 {
		m := len(b.Shape[arm])
		b.quantiles[arm] = resize(b.quantiles[arm], m*len(b.Rows))
		for i, location := range b.Location[arm] {
			simd.Affine(b.quantiles[arm][i*m:][:m], b.Scale[arm][i], b.Shape[arm], location)
		}
	}
	return b.quantiles[arm]
}

// Means returns the mean outcome of an arm at its [Block.Quantiles], in a study without T.
func (b *Block) Means(arm int) []float64 {
	if len(b.means[arm]) > 0 {
		return b.means[arm]
	}
	o, m := b.fit.model.outcome[arm], len(b.fit.model.nodes.z)
	means := resize(b.means[arm], m*len(b.Rows))
	b.means[arm] = means
	if b.Shape[arm] == nil || o.terms != nil || o.bends != nil {
		b.Mean(means, arm, b.Quantiles(arm))
		return means
	}
	slope := o.slope(b.fit, arm, 0)
	for i, offset := range b.offsets[arm] {
		simd.Affine(means[i*m:][:m], slope*b.Scale[arm][i], b.Shape[arm], offset+slope*b.Location[arm][i])
	}
	if o.family == logistic {
		simd.Expit(means, means)
	}
	return means
}

// Blocks evaluates the fit at every row that has weight, the control arm
// first. The weights need not be those of the fit, and in cross-fitting they
// are not; nil means equal weights.
func (f *Fit) Blocks(weights []float64) iter.Seq[*Block] {
	return func(yield func(*Block) bool) {
		_ = f.blocks(weights, 0, f.model.arms[0], yield) && f.blocks(weights, 1, f.model.arms[1], yield)
	}
}

// Parts divides the rows of [Fit.Blocks] into parts, which only the model decides. Each has
// its own storage, so goroutines may range over them at once while the fit does not change.
func (f *Fit) Parts(weights []float64) (parts []iter.Seq[*Block]) {
	for arm, rows := range f.model.arms {
		for low := rows.low; low < rows.high; low += partRows {
			parts = append(parts, func(yield func(*Block) bool) {
				f.view().blocks(weights, arm, span{low, min(low+partRows, rows.high)}, yield)
			})
		}
	}
	return parts
}

// blocks reports whether it came to the end of the rows.
func (f *Fit) blocks(weights []float64, arm int, rows span, yield func(*Block) bool) bool {
	b := &f.block
	b.fit, b.Arm = f, arm
	for next := rows.low; next < rows.high; {
		next = b.gather(weights, span{next, min(rows.high, next+blockSpan, f.model.runEnd(next))})
		if f.model.stopped() != nil || (b.evaluate() && !yield(b)) {
			return false
		}
	}
	return true
}

// gather takes rows with weight until the block is full, and returns the first
// row not looked at.
func (b *Block) gather(weights []float64, rows span) int {
	places, kept := resize(b.places, blockRows), resize(b.Weight, blockRows)
	m := b.fit.model
	n, i, most := 0, rows.low, blockRows
	if m.options.Density == Kernel {
		most = kernelBlockRows
	}
	for ; i < rows.high && n < most; i++ {
		w := m.weight(weights, m.order[i])
		places[n], kept[n] = i, w
		step := 0
		if w != 0 {
			step = 1
		}
		n += step
	}
	b.places, b.Weight = places[:n], kept[:n]
	return i
}

// evaluate fills in the block, and reports whether it has any rows.
func (b *Block) evaluate() bool {
	f, m := b.fit, b.fit.model
	if len(b.places) == 0 {
		return false
	}
	b.Propensity = resize(b.Propensity, len(b.places))
	m.treatment.evaluate(b.Propensity, f, b.Arm, b.places)
	if trim := m.options.Trim; trim > 0 {
		for i, p := range slices.Backward(b.Propensity) {
			if p < trim || p > 1-trim {
				b.places = slices.Delete(b.places, i, i+1)
				b.Weight = slices.Delete(b.Weight, i, i+1)
				b.Propensity = slices.Delete(b.Propensity, i, i+1)
			}
		}
	}
	n := len(b.places)
	if n == 0 {
		return false
	}
	if floor := m.treatment.floor; floor > 0 {
		simd.Clamp(b.Propensity, b.Propensity, floor, 1)
	}
	b.Rows, b.S, b.Y, b.Score = resize(b.Rows, n), resize(b.S, n), resize(b.Y, n), resize(b.Score, n)
	for i, place := range b.places {
		b.Rows[i], b.S[i], b.Y[i] = int(m.order[place]), m.s[place], m.y[place]
	}
	for arm, l := range f.laws {
		b.offsets[arm] = resize(b.offsets[arm], n)
		m.outcome[arm].offsets(b.offsets[arm], f.outcome[arm], b.places, &f.work)
		b.quantiles[arm], b.means[arm] = b.quantiles[arm][:0], b.means[arm][:0]
		l.evaluate(b, &f.work)
		if m.t == nil {
			m.outcome[arm].evaluateBend(&b.bends[arm], f, arm, b.places)
		}
	}
	if m.t != nil {
		b.evaluateSecond()
	}
	b.Chance = b.Propensity
	if m.gaps != nil {
		b.fillGaps()
	}
	return true
}
