package rectangle

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
)

// The usual grid reaches ±5, and serves a Gaussian copula up to ρ = 0.95.
const (
	UsualEdges = 40
	usualStep  = 0.25
	// Its step is halved, up to three times, until it is within stepShare of the spread of one score given the
	// other. The tests against literal sums set that.
	stepShare = 0.82
	finest    = 8
)

// NodesFor returns those on which a copula is to be tabulated.
func NodesFor(c copula.Copula) *quadrature.Nodes {
	refinement := 1
	for !comonotone(c) && refinement < finest && usualStep/float64(refinement) > stepShare*narrowest(c) {
		refinement *= 2
	}
	return quadrature.Centred(UsualEdges*refinement, usualStep/float64(refinement))
}

func comonotone(c copula.Copula) bool { return c.Tau() >= 1 }

// narrowest returns the standard deviation of a normal law that is as peaked as one score is, given the
// other. The tails hold fewer people, and count for less.
func narrowest(c copula.Copula) float64 {
	const near, tail, tailAllowance = 0.01, 1.5, 1.5
	spread := func(given float64) float64 {
		z := given * math.Copysign(1, c.Tau())
		return distuv.UnitNormal.Prob(0) * 2 * near / (c.Conditional(z+near, given) - c.Conditional(z-near, given))
	}
	return min(spread(0), tailAllowance*spread(-tail), tailAllowance*spread(tail))
}

// Grid is the lower edges of some nodes' steps. The first lies below everyone, and stands for the constant.
type Grid struct {
	Edges        int
	low, perStep float64
	// above has the chance above each edge.
	above []float64
}

// NewGrid returns that of some nodes.
func NewGrid(n *quadrature.Nodes) *Grid {
	g := &Grid{Edges: n.M, low: n.Z[0] - n.Step/2, perStep: 1 / n.Step}
	for _, z := range n.Z {
		g.above = append(g.above, distuv.UnitNormal.Survival(z-n.Step/2))
	}
	return g
}

// Stencil is a function of an arm's normal score: a constant, and four centred steps from an edge on.
type Stencil struct {
	Constant float64
	First    int
	Weights  [4]float64
}

// Locate returns the first of the four edges around a score, and the fraction of a step above the second.
func (g *Grid) Locate(score float64) (first int, fraction float64) {
	at := (score - g.low) * g.perStep
	first = min(max(int(at), 2), g.Edges-3) - 1
	return first, at - float64(first+1)
}

// Cubic returns Lagrange's weights at that fraction.
func Cubic(f float64) (w0, w1, w2, w3 float64) {
	inner, outer := f*(f-1)*(1.0/6), (f+1)*(f-2)*0.5
	return inner * (2 - f), outer * (f - 1), -outer * f, inner * (f + 1)
}

// Slope returns those of the derivative in the chance above the score.
func (g *Grid) Slope(first int, f float64) (w0, w1, w2, w3 float64) {
	w0, w1, w3 = f*(1-0.5*f)-1.0/3, f*(1.5*f-2)-0.5, 0.5*f*f-1.0/6
	w2 = -(w0 + w1 + w3)
	above := g.above[first:][:4]
	inverse := 1 / (w0*above[0] + w1*above[1] + w2*above[2] + w3*above[3])
	return w0 * inverse, w1 * inverse, w2 * inverse, w3 * inverse
}

// setStep sets the stencil at a score, given the chance above it.
func (g *Grid) setStep(s *Stencil, score, above float64) {
	first, fraction := g.Locate(score)
	s.Constant, s.First = above, first
	s.Weights[0], s.Weights[1], s.Weights[2], s.Weights[3] = Cubic(fraction)
}

// leastWidth is that of an interval of scores which stands for a point.
const leastWidth = 0.01

// widened returns a row's interval of scores, within reach and not too narrow.
func widened(low, high float64) (from, to float64) {
	low, high = withinReach(low), withinReach(high)
	if high-low < leastWidth {
		return (low+high)/2 - leastWidth/2, (low+high)/2 + leastWidth/2
	}
	return low, high
}

func withinReach(score float64) float64 {
	if size := math.Abs(score); size > cells.Reach && size <= math.MaxFloat64 {
		return math.Copysign(cells.Reach, score)
	}
	return score
}

// Line sets two stencils, which between them average over the ranks from one score to another.
func (g *Grid) Line(ends *[2]Stencil, low, high float64) {
	g.setEnds(ends, low, high, func(end *Stencil, _ float64) float64 { return end.onSteps(g.above) })
}

// setEnds takes the chance above each finite end from above, and returns the ends' scores.
func (g *Grid) setEnds(ends *[2]Stencil, low, high float64, above func(end *Stencil, score float64) float64) (scores [2]float64) {
	scores[0], scores[1] = widened(low, high)
	for k, score := range scores {
		end := &ends[k]
		if math.IsInf(score, 0) {
			*end = Stencil{Constant: float64(1 - k), First: 1}
			continue
		}
		g.setStep(end, score, 0)
		end.Constant = above(end, score)
	}
	inverse := 1 / (ends[0].Constant - ends[1].Constant)
	ends[0].scale(inverse)
	ends[1].scale(-inverse)
	return scores
}

func (s *Stencil) scale(by float64) {
	w := &s.Weights
	s.Constant, w[0], w[1], w[2], w[3] = by*s.Constant, by*w[0], by*w[1], by*w[2], by*w[3]
}

func (s *Stencil) onSteps(x []float64) float64 {
	four := x[s.First:][:4]
	return s.Weights[0]*four[0] + s.Weights[1]*four[1] + s.Weights[2]*four[2] + s.Weights[3]*four[3]
}

// Apply returns the stencil's value, given those of the constant and of each centred step.
func (s *Stencil) Apply(x []float64) float64 { return s.Constant*x[0] + s.onSteps(x) }
