package kernel

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
)

// keptLanes bounds the weights of pairs that are kept from one pass to the next, to 4 MB.
// Beyond the caches, it is as quick to compute them again.
const keptLanes = 1 << 15

// triangle visits each pair of sources once. With both rows' weights in it, a pair's weight is
// the same from either end. The sources are taken in blocks of simd.Width, and a block
// has the pairs with those before it, in tiles, and then the square of its own.
type triangle struct {
	model   *model
	sources *sources
	shift   simd.Lanes
	// blended has the block's values of the first variables.
	blended [simd.Blended]simd.Lanes
	// lanes has the block's values on each axis, and sums its part of each slope.
	lanes, sums []simd.Lanes
	kept, spare []simd.Lanes
	// margins has each source's two sums, and later what multiplies its pairs in the slopes.
	margins [][2]float32
	// later has the parts of those sums that come from later blocks.
	later []simd.Lanes
	logs  []float64
}

// pairTile is the weights of the sources from low on: near in the covariates, and both in S too.
type pairTile struct {
	low        int
	near, both []simd.Lanes
	// margins are those of its sources. In the square the lanes stand for them, and they are 0.
	margins [][2]float32
}

// visit calls f with each tile of the block that starts at first. again says that an earlier
// visit has computed those that are kept.
func (t *triangle) visit(first int, again bool, f func(pairTile)) {
	src, padded := t.sources, len(t.sources.logWeights)
	for axis := range t.lanes {
		t.lanes[axis] = simd.Lanes(src.scaled[axis*padded+first:])
	}
	for i := range t.shift {
		t.shift[i] = lift + src.logWeights[first+i]
	}
	before := first / simd.Width * (first + simd.Width)
	kept := before+2*(first+simd.Width) <= len(t.kept)
	for low := 0; low <= first; {
		n, store, margins := min(tile, first-low), t.spare, t.margins[low:]
		if n == 0 {
			n, margins = simd.Width, t.margins[padded:]
		}
		if kept {
			store = t.kept[before+2*low:]
		}
		p := pairTile{low, store[:n], store[n:][:n], margins}
		if !kept || !again {
			t.weigh(p, first)
		}
		f(p)
		low += n
	}
}

func (t *triangle) weigh(p pairTile, first int) {
	src := t.sources
	simd.WeighTwice(p.near, p.both, &t.shift, src.logWeights[p.low:], src.pairs(t.lanes, p.low, 0))
	for _, k := range [2][]simd.Lanes{p.both, p.near} {
		if t.model.clusters != nil {
			leaveOut(k[:min(len(k), len(src.groups)-p.low)], src.groups[p.low:], src.groups[first:min(first+simd.Width, len(src.groups))])
		}
		for i := 0; p.low == first && i < simd.Width; i++ {
			k[i][i] = 0
		}
	}
}

// likelihood adds to slopes the derivatives, in each rate, of
//
//	Σ_i w_i log( Σ_l w_l K_X K_S / Σ_l w_l K_X ),
//
// where l runs over the sources outside i's group, and returns that sum. It is
// the leave-one-out log likelihood less a constant.
func (k *model) likelihood(slopes, rates []float64, src *sources, t *triangle) float64 {
	p, padded := len(rates), len(src.logWeights)
	src.scale(k, rates)
	t.model, t.sources = k, src
	t.lanes, t.sums = scratch.ResizeColumn(t.lanes, p), scratch.ResizeColumn(t.sums, max(p, simd.Blended))
	t.kept = scratch.ResizeColumn(t.kept, min(padded/simd.Width*(padded+simd.Width), keptLanes))
	t.spare = scratch.ResizeColumn(t.spare, 3*tile)
	t.margins, t.logs = scratch.ResizeColumn(t.margins, padded+simd.Width), scratch.ResizeColumn(t.logs, len(src.weights))
	t.later = scratch.ResizeColumn(t.later, padded)
	for first := 0; first < padded; first += simd.Width {
		var below, above simd.Lanes
		t.visit(first, false, func(p pairTile) { simd.Margins(&below, &above, t.later[p.low:], p.near, p.both) })
		clear(t.later[first:][:simd.Width]) // in the square, the lanes stand for the sources
		for i := range below {
			t.margins[first+i] = [2]float32{below[i], above[i]}
		}
	}
	simd.AddHalves(t.margins, t.later)
	var sum, total float64
	for i, weight := range src.weights {
		total += weight
		below, above := float64(t.margins[i][0]), float64(t.margins[i][1])
		if above < faint {
			t.margins[i], t.logs[i] = [2]float32{}, 1
			sum += k.isolated(slopes, rates, src, i)
		} else {
			t.margins[i], t.logs[i] = [2]float32{float32((1 << lift) * weight / below), float32((1 << lift) * weight / above)}, above/below
		}
	}
	clear(t.margins[len(src.weights):])
	simd.Log(t.logs, t.logs)
	// Backwards, the last tiles are met while they are still in the cache.
	for first := padded - simd.Width; first >= 0; first -= simd.Width {
		t.addSlopes(slopes, first)
	}
	slopes[0] += total / (2 * rates[0])
	return sum + simd.Dot(t.logs, src.weights) + total*math.Log(rates[0])/2
}

// addSlopes adds the part of one block's pairs.
func (t *triangle) addSlopes(slopes []float64, first int) {
	var byNear, byBoth simd.Lanes
	for i := range byNear {
		byNear[i], byBoth[i] = t.margins[first+i][0], t.margins[first+i][1]
	}
	clear(t.sums)
	// A variable that is not there repeats the last, and its sum is not read.
	columns, leading := t.sources.columns, simd.Triple{Lanes: &t.blended}
	variable := func(d int) int { return min(d, len(columns)-1) }
	for d := range t.blended {
		t.blended[d], leading.Limits[d] = simd.Lanes(columns[variable(d)][first:]), t.model.variables[variable(d)].limit()
	}
	t.visit(first, true, func(p pairTile) {
		gap := t.spare[2*tile:][:len(p.near)]
		for d := range leading.Sources {
			leading.Sources[d] = columns[variable(d)][p.low:]
		}
		simd.Blend((*[simd.Blended]simd.Lanes)(t.sums), gap, p.near, p.both, &byNear, &byBoth, p.margins, &leading)
		for d := simd.Blended; d < len(columns); d++ {
			simd.Spread(&t.sums[d], gap, (*simd.Lanes)(columns[d][first:]), columns[d][p.low:], t.model.variables[d].limit())
		}
	})
	for d := range slopes {
		sum := 0.0
		for _, v := range &t.sums[d] {
			sum += float64(v)
		}
		slopes[d] -= sum / (1 << lift)
	}
}

// leaveOut takes the weight from the pairs whose two rows share a group.
func leaveOut(k []simd.Lanes, groups, own []int32) {
	least, most := slices.Min(own), slices.Max(own)
	for l := range k {
		if groups[l] < least || groups[l] > most {
			continue
		}
		for i, group := range own {
			if group == groups[l] {
				k[l][i] = 0
			}
		}
	}
}

// isolated gives row i's part of the likelihood in double precision, for a row
// so far from the others that single precision underflows.
func (k *model) isolated(slopes, rates []float64, src *sources, i int) float64 {
	distance := func(d, l int) float64 {
		gap := float64(src.columns[d][i] - src.columns[d][l])
		return min(gap*gap, float64(k.variables[d].limit()))
	}
	// logSum takes the variables from the given one on.
	logSum := func(from int, sign float64) float64 {
		exponent := func(l int) float64 {
			if src.groups[l] == src.groups[i] {
				return math.Inf(-1)
			}
			e := float64(src.logWeights[l]) * math.Ln2
			for d := from; d < len(rates); d++ {
				e -= rates[d] * distance(d, l)
			}
			return e
		}
		top, sum := math.Inf(-1), 0.0
		for l := range src.weights {
			if e := exponent(l); e > top {
				top, sum = e, 1+sum*math.Exp(top-e)
			} else if e > top-20 {
				sum += math.Exp(e - top)
			}
		}
		for l := range src.weights {
			if e := exponent(l); e > top-20 {
				share := sign * src.weights[i] * math.Exp(e-top) / sum
				for d := from; d < len(rates); d++ {
					slopes[d] -= share * distance(d, l)
				}
			}
		}
		return sign * src.weights[i] * (top + math.Log(sum))
	}
	return logSum(0, 1) + logSum(1, -1)
}
