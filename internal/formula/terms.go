package formula

import (
	"slices"
	"strings"
)

// term is an interaction: a rising list of places in algebra.operands.
type term []int

// algebra expands a formula's operators into terms, by R's rules.
type algebra struct {
	*compiler
	operands  []*node
	spellings []string
	intercept bool
}

func contains(terms []term, t term) bool {
	return slices.ContainsFunc(terms, func(u term) bool { return slices.Equal(t, u) })
}

func (a *algebra) union(n *node, terms []term, more ...term) []term {
	terms = slices.Clip(terms)
	for _, t := range more {
		if !contains(terms, t) {
			terms = append(terms, t)
		}
	}
	if len(terms) > a.maxColumns {
		fail(n.offset, "the formula has more than the limit of %d columns", a.maxColumns)
	}
	return terms
}

func (a *algebra) interact(n *node, left, right []term) []term {
	if left == nil || right == nil {
		fail(n.offset, "%s needs a variable on each side", n.text)
	}
	var terms []term
	for _, l := range left {
		for _, r := range right {
			t := slices.Concat(l, r)
			slices.Sort(t)
			terms = a.union(n, terms, slices.Compact(t))
		}
	}
	return terms
}

func (a *algebra) operand(n *node) []term {
	i := slices.Index(a.spellings, n.String())
	if i < 0 {
		i = len(a.operands)
		a.operands, a.spellings = append(a.operands, n), append(a.spellings, n.String())
	}
	return []term{{i}}
}

// expand returns a node's terms. removing says that it stands after a minus.
func (a *algebra) expand(n *node, removing bool) []term {
	switch {
	case n.kind == numberNode:
		if n.number != 0 && n.number != 1 {
			fail(n.offset, "a number in a formula must be 1 or 0, for the intercept; put arithmetic inside I()")
		}
		a.intercept = (n.number == 1) != removing
		return nil
	case n.kind == groupNode:
		return a.expand(n.args[0], removing)
	case n.kind == nameNode && n.text == ".":
		var terms []term
		for _, x := range a.data.X {
			terms = a.union(n, terms, a.operand(&node{kind: nameNode, offset: n.offset, text: x.Name})...)
		}
		return terms
	case n.kind == unaryNode && n.text == "-":
		a.expand(n.args[0], !removing)
		return nil
	case n.kind == unaryNode && n.text == "+":
		return a.expand(n.args[0], removing)
	case n.kind == binaryNode:
		return a.operator(n, removing)
	}
	return a.operand(n)
}

func (a *algebra) operator(n *node, removing bool) []term {
	switch n.text {
	case "/":
		fail(n.offset, "nesting with / is not offered; to divide, use I()")
	case "^":
		// R would read s1^2 as s1 and say nothing; nobody means that.
		if kind := n.args[0].kind; kind != groupNode && n.args[0].text != "." {
			return a.operand(&node{kind: callNode, offset: n.offset, text: "I", args: []*node{n}})
		}
		base := a.expand(n.args[0], removing)
		terms := base
		for range a.degree(n.args[1]) - 1 {
			terms = a.union(n, terms, a.interact(n, terms, base)...)
		}
		return terms
	case "+", "-", ":", "*":
		left := a.expand(n.args[0], removing)
		right := a.expand(n.args[1], removing != (n.text == "-"))
		switch n.text {
		case "+":
			return a.union(n, left, right...)
		case "-":
			return slices.DeleteFunc(left, func(t term) bool { return contains(right, t) })
		case ":":
			return a.interact(n, left, right)
		}
		return a.union(n, a.union(n, left, right...), a.interact(n, left, right)...)
	}
	return a.operand(n)
}

// columns returns a formula's columns, but for the intercept, in R's order. A
// factor loses its first level where the term without it is in the model.
func (c *compiler) columns(root *node) (columns []column, intercept bool) {
	a := &algebra{compiler: c, intercept: true}
	terms := a.expand(root, false)
	slices.SortStableFunc(terms, func(s, t term) int { return len(s) - len(t) })
	operands := make([]operand, len(a.operands))
	for i, n := range a.operands {
		operands[i] = c.columnsOf(n)
	}
	constantSpanned := a.intercept
	for _, t := range terms {
		product := []column{{}}
		for k, i := range t {
			own, holds := operands[i].columns, c.variablesOf(a.operands[i])
			if operands[i].factor {
				if margin := slices.Delete(slices.Clone(t), k, k+1); contains(terms, margin) || (len(t) == 1 && constantSpanned) {
					own = own[1:]
				}
				constantSpanned = constantSpanned || len(t) == 1
			}
			if len(columns)+len(product)*len(own) >= c.maxColumns {
				fail(a.operands[i].offset, "the formula has more than the limit of %d columns", c.maxColumns)
			}
			var next []column
			for _, right := range own {
				for _, left := range product {
					next = append(next, column{
						name: strings.TrimPrefix(left.name+":"+right.name, ":"), parts: slices.Concat(left.parts, right.parts), holds: left.holds.union(holds),
					})
				}
			}
			product = next
		}
		c.countCells(a.operands[t[0]], len(product))
		columns = append(columns, product...)
	}
	return columns, a.intercept
}
