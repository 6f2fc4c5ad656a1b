package pointwise

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/trait"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// row is what the equations need of one row of a block.
type row struct {
	index, arm         int // index is its place in the data
	weight, inverse, y float64
	frame              *frame
	cell               int
	fraction           float64
	// sides has each arm's values at the frame's nodes, and means the mean outcome at them.
	// The own arm's end with S.
	sides, means [2][]float64
	// times is by [equation.Multiplier].
	times []multiplier
}

// multiplier is what multiplies plug, and what the other two averages.
type multiplier struct{ plug, other float64 }

// reader takes the rows of a block.
type reader struct {
	problem *engine.Problem
	frames  Frames
	block   *nuisance.Block
	// The block's quantiles in each row's frame, and the mean outcomes there.
	quantiles, means [2][]float64
	atS              []float64
	multipliers      trait.Multipliers
}

func (f Frames) numberOf(row int) int { return row / frameRun % len(f) }

func (r *reader) setBlock(b *nuisance.Block) {
	r.block, r.atS = b, scratch.Resize(r.atS, len(b.Rows))
	b.Mean(r.atS, b.Arm, b.S)
	r.multipliers.Set(r.problem, b)
	for arm, m := 0, r.frames[0].nodes[0].M; arm < 2; arm++ {
		if len(r.frames) == 1 {
			r.quantiles[arm], r.means[arm] = b.Quantiles(arm), b.Means(arm)
			continue
		}
		r.quantiles[arm], r.means[arm] = scratch.Resize(r.quantiles[arm], len(b.Rows)*m), scratch.Resize(r.means[arm], len(b.Rows)*m)
		for i, index := range b.Rows {
			shiftQuantiles(r.quantiles[arm][i*m:], b.Quantiles(arm)[i*m:][:m], r.frames[r.frames.numberOf(index)].shift[arm])
		}
		b.Mean(r.means[arm], arm, r.quantiles[arm])
	}
}

// read copies the block's row i.
func (r *reader) read(dst *row, i int) {
	b := r.block
	dst.index, dst.arm, dst.weight, dst.inverse, dst.y = b.Rows[i], b.Arm, b.Weight[i], 1/b.Chance[i], b.Y[i]
	dst.frame = r.frames[r.frames.numberOf(dst.index)]
	nodes := dst.frame.nodes[b.Arm]
	dst.cell, dst.fraction = nodes.Locate(b.Score[i])
	for arm := range 2 {
		dst.sides[arm] = append(dst.sides[arm][:0], r.quantiles[arm][i*nodes.M:][:nodes.M]...)
		dst.means[arm] = append(dst.means[arm][:0], r.means[arm][i*nodes.M:][:nodes.M]...)
	}
	dst.sides[b.Arm], dst.means[b.Arm] = append(dst.sides[b.Arm], b.S[i]), append(dst.means[b.Arm], r.atS[i])
	dst.times = append(dst.times[:0], multiplier{1, 1})
	for times := equation.Multiplier(1); int(times) <= r.multipliers.Count(); times++ {
		dst.times = append(dst.times, multiplier{r.multipliers.Column(times, equation.Plug)[i], r.multipliers.Column(times, equation.Infl)[i]})
	}
}

// residual returns Y less its mean at S.
func (r *row) residual() float64 { return r.y - r.means[r.arm][len(r.means[r.arm])-1] }
