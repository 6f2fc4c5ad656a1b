package formula

import (
	"slices"
	"strconv"

	"github.com/strataboot/strataboot/internal/cubic"
)

// column is a named product of expressions.
type column struct {
	name  string
	parts []*expr
	// holds is set once it is a column of a term.
	holds Variables
}

// operand is one of a formula, as the columns that it makes. A factor
// has one for each of its levels.
type operand struct {
	columns []column
	factor  bool
}

func (c *compiler) columnsOf(n *node) operand {
	if x := c.covariate(n); x != nil && x.Levels != nil {
		return c.factor(n, &expr{uses: usesRow, column: x.Values}, nil, x.Levels)
	}
	if n.kind == callNode {
		switch n.text {
		case "poly":
			return c.poly(n)
		case "ns":
			return c.spline(n)
		case "factor", "as.factor":
			return c.asFactor(n)
		}
	}
	e := c.expression(n)
	switch {
	case e.uses == 0:
		fail(n.offset, "a term must depend on a variable")
	case e.logical:
		not := combine("", unary(func(v float64) float64 { return 1 - v }), e)
		not.key = "!" + e.key
		return operand{[]column{{name: n.String() + "FALSE", parts: []*expr{not}}, {name: n.String() + "TRUE", parts: []*expr{e}}}, true}
	}
	checkFinite(e.column, n)
	return operand{columns: []column{{name: n.String(), parts: []*expr{e}}}}
}

// factor makes an indicator for each value; nil values are 0, 1, 2 and so on.
func (c *compiler) factor(n *node, e *expr, values []float64, levels []string) operand {
	if len(levels) > c.maxColumns {
		fail(n.offset, "%s has %d levels, and the model may have %d columns", n, len(levels), c.maxColumns)
	}
	c.countCells(n, len(levels))
	v := operand{factor: true}
	for i, level := range levels {
		value := float64(i)
		if values != nil {
			value = values[i]
		}
		indicator := combine("", operators["=="], e, constant(value))
		indicator.key = n.String() + "==" + level
		v.columns = append(v.columns, column{name: n.String() + level, parts: []*expr{indicator}})
	}
	return v
}

func (c *compiler) asFactor(n *node) operand {
	arg := arguments(n, 1, "x")[0]
	if x := c.covariate(arg); x != nil && x.Levels != nil {
		return c.factor(n, &expr{uses: usesRow, column: x.Values}, nil, x.Levels)
	}
	e := c.expression(arg)
	if e.uses != usesRow {
		fail(arg.offset, "only covariates can be made into factors; for the levels of a potential value, write comparisons such as I(s1 == 2)")
	}
	values := c.fact(n, func() []float64 { return slices.Clone(slices.Compact(c.observed(e, arg))) })
	for _, v := range e.column[len(c.data.S):] { // a stratum's
		if !slices.Contains(values, v) {
			fail(n.offset, "%s has no level %v", n, v)
		}
	}
	var levels []string
	for _, v := range values {
		levels = append(levels, strconv.FormatFloat(v, 'g', 15, 64))
	}
	return c.factor(n, e, values, levels)
}

// numbered names the columns of poly() or ns() as R does.
func (c *compiler) numbered(n *node, parts []*expr) operand {
	var v operand
	for i, e := range parts {
		name := n.String()
		if len(parts) > 1 {
			name += strconv.Itoa(i + 1)
		}
		if e.uses == 0 {
			fail(n.offset, "a term must depend on a variable")
		}
		if e.key == "" {
			e.key = name
		}
		c.countCells(n, 1)
		checkFinite(e.column, n)
		v.columns = append(v.columns, column{name: name, parts: []*expr{e}})
	}
	return v
}

func (c *compiler) poly(n *node) operand {
	args := arguments(n, 2, "x", "degree", "raw")
	if args[2] == nil {
		c.notes = append(c.notes, n.String()+" gives raw powers here, as with raw = TRUE, and not R's orthogonal polynomials.")
	} else if c.number(args[2]) == 0 {
		fail(args[2].offset, "only raw polynomials are offered")
	}
	parts := []*expr{c.expression(args[0])}
	for degree := range c.degree(args[1]) - 1 {
		parts = append(parts, power(parts[0], float64(degree+2)))
	}
	return c.numbered(n, parts)
}

// knots returns those of a spline in x, ends included.
func (c *compiler) knots(x *expr, args []*node) []float64 {
	df, inner, ends := args[1], args[2], args[3]
	var values, knots []float64
	if inner == nil || ends == nil {
		values = c.observed(x, args[0])
	}
	switch {
	case inner != nil:
		knots = c.numbers(inner)
	case df != nil:
		knots = evenQuantiles(values, c.degree(df))
		low, high := values[0], values[len(values)-1]
		inside := slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return v == low || v == high })
		if len(inside) > 0 && (slices.Contains(knots, low) || slices.Contains(knots, high)) { // an end is a point mass
			knots = evenQuantiles(inside, c.degree(df))
		}
	}
	var boundary []float64
	if ends == nil {
		boundary = []float64{values[0], values[len(values)-1]}
	} else if boundary = c.numbers(ends); len(boundary) != 2 {
		fail(ends.offset, "Boundary.knots must be two numbers")
	}
	return slices.Concat(boundary[:1], knots, boundary[1:])
}

// evenQuantiles divides some values, which are in order, into so many equal parts.
func evenQuantiles(values []float64, parts int) (cuts []float64) {
	for k := 1; k < parts; k++ {
		at := float64(k) / float64(parts) * float64(len(values)-1)
		i := int(at)
		cuts = append(cuts, values[i]+(at-float64(i))*(values[min(i+1, len(values)-1)]-values[i]))
	}
	return cuts
}

func (c *compiler) spline(n *node) operand {
	args := arguments(n, 1, "x", "df", "knots", "Boundary.knots")
	x := c.expression(args[0])
	if c.hasSecond && x.uses&usesPost != 0 {
		notPolynomial(n.offset, n.String())
	}
	knots := c.fact(n, func() []float64 { return c.knots(x, args) })
	if len(knots) > maxDegree+1 || len(knots) < 2 {
		fail(n.offset, "a spline may have at most %d degrees of freedom", maxDegree)
	}
	for k := range len(knots) - 1 {
		if knots[k] >= knots[k+1] {
			fail(n.offset, "the spline's knots %v must all differ and lie between its ends; ask for fewer, or give knots", knots)
		}
	}
	var parts []*expr
	for _, column := range cubic.Natural(knots) {
		parts = append(parts, combine("", func(values [][]float64) { column.At(values[0], values[0]) }, x))
	}
	return c.numbered(n, parts)
}
