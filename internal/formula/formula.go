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
	c := &compiler{data: data, posts: [4]string{"s1", "s0"}, hasSecond: data.T != nil, maxColumns: MaxCoefficients}
	if c.hasSecond {
		c.posts[2], c.posts[3] = "t1", "t0"
	}
	return c
}

// WorkingModel is the compiled formula of one.
type WorkingModel struct {
	Terms []estimate.Term
	// Variables has those that the formula names, even in a term that it takes out; ByTerm, those of each of Terms.
	Variables Variables
	ByTerm    []Variables
	// Facts are all that it took from the rows: each spline's knots, and the values that factor() found.
	Facts [][]float64
	// Notes say where its meaning differs from R's.
	Notes []string
}

// Terms compiles a working model in s1, s0 and the covariates, and in t1 and t0 if the data have T. Knots are fixed
// on the data: those of s1 on the treated rows, those of s0 on the others.
func Terms(source string, data nuisance.Data) (m WorkingModel, err error) {
	defer catch(source, &err)
	c := potential(data)
	m = c.workingModel(parse(source))
	m.Facts, m.Notes = c.facts, c.notes
	return m, nil
}

// Recall is [Terms] for other rows, or for none, given the facts that it took from the study. The rows
// need only their covariates, and a T that is not nil if the study had one.
func Recall(source string, facts [][]float64, rows nuisance.Data) (m WorkingModel, err error) {
	defer catch(source, &err)
	c := potential(rows)
	c.facts, c.recalling = facts, true
	m = c.workingModel(parse(source))
	m.Facts, m.Notes = facts, c.notes
	return m, nil
}

func (c *compiler) workingModel(root *node) WorkingModel {
	m := WorkingModel{Variables: c.variablesOf(root)}
	columns, intercept := c.columns(root)
	if intercept {
		m.Terms, m.ByTerm = []estimate.Term{{Name: "(Intercept)"}}, []Variables{{}}
	}
	for _, col := range columns {
		m.Terms, m.ByTerm = append(m.Terms, c.term(col)), append(m.ByTerm, col.holds)
	}
	if len(m.Terms) == 0 {
		fail(0, "the formula has no terms")
	}
	return m
}

// Weight compiles an expression in s1, s0 and the covariates.
func Weight(source string, data nuisance.Data) (weight estimate.Term, holds Variables, err error) {
	defer catch(source, &err)
	c, root := potential(data), parse(source)
	e := c.expression(root)
	if e.uses == 0 {
		if !(e.value > 0) || math.IsInf(e.value, 0) {
			fail(0, "a constant weight must be positive")
		}
		return estimate.Term{}, Variables{}, nil
	}
	checkFinite(e.column, root)
	if c.hasSecond && e.uses != usesRow {
		fail(0, "with %s, a weight may depend only on the covariates", message.Flag("post2"))
	}
	return c.term(column{name: root.String(), parts: []*expr{e}}), c.variablesOf(root), nil
}

// Design compiles a nuisance model in the covariates, and in the post-treatment variables under
// the names given that are not empty.
func Design(source string, data nuisance.Data, posts ...string) (design *nuisance.Design, holds Variables, err error) {
	defer catch(source, &err)
	c, root := &compiler{data: data, inBothArms: true, hasSecond: data.T != nil, maxColumns: MaxColumns}, parse(source)
	copy(c.posts[:], posts)
	columns, intercept := c.columns(root)
	design = &nuisance.Design{NoIntercept: !intercept}
	for _, col := range columns {
		x, rest := c.split(col.parts)
		if c.hasSecond {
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
	return design, c.variablesOf(root), nil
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
	if c.hasSecond {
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
