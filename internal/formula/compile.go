package formula

import (
	"math"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// compiler resolves a formula's names against a study.
type compiler struct {
	data nuisance.Data
	// posts are the names of s1, s0, t1 and t0, or "" where one may not be used.
	posts [4]string
	// hasSecond says that there are two post-treatment variables, in which only polynomials can be had.
	hasSecond bool
	// inBothArms says that posts[0] stands for S in both arms.
	inBothArms bool
	maxColumns int
	products   map[string][]float64
	notes      []string
	cells      int
	// facts are what has been taken from the data, in turn. With recalling they are given, and there are no data.
	facts     [][]float64
	recalling bool
}

// maxCells bounds the values that compiling a formula may compute (heuristic).
const maxCells = 1 << 30

// fact returns what find takes from the data.
func (c *compiler) fact(n *node, find func() []float64) (values []float64) {
	if !c.recalling {
		c.facts = append(c.facts, find())
		return c.facts[len(c.facts)-1]
	} else if len(c.facts) == 0 {
		fail(n.offset, "%s depends on the data, and this result does not say how; run the analysis again", n)
	}
	values, c.facts = c.facts[0], c.facts[1:]
	return values
}

// countCells counts columns of the data against maxCells.
func (c *compiler) countCells(n *node, columns int) {
	if c.cells += columns * len(c.data.S); c.cells > maxCells {
		fail(n.offset, "the formula is too large for %d rows: its parts hold over %d values", len(c.data.S), maxCells)
	}
}

func (c *compiler) covariate(n *node) *nuisance.Covariate {
	i := slices.IndexFunc(c.data.X, func(x nuisance.Covariate) bool { return x.Name == n.text })
	if n.kind != nameNode || i < 0 || slices.Contains(c.posts[:], n.text) {
		return nil
	}
	return &c.data.X[i]
}

func (c *compiler) name(n *node) *expr {
	if i := slices.Index(c.posts[:], n.text); i >= 0 && n.text != "" {
		return &expr{uses: usesS1 << i}
	}
	if x := c.covariate(n); x != nil {
		if x.Levels != nil {
			fail(n.offset, "%s is a factor, not a number: compare it with a level, as in %s == %q", n, n, x.Levels[0])
		}
		return &expr{uses: usesRow, column: x.Values}
	}
	switch n.text {
	case "pi":
		return constant(math.Pi)
	case "TRUE", "T":
		return &expr{value: 1, logical: true}
	case "FALSE", "F":
		return &expr{logical: true}
	}
	if (n.text == "t1" || n.text == "t0") && !c.inBothArms {
		fail(n.offset, "%s is a value of the second post-treatment variable, and needs %s", n, message.Flag("post2"))
	}
	known := slices.DeleteFunc(slices.Clone(c.posts[:]), func(s string) bool { return s == "" })
	for _, x := range c.data.X {
		known = append(known, x.Name)
	}
	if len(known) == 0 {
		fail(n.offset, "%s is not among the covariates, for there are none", spelling.Quote(n.text))
	}
	fail(n.offset, "%s is not known here (the nearest is %s): this formula may use only %s, and whatever is added to %s",
		spelling.Quote(n.text), spelling.Quote(spelling.Nearest(n.text, known)), spelling.List(known), message.Flag("covariates"))
	return nil
}

// expression compiles syntax with its arithmetic meaning.
func (c *compiler) expression(n *node) *expr {
	var e *expr
	switch n.kind {
	case numberNode:
		return constant(n.number)
	case stringNode:
		fail(n.offset, "text can only be compared with a factor; put a column's name in backticks")
	case indexNode:
		fail(n.offset, "brackets pick a visit for a column of the analysis, and cannot stand in a model")
	case groupNode:
		return c.expression(n.args[0])
	case nameNode:
		e = c.name(n)
	case unaryNode:
		e = c.unary(n)
	case binaryNode:
		e = c.binary(n)
	case callNode:
		e = c.call(n)
	}
	if e.args != nil {
		e.roughness = max(e.roughness, roughness(n, e))
	}
	if e.uses == usesRow && e.key == "" {
		c.countCells(n, 1)
		e.key = n.String()
	}
	return e
}

// roughness is what a node's own operation does. A test of ifelse is a comparison.
func roughness(n *node, e *expr) estimate.Roughness {
	switch {
	case e.logical || n.text == "floor":
		return estimate.Jump
	case slices.Contains([]string{"abs", "pmin", "pmax"}, n.text):
		return estimate.Kink
	}
	return estimate.Smooth
}

func (c *compiler) unary(n *node) *expr {
	arg := c.expression(n.args[0])
	switch n.text {
	case "-":
		return combine("negate", func(x [][]float64) { simd.Affine(x[0], -1, x[0], 0) }, arg)
	case "!":
		e := combine("", unary(func(v float64) float64 { return 1 - truth(v) }), arg)
		e.logical = true
		return e
	}
	return arg
}

func (c *compiler) binary(n *node) *expr {
	op, apply := n.text, operator(n)
	left, right := c.operands(n)
	if n.compares() && !c.inBothArms && mayRound(left, right) {
		apply = withinRounding(apply)
	}
	if op == "&" && left.logical && right.logical {
		op, apply = "*", multiply
	}
	var e *expr
	if op == "^" && right.uses == 0 {
		e = power(left, right.value)
	} else {
		e = combine(op, apply, left, right)
	}
	e.logical = !strings.Contains("+-*/^", n.text)
	return e
}

func operator(n *node) operation {
	apply, ok := operators[n.text]
	if n.text == ":" {
		fail(n.offset, ": has no meaning inside an expression; multiply with *, or give a range as in x %%in%% 1:5")
	} else if !ok {
		fail(n.offset, "%s cannot stand in a model; join comparisons with |", n.text)
	}
	return apply
}

// power keeps a constant exponent in value, where a term can find it.
func power(base *expr, exponent float64) *expr {
	apply := unary(func(v float64) float64 { return math.Pow(v, exponent) })
	if exponent == 2 {
		apply = square
	}
	e := combine("power", apply, base)
	if e.args != nil {
		e.value = exponent
	}
	return e
}

// operands compiles both sides of an operator, of which one may be a factor
// and the other its level.
func (c *compiler) operands(n *node) (left, right *expr) {
	for i, side := range n.args {
		x, level := c.covariate(side), n.args[1-i]
		if x == nil || x.Levels == nil || (n.text != "==" && n.text != "!=") {
			continue
		}
		text := level.text
		if level.kind != stringNode {
			text = level.String()
		}
		code := slices.Index(x.Levels, text)
		if code < 0 {
			fail(level.offset, "%s has no level %s; its levels are %s", side, spelling.Quote(text), spelling.List(x.Levels))
		}
		return &expr{uses: usesRow, column: x.Values}, constant(float64(code))
	}
	return c.expression(n.args[0]), c.expression(n.args[1])
}

func (c *compiler) call(n *node) *expr {
	f, known := functions[n.text]
	switch n.text {
	case "I", "as.numeric":
		e := *c.expression(arguments(n, 1, "x")[0])
		e.logical = e.logical && n.text == "I"
		return &e
	case "poly", "ns", "factor", "as.factor":
		fail(n.offset, "%s() makes columns of a formula, and cannot stand inside an expression", n.text)
	case "log":
		if args := arguments(n, 1, "x", "base"); args[1] != nil {
			return combine("", logarithm, c.expression(args[0]), c.expression(args[1]))
		}
	}
	if !known {
		unknownFunction(n, "I", "poly", "ns", "factor")
	}
	var args []*expr
	for _, a := range f.match(n) {
		args = append(args, c.expression(a))
	}
	return combine("", f.apply, args...)
}

// arguments matches a call's arguments to names, by label and then by place.
// The first few are required.
func arguments(call *node, required int, names ...string) []*node {
	matched := make([]*node, len(names))
	for _, labelled := range []bool{true, false} {
		for _, a := range call.args {
			if (a.label != "") != labelled {
				continue
			}
			i := slices.Index(matched, nil)
			if labelled {
				i = slices.Index(names, a.label)
			}
			if i < 0 || matched[i] != nil {
				fail(a.offset, "%s() does not take this argument", call.text)
			}
			matched[i] = a
		}
	}
	if slices.Contains(matched[:required], nil) {
		fail(call.offset, "%s() needs %d argument(s)", call.text, required)
	}
	return matched
}

func (c *compiler) number(n *node) float64 {
	e := c.expression(n)
	if e.uses != 0 || math.IsNaN(e.value) || math.IsInf(e.value, 0) {
		fail(n.offset, "this must be a number")
	}
	return e.value
}

func (c *compiler) degree(n *node) int {
	v := c.number(n)
	if v != math.Floor(v) || v < 1 || v > maxDegree {
		fail(n.offset, "this must be a whole number from 1 to %d", maxDegree)
	}
	return int(v)
}

// numbers reads c(1, 2, 3), or one number, in rising order.
func (c *compiler) numbers(n *node) []float64 {
	if n.kind != callNode || n.text != "c" {
		return []float64{c.number(n)}
	}
	var list []float64
	for _, a := range n.args {
		list = append(list, c.number(a))
	}
	slices.Sort(list)
	return list
}

// observed returns an expression's values on the rows that show them, in order.
func (c *compiler) observed(e *expr, n *node) []float64 {
	if e.uses&usesS1 != 0 && e.uses&usesS0 != 0 {
		fail(n.offset, "no row shows both s1 and s0, so give knots and Boundary.knots")
	}
	var values []float64
	value := make([]float64, 1)
	for row, treated := range c.data.Treated {
		if math.IsNaN(c.data.S[row]) && e.uses&(usesS1|usesS0) != 0 {
			continue
		}
		if c.inBothArms || (treated && e.uses&usesS0 == 0) || (!treated && e.uses&usesS1 == 0) {
			e.at(value, c.data.S[row:row+1], c.data.S[row:row+1], row)
			values = append(values, value[0])
		}
	}
	checkFinite(values, n)
	slices.Sort(values)
	return values
}

func checkFinite(values []float64, n *node) {
	if i := slices.IndexFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }); i >= 0 {
		failInRows(n.offset, "%s is %v", n, values[i])
	}
}
