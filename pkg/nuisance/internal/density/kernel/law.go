package kernel

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
)

// pairWork is the scratch storage of the pair loops.
type pairWork struct {
	// As slices these get the allocator's alignment, and no load straddles two cache lines.
	tiles            []simd.Lanes
	shift            simd.Lanes
	lanes            []simd.Lanes // the evaluated rows' values on each axis
	bins, mass, z, q []simd.Lanes
	ones             []float32
	triangle         triangle
}

func fillLanes(l *simd.Lanes, v float32) {
	for i := range l {
		l[i] = v
	}
}

// Law is one arm's estimate.
type Law struct {
	*model
	arm     int
	start   *Law
	work    *pairWork
	sources sources // in order of S
	rates   []float64
	search  search
	grid    grid
}

// View implements [density.Law].
func (l *Law) View() density.Law {
	view := new(*l)
	view.work = new(pairWork)
	return view
}

// Fit implements [density.Law].
func (l *Law) Fit(weights []float64, work *density.Work) error {
	src := &l.sources
	src.places = src.places[:0]
	for _, i := range l.rising[l.arm] {
		if weights[i] > 0 {
			src.places = append(src.places, int(i))
		}
	}
	src.pack(l.model, l.arm, weights)
	if src.s[0] == src.s[len(src.s)-1] {
		return density.ErrConstant
	}
	if err := l.chooseRates(weights, work.FullSample); err != nil {
		return err
	}
	src.scale(l.model, l.rates)
	l.grid.reset(src.s, bandwidthOf(l.rates[0]))
	return nil
}

// Evaluate implements [density.Law].
func (l *Law) Evaluate(dst *density.Values, rows density.Rows, _ *density.Work) {
	w, m, s := l.work, len(l.nodes), l.variables[0]
	points := len(l.grid.points)
	w.lanes, w.q = scratch.ResizeColumn(w.lanes, len(l.variables)), scratch.ResizeColumn(w.q, m)
	w.bins = scratch.ResizeColumn(w.bins, points+2*density.Radius)
	w.mass, w.z = scratch.ResizeColumn(w.mass, points), scratch.ResizeColumn(w.z, points)
	out := scratch.ResizeColumn(dst.Quantiles, m*len(rows.Places))
	dst.Quantiles = out
	for low := 0; low < len(rows.Places); low += simd.Width {
		places := rows.Places[low:min(low+simd.Width, len(rows.Places))]
		for axis := 1; axis < len(l.axes); axis++ {
			unit, v := l.sources.units[axis], &l.variables[l.axes[axis]]
			for i := range simd.Width {
				w.lanes[axis][i] = unit * v.single(l.arm, places[min(i, len(places)-1)])
			}
		}
		l.bin(w)
		simd.Convolve(w.mass, w.bins, density.Taps[:])
		simd.Scores(w.z, w.mass)
		clear(w.q)
		simd.Invert(w.q, l.nodes, w.z, l.grid.steps)
		quantiles := out[low*m:][:len(places)*m]
		for i, place := range places {
			takeLane(quantiles[i*m:][:m], w.q, i)
			if rows.Arm == l.arm {
				rows.Score[low+i] = l.score(w.z, i, s.values[place])
			}
		}
		simd.Affine(quantiles, s.Scale, quantiles, s.Center+s.Scale*l.grid.points[0])
	}
}

// takeLane takes a length that is a multiple of 4.
func takeLane(dst []float64, from []simd.Lanes, lane int) {
	for lane &= simd.Width - 1; len(dst) >= 4 && len(from) >= 4; dst, from = dst[4:], from[4:] {
		dst[0], dst[1], dst[2], dst[3] = float64(from[0][lane]), float64(from[1][lane]), float64(from[2][lane]), float64(from[3][lane])
	}
}

// bin sums the sources' kernel weights for each lane onto the grid.
func (l *Law) bin(w *pairWork) {
	src := &l.sources
	for len(w.ones) < len(w.bins) {
		w.ones = append(w.ones, 1)
	}
	w.tiles = scratch.ResizeColumn(w.tiles, tile)
	fillLanes(&w.shift, lift)
	for lifted := false; ; lifted = true {
		clear(w.bins)
		for t, runs := range l.grid.tiles {
			near := w.tiles[:min(tile, len(src.logWeights)-t*tile)]
			simd.Weigh(near, &w.shift, src.logWeights[t*tile:], src.pairs(w.lanes, t*tile, 1))
			simd.Deposit(w.bins, near, l.grid.parts[t*tile:], runs)
		}
		total := w.tiles[:1]
		simd.Convolve(total, w.bins, w.ones[:len(w.bins)])
		if lifted || slices.Min(total[0][:]) >= faint*(1<<20) {
			return
		}
		// Some row is far from every source: lift it by its nearest.
		for i, sum := range total[0] {
			if sum < faint*(1<<20) {
				w.shift[i] -= src.nearest(w.lanes, i)
			}
		}
	}
}

// score interpolates a lane's normal scores at s.
func (l *Law) score(z []simd.Lanes, lane int, s float64) float64 {
	points := l.grid.points
	// The points are evenly spaced, unless the grid leaves out a stretch.
	g := min(max(int((s-points[0])/float64(l.grid.steps[0]))+1, 1), len(points)-1)
	if !(points[g-1] < s && s <= points[g]) {
		g, _ = slices.BinarySearch(points, s)
		g = min(max(g, 1), len(points)-1)
	}
	f := min(max((s-points[g-1])/(points[g]-points[g-1]), 0), 1)
	return (1-f)*float64(z[g-1][lane]) + f*float64(z[g][lane])
}
