package kernel

import (
	"math"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
)

// sources are rows of one arm that have weight, packed for the pair loops.
type sources struct {
	places     []int
	weights, s []float64
	groups     []int32 // the cluster, or else the row
	// The rest are padded, with rows of no weight, to a multiple of simd.Width.
	logWeights []float32
	columns    [][]float32 // as model.variables
	logs       []float64
	// scaled has the columns in the order of model.axes, in the units of the last rates.
	scaled, units, caps []float32
}

// pack takes the rows at places.
func (s *sources) pack(k *model, arm int, weights []float64) {
	n := len(s.places)
	padded := (n + simd.Width - 1) &^ (simd.Width - 1)
	s.weights, s.s = scratch.ResizeColumn(s.weights, n), scratch.ResizeColumn(s.s, n)
	s.groups, s.logs = scratch.ResizeColumn(s.groups, n), scratch.ResizeColumn(s.logs, n)
	for i, place := range s.places {
		s.weights[i], s.s[i], s.groups[i] = weights[place], k.variables[0].values[place], int32(place)
		if k.clusters != nil {
			s.groups[i] = k.clusters[place]
		}
	}
	simd.Clamp(s.logs, s.weights, 1e-300, math.MaxFloat64)
	simd.Log(s.logs, s.logs)
	s.logWeights, s.columns = scratch.ResizeColumn(s.logWeights, padded), scratch.ResizeColumn(s.columns, len(k.variables))
	for i := range s.logWeights {
		s.logWeights[i] = excluded
		if i < n {
			s.logWeights[i] = float32(s.logs[i] * math.Log2E)
		}
	}
	for d, v := range k.variables {
		column := scratch.ResizeColumn(s.columns[d], padded)
		for i, place := range s.places {
			column[i] = v.single(arm, place)
		}
		clear(column[n:])
		s.columns[d] = column
	}
}

// scale stretches the variables so that a pair's weight is 2 to minus its squared distance.
func (s *sources) scale(k *model, rates []float64) {
	padded := len(s.logWeights)
	s.scaled, s.units, s.caps = scratch.ResizeColumn(s.scaled, padded*len(rates)), scratch.ResizeColumn(s.units, len(rates)), s.caps[:0]
	for axis, d := range k.axes {
		unit, out := float32(math.Sqrt(rates[d]*math.Log2E)), s.scaled[axis*padded:][:len(s.columns[d])]
		for i, v := range s.columns[d] {
			out[i] = unit * v
		}
		s.units[axis] = unit
		if k.variables[d].factor { // all of a factor's levels are 1 apart
			s.caps = append(s.caps, unit*unit)
		}
	}
}

// pairs returns those of some lanes and the sources from low on, in the axes from the first one given.
func (s *sources) pairs(lanes []simd.Lanes, low, first int) simd.Pairs {
	padded := len(s.logWeights)
	return simd.Pairs{Lanes: lanes[first:], Sources: s.scaled[min(first*padded+low, len(s.scaled)):], Stride: padded, Caps: s.caps}
}

// nearest returns the greatest exponent between a lane and any source, in the covariates.
func (s *sources) nearest(lanes []simd.Lanes, lane int) float32 {
	top, plain := float32(-math.MaxFloat32), len(lanes)-len(s.caps)
	for l, e := range s.logWeights[:len(s.weights)] {
		for axis := 1; axis < len(lanes); axis++ {
			gap := lanes[axis][lane] - s.scaled[axis*len(s.logWeights)+l]
			gap *= gap
			if axis >= plain {
				gap = min(gap, s.caps[axis-plain])
			}
			e -= gap
		}
		top = max(top, e)
	}
	return top
}
