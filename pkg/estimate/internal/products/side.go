package products

import (
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
)

// side is a function of an arm's S, perhaps times its mean outcome.
type side struct {
	values []float64 // by node
	mean   bool
	// rises has, for each cell, what the function gains from the cell below.
	rises []rise
}

// rise is a combination of the mean outcome at some nodes, or else the sum of its multiples.
type rise struct {
	first     int
	multiples []float64
	sum       float64
}

type sideKey struct {
	arm   int
	terms [2]int
	mean  bool
}

// side returns the place of an arm's part of the weight times some terms.
func (c *compiler) side(key sideKey) int {
	if k, known := c.sideOf[key]; known {
		return k
	}
	values, sides := c.valuesOf(key), &c.sides[key.arm]
	k := slices.IndexFunc(*sides, func(s side) bool { return s.mean == key.mean && slices.Equal(s.values, values) })
	if k < 0 && (key.mean || slices.ContainsFunc(values, func(v float64) bool { return v != 1 })) {
		k, *sides = len(*sides), append(*sides, side{values, key.mean, c.risesOf(key.arm, values)})
	}
	c.sideOf[key] = k
	return k
}

// valuesOf evaluates a side at the nodes, or projects it on them if it may be rough.
func (c *compiler) valuesOf(key sideKey) []float64 {
	axis, b := c.layout.Axes[key.arm], c.basis
	parts, centers := []*working.Term{&b.Weight}, []float64{0}
	for _, a := range key.terms {
		if a != none {
			parts, centers = append(parts, &b.Terms[a]), append(centers, b.Center[key.arm])
		}
	}
	rule := axis.AtNodes()
	if (!b.Smooth || !b.SmoothWeight) && slices.ContainsFunc(parts, func(t *working.Term) bool { return t.Curve(key.arm) != nil }) {
		rule = axis.Fine
	}
	s := rule.Values()
	product, spare := slices.Repeat([]float64{1}, len(s)), make([]float64, len(s))
	for k, t := range parts {
		if curve := t.Curve(key.arm); curve != nil {
			curve(spare, s)
			simd.Mul(product, product, spare)
		}
		working.TimesPower(product, spare, s, centers[k], t.Power(key.arm))
	}
	values := make([]float64, len(axis.Nodes)+1)
	for k, point := range rule {
		values[point.Node] += point.Weights[0] * product[k]
		values[point.Node+1] += point.Weights[1] * product[k]
	}
	return values[:len(axis.Nodes)]
}

func (c *compiler) risesOf(arm int, values []float64) (rises []rise) {
	for cell := range c.layout.Axes[arm].Cells {
		var r rise
		for node, spread := range c.layout.Spreads[arm] {
			if spread[cell] == 0 {
				continue
			}
			if r.multiples == nil {
				r.first = node
			}
			r.multiples = append(r.multiples, make([]float64, node+1-r.first-len(r.multiples))...)
			r.multiples[node-r.first] = spread[cell] * values[node]
		}
		r.sum = simd.Sum(r.multiples)
		rises = append(rises, r)
	}
	return rises
}
