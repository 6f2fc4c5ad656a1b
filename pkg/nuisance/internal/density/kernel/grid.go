package kernel

import (
	"math"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
)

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
	step := bandwidth / density.StepsPerBandwidth
	g.points, g.tiles = g.points[:0], g.tiles[:0]
	g.parts, g.runs = scratch.ResizeColumn(g.parts, len(values)), scratch.ResizeColumn(g.runs, len(values))
	// Centring the lattice makes it the same for S and for −S.
	origin := (values[0] + values[len(values)-1]) / 2
	end := math.Inf(-1) // the lattice number of the last point
	for i, v := range values {
		x := (v - origin) / step
		nearest := math.Round(x)
		for k := max(end+1, nearest-density.Radius-1); k <= nearest+density.Radius+1; k++ {
			g.points = append(g.points, origin+k*step)
		}
		end = nearest + density.Radius + 1
		below, at, above := density.SplineShares(x - nearest)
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
	g.steps = scratch.ResizeColumn(g.steps, len(g.points)-1)
	for k := range g.steps {
		g.steps[k] = float32(g.points[k+1] - g.points[k])
	}
}
