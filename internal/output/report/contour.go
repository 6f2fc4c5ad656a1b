package report

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/plot/plotter"
)

// gonum's contours come in the order of a map, so a figure would not repeat to the byte. These are marching squares.

// contourLevels returns the densities above which these shares of the mass lie.
func contourLevels(density []float64, shares ...float64) (levels []float64) {
	sorted, total := slices.Sorted(slices.Values(density)), 0.0
	for _, e := range sorted {
		total += e
	}
	above := 0.0
	for i := len(sorted) - 1; i > 0 && len(shares) > 0; i-- {
		if above += sorted[i]; above >= shares[0]*total && sorted[i] > sorted[i-1] {
			levels, shares = append(levels, (sorted[i]+sorted[i-1])/2), shares[1:]
		}
	}
	return levels
}

// edge joins two neighbouring cells, by their places: one above a level, and one not.
type edge struct{ above, below int }

// contour returns the paths along which the values cross a level. One that is closed ends where it starts.
func (c cells) contour(level float64) (paths []plotter.XYs) {
	var starts []edge
	next, entered := map[edge]edge{}, map[edge]bool{}
	width := len(c.x)
	for corner := range len(c.z) - width {
		if corner%width == width-1 {
			continue
		}
		for _, step := range c.crossings([4]int{corner, corner + 1, corner + width + 1, corner + width}, level) {
			starts, next[step[0]], entered[step[1]] = append(starts, step[0]), step[1], true
		}
	}
	open := slices.DeleteFunc(slices.Clone(starts), func(e edge) bool { return entered[e] })
	for _, at := range append(open, starts...) {
		path := plotter.XYs{c.crossing(at, level)}
		for to, more := next[at]; more; to, more = next[at] {
			delete(next, at)
			at, path = to, append(path, c.crossing(to, level))
		}
		if len(path) > 1 {
			paths = append(paths, path)
		}
	}
	return paths
}

// crossings goes round a square's corners, and pairs each edge that leads below the level with the next that leads above it again.
func (c cells) crossings(corners [4]int, level float64) (steps [][2]edge) {
	above := func(k int) bool { return c.z[corners[k%4]] > level }
	for k := range corners {
		if !above(k) || above(k+1) {
			continue
		}
		back := k + 2
		for !above(back) {
			back++
		}
		steps = append(steps, [2]edge{{corners[k], corners[(k+1)%4]}, {corners[back%4], corners[(back-1)%4]}})
	}
	return steps
}

func (c cells) crossing(e edge, level float64) plotter.XY {
	share, width := (c.z[e.above]-level)/(c.z[e.above]-c.z[e.below]), len(c.x)
	x, y := c.x[e.above%width], c.y[e.above/width]
	return plotter.XY{X: x + share*(c.x[e.below%width]-x), Y: y + share*(c.y[e.below/width]-y)}
}

// refined returns a density on a finer grid, so that its contours are smooth. Its fourth root is interpolated by
// cubic splines along each axis in turn, which follows the tails and stays above 0.
func (c cells) refined() cells {
	const leastCells = 3
	if len(c.x) < leastCells || len(c.y) < leastCells || !rising(c.x) || !rising(c.y) {
		return c
	}
	roots := cells{c.x, c.y, make([]float64, len(c.z))}
	for k, density := range c.z {
		roots.z[k] = math.Sqrt(math.Sqrt(max(density, 0)))
	}
	fine := roots.refinedAndTurned().refinedAndTurned()
	for k, root := range fine.z {
		fine.z[k] = math.Pow(max(root, 0), 4)
	}
	return fine
}

// refinedAndTurned interpolates along x, and then lets the axes change places.
func (c cells) refinedAndTurned() cells {
	const points = 80 // heuristic
	out := cells{x: c.y, y: floats.Span(make([]float64, points), c.x[0], c.x[len(c.x)-1]), z: make([]float64, points*len(c.y))}
	for j := range c.y {
		var spline interp.NaturalCubic
		if spline.Fit(c.x, c.z[j*len(c.x):][:len(c.x)]) != nil {
			continue // the row stays at 0, and has no contour
		}
		for i, x := range out.y {
			out.z[i*len(c.y)+j] = spline.Predict(x)
		}
	}
	return out
}

// rising reports whether each value is above the last, without which gonum's splines panic.
func rising(values []float64) bool {
	for k := 1; k < len(values); k++ {
		if !(values[k] > values[k-1]) {
			return false
		}
	}
	return true
}
