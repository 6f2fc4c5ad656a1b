package nuisance

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/simd"
)

// Kernel estimates of a law are taken on a grid of half a bandwidth. A value
// is spread over three bins by a quadratic B-spline, which keeps its mean and
// adds a variance of exactly ¼ step² wherever it falls; the kernel is narrowed
// by as much.
const (
	stepsPerBandwidth = 2
	// radius is the kernel's reach in steps: 5.7 standard deviations.
	radius = 11
)

// taps[t] is the mass that a bin gives to the cell that ends radius − t steps
// above it.
var taps = func() (t [2 * radius]float32) {
	kernel := distuv.Normal{Sigma: math.Sqrt(stepsPerBandwidth*stepsPerBandwidth - 0.25)}
	for i := range t {
		t[i] = float32(kernel.CDF(float64(radius-i)) - kernel.CDF(float64(radius-i-1)))
	}
	return t
}()

// splineShares returns the shares of the bins below, at and above the one
// nearest to a value that lies f steps above it.
func splineShares(f float64) (below, at, above float64) {
	return (0.5 - f) * (0.5 - f) / 2, 0.75 - f*f, (0.5 + f) * (0.5 + f) / 2
}

// grid covers the values of one arm, leaving out the stretches that no kernel
// reaches, so that an outlier costs only a few points.
type grid struct {
	points []float64
	steps  []float32
	// The values go to bins that have radius empty ones before point 0. parts has each
	// one's shares of three bins, and tiles the runs of each tile of them.
	parts [][3]float32
	runs  []simd.Run
	tiles [][]simd.Run
}

// reset builds the grid for values that are in order.
func (g *grid) reset(values []float64, bandwidth float64) {
	step := bandwidth / stepsPerBandwidth
	g.points, g.parts, g.runs, g.tiles = g.points[:0], resize(g.parts, len(values)), resize(g.runs, len(values)), g.tiles[:0]
	// Centring the lattice makes it the same for S and for −S.
	origin := (values[0] + values[len(values)-1]) / 2
	end := math.Inf(-1) // the lattice number of the last point
	for i, v := range values {
		x := (v - origin) / step
		nearest := math.Round(x)
		for k := max(end+1, nearest-radius-1); k <= nearest+radius+1; k++ {
			g.points = append(g.points, origin+k*step)
		}
		end = nearest + radius + 1
		below, at, above := splineShares(x - nearest)
		g.parts[i] = [3]float32{float32(below), float32(at), float32(above)}
		if i%tile == 0 {
			g.tiles = append(g.tiles, g.runs[i:i])
		}
		runs, bin := &g.tiles[i/tile], int32(len(g.points)-3)
		if len(*runs) == 0 || (*runs)[len(*runs)-1].At != bin {
			*runs = append(*runs, simd.Run{At: bin})
		}
		(*runs)[len(*runs)-1].Count++
	}
	g.steps = resize(g.steps, len(g.points)-1)
	for k := range g.steps {
		g.steps[k] = float32(g.points[k+1] - g.points[k])
	}
}
