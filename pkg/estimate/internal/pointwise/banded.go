package pointwise

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
)

// The slots of a point on the own axis.
const (
	plugMass = iota
	plugInflMass
	plugMean
	plugInflMean // with the residual along the line at S
	slots
	massSlots = plugMean
)

// gathered is what the rows of one arm put on the lattice under one transition.
type gathered struct {
	under      *quadrature.Transition
	transposed []float64
	// own is by the other arm's point, the own arm's, and the slot. other is the same for the
	// two masses times the other arm's mean outcome.
	own, other []float64
	// line is by the own arm's point, then the mass or the response, and the other arm's point.
	line []float64
}

// banded fills a lattice where the weight is a function of s1 times one of s0. A row's
// measures are then UᵀTV, with U and V its two arms' interpolations and T a transition, and
// only the products are repeated for each scenario.
type banded struct {
	*lattice
	nodes  *quadrature.Nodes
	weight *working.Term
	sums   [2][]gathered // by own arm

	u, masses, v                 band
	uPieces, massPieces, vPieces []piece
	// carried is VᵀTᵀ: by the other arm's point, then plain or times its mean, and own node.
	carried []float64
	// between has the weights of line on four own nodes from first on.
	between [4]float64
	first   int

	factors, spare, patterns, multiples []float64
	starts                              []int
}

func newBanded(l *lattice, p *engine.Problem, weight *working.Term) *banded {
	const size = axisPoints * axisPoints
	m := p.Nodes.M
	b := &banded{lattice: l, nodes: p.Nodes, weight: weight, carried: make([]float64, 2*axisPoints*m)}
	for own := range b.sums {
		for _, t := range equation.Transitions(p.Equations, own) {
			g := gathered{t, make([]float64, m*m), make([]float64, slots*size), make([]float64, massSlots*size), make([]float64, 2*size)}
			for i, v := range t.Matrix {
				g.transposed[i%m*m+i/m] = v
			}
			b.sums[own] = append(b.sums[own], g)
		}
	}
	return b
}

func (b *banded) reset() {
	for _, list := range b.sums {
		for _, g := range list {
			clear(g.own)
			clear(g.other)
			clear(g.line)
		}
	}
}

// interpolate sets an arm's stencils, times a constant and the weight's part for that arm.
func (b *banded) interpolate(r *row, arm int, constant float64) *interpolation {
	values, s := r.sides[arm], &b.stencils[arm]
	b.axes[arm].interpolate(s, values)
	b.factors, b.spare = scratch.Resize(b.factors, len(values)), scratch.Resize(b.spare, len(values))
	simd.Fill(b.factors, 1)
	if b.weight.Curve(arm) != nil {
		b.weight.Curve(arm)(b.factors, values)
	}
	working.TimesPower(b.factors, b.spare, values, 0, b.weight.Power(arm))
	simd.Affine(b.factors, constant, b.factors, 0)
	for _, weights := range &s.weights {
		simd.Mul(weights, weights, b.factors)
	}
	return s
}

func (b *banded) setOther(r *row) {
	s := b.interpolate(r, 1-r.arm, 1)
	b.v.reset(b.nodes.M, 2)
	for k, mean := range r.means[1-r.arm] {
		first := s.starts[k] / axisPoints
		out := b.v.values[b.v.at(k, first):][:2*stencil]
		for h := range stencil {
			out[2*h], out[2*h+1] = s.weights[h][k], s.weights[h][k]*mean
		}
		b.v.mark(first, k, k+1)
	}
}

// setOwn fills a band with so many slots. The values at a node count on that node's line of
// the transition, and for infl on its two neighbours too.
func (b *banded) setOwn(u *band, width int, r *row) {
	m, s, a := b.nodes.M, &b.stencils[r.arm], r.inverse
	padded := (stencil*width + tile - 1) &^ (tile - 1)
	u.reset(m, width)
	b.patterns, b.starts, b.multiples = scratch.Resize(b.patterns, 2*(m+1)*padded), scratch.Resize(b.starts, m), scratch.Resize(b.multiples, m+1)
	clear(b.patterns)
	both, inflOnly := b.patterns[:(m+1)*padded], b.patterns[(m+1)*padded:]
	for j, mean := range r.means[r.arm] {
		for g := range stencil {
			w, at := s.weights[g][j], j*padded+g*width
			both[at+plugMass], both[at+plugInflMass], inflOnly[at+plugInflMass] = w, w, w
			if width == slots {
				both[at+plugMean], both[at+plugInflMean], inflOnly[at+plugInflMean] = w*mean, w*mean, w*mean
			}
		}
		first := s.starts[j] / axisPoints
		if j < m {
			b.starts[j] = u.at(j-1, first)
			u.mark(first, max(j-1, 0), min(j+2, m))
		}
	}
	line := func(offset int, multiples, pattern []float64) {
		simd.AddRows(u.values[(offset+1)*u.stride():], b.starts, multiples, pattern, padded)
	}
	line(0, b.nodes.Weights, both)
	// The step from node j to the next adds its reach times the change to both their lines.
	reach := b.multiples
	reach[0] = 0
	simd.Affine(reach[1:], a, b.nodes.Reach[r.cell*m:], 0)
	line(-1, reach[:m], inflOnly)
	line(0, reach[:m], inflOnly)
	simd.Affine(reach, -1, reach, 0)
	line(0, reach[1:], inflOnly)
	line(1, reach[1:], inflOnly)

	atCell, atS := s.starts[r.cell]/axisPoints, s.starts[m]/axisPoints
	for k, share := range [2]float64{a * (1 - r.fraction/2), a * r.fraction / 2} {
		below, observed := u.values[u.at(r.cell+k, atCell):][:padded], u.values[u.at(r.cell+k, atS):][:padded]
		simd.Axpy(below, -share, inflOnly[r.cell*padded:], below)
		simd.Axpy(observed, share, inflOnly[m*padded:], observed)
	}
	for i := 0; width == slots && i < len(b.between)*stencil; i++ {
		u.values[u.at(b.first+i/stencil, atS+i%stencil)+plugInflMean] += b.between[i/stencil] * r.residual() * s.weights[i%stencil][m]
	}
	u.mark(atS, b.first, b.first+len(b.between))
}

func (b *banded) add(r *row) {
	constant := r.weight
	if b.weight.X != nil {
		constant *= b.weight.X[r.index]
	}
	b.first, b.between = b.nodes.Between(r.cell, r.fraction)
	simd.Affine(b.between[:], r.inverse, b.between[:], 0)
	b.setOther(r)
	b.interpolate(r, r.arm, constant)
	b.setOwn(&b.u, slots, r)
	b.setOwn(&b.masses, massSlots, r)
	window := b.v.window(tile)
	b.vPieces = b.v.pieces(b.vPieces, window, tile/2)
	b.uPieces, b.massPieces = b.u.pieces(b.uPieces, b.u.window(4), 4), b.masses.pieces(b.massPieces, b.masses.window(4), 4)
	for k := range b.sums[r.arm] {
		b.gather(&b.sums[r.arm][k], r, window)
	}
}

// gather takes the points of the other arm's axis that the row reaches.
func (b *banded) gather(g *gathered, r *row, window span) {
	m := b.nodes.M
	clear(b.carried[2*window.low*m : 2*window.high*m])
	for _, p := range b.vPieces {
		simd.MulAddBand(b.carried[2*p.point*m:], b.v.values[b.v.at(p.low, p.point):], g.transposed[p.low*m:], m, p.high-p.low,
			simd.Strides{CRow: m, ARow: 1, AStep: b.v.stride(), BStep: m})
	}
	product := func(dst []float64, u *band, pieces []piece, times int) {
		strides := simd.Strides{CRow: axisPoints * u.width, ARow: 2 * m, AStep: 1, BStep: u.stride()}
		for h := window.low; h < window.high; h += tile {
			for _, p := range pieces {
				simd.MulAddBand(dst[(h*axisPoints+p.point)*u.width:], b.carried[(2*h+times)*m+p.low:], u.values[u.at(p.low, p.point):], 4*u.width, p.high-p.low, strides)
			}
		}
	}
	product(g.own, &b.u, b.uPieces, 0)
	product(g.other, &b.masses, b.massPieces, 1)

	s := &b.stencils[r.arm]
	b.spare = scratch.Resize(b.spare, window.high-window.low)
	for h := range b.spare {
		c := b.carried[2*(window.low+h)*m+b.first:][:4]
		b.spare[h] = c[0]*b.between[0] + c[1]*b.between[1] + c[2]*b.between[2] + c[3]*b.between[3]
	}
	for k, weights := range &s.weights {
		for side, multiple := range [2]float64{weights[m], weights[m] * r.y} {
			out := g.line[2*s.starts[m]+(2*k+side)*axisPoints+window.low:][:len(b.spare)]
			simd.Axpy(out, multiple, b.spare, out)
		}
	}
}

// finish adds what was gathered to the lattice's sums.
func (b *banded) finish(equations []*equation.Set) {
	for scenario, set := range equations {
		for estimator := range equation.Estimator(len(set)) {
			for k := range 2 * 2 {
				own, arm := k/2, k%2
				eq, sums := &set[estimator][own][arm], b.lattice.sums[scenario][own][estimator][arm]
				if eq.Response != nil && equation.MassArm(estimator, arm) == arm {
					b.addAverage(sums.Mass, eq.Mass, own, arm)
				}
				for _, term := range eq.Response {
					b.addAverage(sums.Response, term, own, arm)
				}
			}
		}
	}
}

// addAverage adds a term of an arm's equation, for the rows of the own arm.
func (b *banded) addAverage(dst []float64, term equation.Term, own, arm int) {
	g := &b.sums[own][slices.IndexFunc(b.sums[own], func(g gathered) bool { return g.under == term.Under[own] })]
	slot := plugMass
	if term.Average&equation.Infl != 0 {
		slot = plugInflMass
	}
	switch {
	case term.Of == equation.Residual: // it is in plugInflMean
	case term.Of == equation.Outcome:
		addLines(dst, g.line[axisPoints:])
	case term.Average == equation.Line:
		addLines(dst, g.line)
	case term.Of == equation.One:
		addSlot(dst, g.own, slot)
	case arm == own:
		addSlot(dst, g.own, massSlots+slot)
	default:
		addSlot(dst, g.other, slot)
	}
}

// addSlot adds one of the slots of a matrix whose lines are the other arm's points.
func addSlot(dst, from []float64, slot int) {
	width := len(from) / len(dst)
	for i := range dst {
		dst[i] += from[(i%axisPoints*axisPoints+i/axisPoints)*width+slot]
	}
}

// addLines adds every second line of a matrix.
func addLines(dst, from []float64) {
	for at := 0; at < len(dst); at += axisPoints {
		simd.Axpy(dst[at:][:axisPoints], 1, from[2*at:], dst[at:])
	}
}
