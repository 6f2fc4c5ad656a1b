package tied

import (
	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/rectangle"
)

// points is the product of a rule in each arm, stored by s1 and then by s0.
type points struct {
	*rectangle.Layout
	rules [2]cells.Rule
	// s has each arm's value at every point. It is nil until it is needed.
	s [2][]float64
}

// atNodes returns the points of a measure itself. Those that pad it repeat a node.
func atNodes(l *rectangle.Layout) *points {
	p := &points{Layout: l}
	for arm, axis := range l.Axes {
		p.rules[arm] = axis.AtNodes()
		for len(p.rules[arm]) < l.Sizes[arm] {
			p.rules[arm] = append(p.rules[arm], cells.Point{Value: axis.Nodes[0].Value})
		}
	}
	return p.withValues()
}

func fine(l *rectangle.Layout) *points {
	return &points{Layout: l, rules: [2]cells.Rule{l.Axes[0].Fine, l.Axes[1].Fine}}
}

func coarse(l *rectangle.Layout) *points {
	return &points{Layout: l, rules: [2]cells.Rule{l.Axes[0].Coarse, l.Axes[1].Coarse}}
}

func (p *points) withValues() *points {
	for _, treated := range p.rules[1] {
		for _, control := range p.rules[0] {
			p.s[0], p.s[1] = append(p.s[0], control.Value), append(p.s[1], treated.Value)
		}
	}
	return p
}

// project returns a function's values at the nodes. f sets them along one line of the points.
func (p *points) project(f func(dst []float64, s [2][]float64)) []float64 {
	wide, out := p.Sizes[0], make([]float64, p.Size()+p.Sizes[0])
	s := [2][]float64{p.rules[0].Values(), make([]float64, len(p.rules[0]))}
	values, line := make([]float64, len(s[0])), make([]float64, wide+1)
	for _, treated := range p.rules[1] {
		simd.Fill(s[1], treated.Value)
		f(values, s)
		clear(line)
		for k, control := range p.rules[0] {
			line[control.Node] += control.Weights[0] * values[k]
			line[control.Node+1] += control.Weights[1] * values[k]
		}
		for k, weight := range treated.Weights {
			row := out[(treated.Node+k)*wide:][:wide]
			simd.Axpy(row, weight, line, row)
		}
	}
	return out[:p.Size()]
}

// expand sets dst to a measure's masses at the points, and returns it.
func (p *points) expand(dst, measure []float64, line *[]float64) []float64 {
	wide := p.Sizes[0]
	dst, *line = scratch.Resize(dst, len(p.s[0])), scratch.Resize(*line, wide+1)
	masses := *line
	masses[wide] = 0
	for j, treated := range p.rules[1] {
		simd.Affine(masses[:wide], treated.Weights[0], measure[treated.Node*wide:], 0)
		if treated.Weights[1] != 0 {
			simd.Axpy(masses[:wide], treated.Weights[1], measure[(treated.Node+1)*wide:], masses)
		}
		out := dst[j*len(p.rules[0]):]
		for k, control := range p.rules[0] {
			out[k] = control.Weights[0]*masses[control.Node] + control.Weights[1]*masses[control.Node+1]
		}
	}
	return dst
}
