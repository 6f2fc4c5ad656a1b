package pointwise

import (
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
)

// frame is a set of nodes for each arm, with every scenario on them.
//
// A jump in a weight or a term is seen only at the nodes. Where the rows' nodes
// line up alike, as they do without covariates, that error is the same in every
// row and never averages out. So such a model deals its rows among frames whose
// nodes are shifted by fractions of a step.
type frame struct {
	shift     [2]float64 // in steps
	nodes     [2]*quadrature.Nodes
	equations []*equation.Set
	stencils  map[*quadrature.Transition]*stencils
}

const (
	// The shifts are the points k·(1, 5)/13, which are evenly spread along each
	// axis and along both diagonals.
	shiftedFrames = 13
	frameStride   = 5
	// frameRun is how many neighbouring rows share a frame, to keep it in the cache.
	frameRun = 4
)

func newFrame(n [2]*quadrature.Nodes, equations []*equation.Set) *frame {
	f := &frame{nodes: n, equations: equations, stencils: map[*quadrature.Transition]*stencils{}}
	for own := range n {
		for _, t := range equation.Transitions(equations, own) {
			if f.stencils[t] == nil {
				f.stencils[t] = newStencils(n[own], t)
			}
		}
	}
	return f
}

// Frames are what all engines for one model share.
type Frames []*frame

// NewFrames returns those that a model needs.
func NewFrames(p *engine.Problem, m *working.Model) Frames {
	if !m.Jumps {
		return []*frame{newFrame([2]*quadrature.Nodes{p.Nodes, p.Nodes}, p.Equations)}
	}
	frames := make([]*frame, shiftedFrames)
	for k := range frames {
		// The two are half a thirteenth apart, so that like arms never tie.
		shift := [2]float64{(float64(k*frameStride%shiftedFrames)+0.25)/shiftedFrames - 0.5, (float64(k)+0.75)/shiftedFrames - 0.5}
		n := [2]*quadrature.Nodes{p.Nodes.Shifted(shift[0]), p.Nodes.Shifted(shift[1])}
		var equations []*equation.Set
		var couplings []quadrature.Coupling
		for _, s := range p.Scenarios {
			c := quadrature.NewCoupling(n, s.Copula)
			couplings, equations = append(couplings, c), append(equations, equation.NewSet(c, s))
		}
		frames[k] = newFrame(n, append(equations, p.Trait.Sets(couplings)...))
		frames[k].shift = shift
	}
	return frames
}

// shiftQuantiles moves a row's quantiles by a fraction of a step, along parabolas.
func shiftQuantiles(dst, q []float64, steps float64) {
	last := len(q) - 1
	dst[0], dst[last] = q[0]+steps*(q[1]-q[0]), q[last]+steps*(q[last]-q[last-1])
	for j := 1; j < last; j++ {
		dst[j] = q[j] + steps/2*(q[j+1]-q[j-1]+steps*(q[j+1]-2*q[j]+q[j-1]))
	}
}
