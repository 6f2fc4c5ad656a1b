package formula

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// CheckSyntax reports a fault that needs no data to find.
func CheckSyntax(source string) (err error) {
	defer catch(source, &err)
	parse(source)
	return nil
}

func potential(data nuisance.Data) *compiler {
	c := &compiler{data: data, posts: [4]string{"s1", "s0"}, both: data.T != nil, maxColumns: MaxCoefficients}
	if c.both {
		c.posts[2], c.posts[3] = "t1", "t0"
	}
	return c
}

// Terms compiles a working model in s1, s0 and the covariates, and in t1 and t0 if the data have T. Knots are fixed
// on the data: those of s1 on the treated rows, those of s0 on the others. The
// notes say where the meaning differs from R's.
func Terms(source string, data nuisance.Data) (terms []estimate.Term, notes []string, err error) {
	defer catch(source, &err)
	c := potential(data)
	return c.terms(source), c.notes, nil
}

// Mentions reports whether a formula names a covariate, or has a dot for all of them.
func Mentions(source, name string) bool {
	var err error
	defer catch(source, &err)
	for nodes := []*node{parse(source)}; len(nodes) > 0; nodes = append(nodes[1:], nodes[0].args...) {
		if n := nodes[0]; n.kind == nameNode && (n.text == name || n.text == ".") {
			return true
		}
	}
	return false
}

// Facts returns all that [Terms] takes from the rows: each spline's knots, and the values that factor() finds.
func Facts(source string, data nuisance.Data) (facts [][]float64, err error) {
	defer catch(source, &err)
	c := potential(data)
	c.terms(source)
	return c.facts, nil
}

// Recall is [Terms] for other rows, given the study's [Facts]. They need only their covariates, and
// a T that is not nil if the study had one.
func Recall(source string, facts [][]float64, rows nuisance.Data) (terms []estimate.Term, err error) {
	defer catch(source, &err)
	c := potential(rows)
	c.facts, c.recalling = facts, true
	return c.terms(source), nil
}

func (c *compiler) terms(source string) (terms []estimate.Term) {
	columns, intercept := c.columns(parse(source))
	if intercept {
		terms = append(terms, estimate.Term{Name: "(Intercept)"})
	}
	for _, col := range columns {
		terms = append(terms, c.term(col))
	}
	if len(terms) == 0 {
		fail(0, "the formula has no terms")
	}
	return terms
}

// Weight compiles an expression in s1, s0 and the covariates.
func Weight(source string, data nuisance.Data) (weight estimate.Term, err error) {
	defer catch(source, &err)
	c, root := potential(data), parse(source)
	e := c.expression(root)
	if e.uses == 0 {
		if !(e.value > 0) || math.IsInf(e.value, 0) {
			fail(0, "a constant weight must be positive")
		}
		return estimate.Term{}, nil
	}
	checkFinite(e.column, root)
	if c.both && e.uses != usesRow {
		fail(0, "with %s, a weight may depend only on the covariates", message.Flag("post2"))
	}
	return c.term(column{root.String(), []*expr{e}}), nil
}

// Design compiles a nuisance model in the covariates, and in the post-treatment variables under
// the names given that are not empty.
func Design(source string, data nuisance.Data, posts ...string) (design *nuisance.Design, err error) {
	defer catch(source, &err)
	c := &compiler{data: data, pooled: true, both: data.T != nil, maxColumns: MaxColumns}
	copy(c.posts[:], posts)
	columns, intercept := c.columns(parse(source))
	design = &nuisance.Design{NoIntercept: !intercept}
	for _, col := range columns {
		x, rest := c.split(col.parts)
		if c.both {
			design.Terms = append(design.Terms, nuisance.Term{Name: col.name, X: x, Powers: powersOf(col.name, rest)})
			continue
		} else if len(rest) == 1 && rest[0].args == nil && x == nil {
			design.LinearS = true
			continue
		}
		t := nuisance.Term{Name: col.name, X: x}
		if e := product(rest); e != nil {
			t.S = func(dst, s []float64, row int) { e.at(dst, s, nil, row) }
		}
		design.Terms = append(design.Terms, t)
	}
	return design, nil
}

// product returns nil for no parts.
func product(parts []*expr) *expr {
	var e *expr
	for _, part := range parts {
		if e != nil {
			part = combine("*", multiply, e, part)
		}
		e = part
	}
	return e
}

// split takes products apart, and multiplies out the parts that depend only on
// the row. Equal products share their storage, which is how package estimate
// knows them.
func (c *compiler) split(parts []*expr) (x []float64, rest []*expr) {
	var columns []*expr
	var keys []string
	for queue := slices.Clone(parts); len(queue) > 0; queue = queue[1:] {
		switch e := queue[0]; {
		case e.op == "*":
			queue = append(queue, e.args...)
		case e.uses == usesRow:
			columns, keys = append(columns, e), append(keys, e.key)
		default:
			rest = append(rest, e)
		}
	}
	if columns == nil {
		return nil, rest
	}
	slices.Sort(keys)
	key := fmt.Sprintf("%q", keys)
	if c.products == nil {
		c.products = map[string][]float64{}
	}
	if c.products[key] == nil {
		c.products[key] = product(columns).column
	}
	return c.products[key], rest
}

// term puts each part of a column in the cheapest place that can hold it.
func (c *compiler) term(col column) estimate.Term {
	t := estimate.Term{Name: col.name}
	var rest []*expr
	t.X, rest = c.split(col.parts)
	if c.both {
		if rest != nil {
			t.Polynomial = c.polynomial(col.name, product(rest))
		}
		return t
	}
	var ofS1, ofS0, joint []*expr
	for _, e := range rest {
		t.Roughness = max(t.Roughness, e.roughness)
		base, degree := e, 1.0
		if e.op == "power" {
			base, degree = e.args[0], e.value
		}
		monomial := base.args == nil && degree >= 1 && degree <= maxDegree && degree == math.Floor(degree)
		switch {
		case monomial && e.uses == usesS1:
			t.Power1 += int(degree)
		case monomial && e.uses == usesS0:
			t.Power0 += int(degree)
		case e.uses&^usesS1 == 0:
			ofS1 = append(ofS1, e)
		case e.uses == usesS0:
			ofS0 = append(ofS0, e)
		default:
			joint = append(joint, e)
		}
	}
	if e := product(ofS1); e != nil {
		t.S1 = func(dst, s []float64) { e.at(dst, s, nil, 0) }
	}
	if e := product(ofS0); e != nil {
		t.S0 = func(dst, s []float64) { e.at(dst, nil, s, 0) }
	}
	if e := product(joint); e != nil {
		t.Joint, t.Conditional = e.at, e.uses&usesRow != 0
	}
	return t
}
