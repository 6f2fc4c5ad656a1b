package formula

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/tabular"
)

// Expression is one in the columns of a file, which makes a column or picks rows. Unlike a
// model's, it meets missing values and text.
type Expression struct {
	source string
	root   *node
}

// Reference is a use of a column, in the rows where Visit holds if that is not nil.
type Reference struct {
	Name  string
	Visit *Expression
	Kind  tabular.Kind
}

// Lookup gives the values of a reference, which it may not change afterwards.
type Lookup func(Reference) (tabular.Column, error)

// ParseExpression checks only the syntax.
func ParseExpression(source string) (e *Expression, err error) {
	defer catch(source, &err)
	// A formula may open with a tilde, but in pandas and Stata one before a condition negates it.
	if strings.HasPrefix(strings.TrimSpace(source), "~") {
		fail(0, "~ has no meaning here; to negate a condition, use !")
	}
	return &Expression{source, parse(source)}, nil
}

// Sum reports whether it is a sum as a formula would write one, outside any I(), with or without terms taken away.
func (e *Expression) Sum() bool {
	n := e.root
	for n.kind == binaryNode && n.text == "-" {
		n = n.args[0]
	}
	return n.kind == binaryNode && n.text == "+"
}

// Range reports whether it is one column less another, which is how Stata and SAS list a range of columns.
func (e *Expression) Range() bool {
	n := e.root
	return n.kind == binaryNode && n.text == "-" && n.args[0].kind == nameNode && n.args[1].kind == nameNode
}

// Crossed reports whether it is only columns joined by the operators of a formula, as in a + b, a * b, a / b and a:b.
func (e *Expression) Crossed() bool {
	crossed := e.root.kind == binaryNode
	e.root.walk(func(n *node) {
		crossed = crossed && (n.kind == nameNode || (n.kind == binaryNode && len(n.text) == 1 && strings.Contains("+*/:", n.text)))
	})
	return crossed
}

// Product reports whether it is a product of columns alone.
func (e *Expression) Product() bool { return e.Crossed() && e.root.text == "*" }

// Surv returns the two arguments of an expression such as Surv(days, died).
func (e *Expression) Surv() (time, status string, is bool) {
	n := e.root
	if n.kind != callNode || n.text != "Surv" || len(n.args) != 2 {
		return "", "", false
	}
	first, second := n.args[0], n.args[1]
	if first.label == "event" || second.label == "time" {
		first, second = second, first
	}
	spell := func(arg *node) string {
		if arg.kind == nameNode {
			return arg.text
		}
		return arg.String()
	}
	return spell(first), spell(second), (first.label == "" || first.label == "time") && (second.label == "" || second.label == "event")
}

// Differences lists the pairs of columns of which one is taken from the other, or compared with it.
func (e *Expression) Differences() (pairs [][2]string) {
	column := func(n *node) string {
		if n.kind == indexNode {
			n = n.args[0]
		}
		if n.kind != nameNode {
			return ""
		}
		return n.text
	}
	e.root.walk(func(n *node) {
		if (n.compares() || (n.kind == binaryNode && n.text == "-")) && column(n.args[0]) != "" && column(n.args[1]) != "" {
			pairs = append(pairs, [2]string{column(n.args[0]), column(n.args[1])})
		}
	})
	return pairs
}

// Negated reports whether it opens with a minus sign.
func (e *Expression) Negated() bool {
	first := e.root
	for first.kind == binaryNode {
		first = first.args[0]
	}
	return first.kind == unaryNode && first.text == "-"
}

// Factor returns the column of an expression such as factor(x).
func (e *Expression) Factor() (column string, is bool) {
	if n := e.root; n.kind == callNode && (n.text == "factor" || n.text == "as.factor") && len(n.args) == 1 && n.args[0].kind == nameNode {
		return n.args[0].text, true
	}
	return "", false
}

func (e *Expression) String() string { return e.root.String() }

// keywords are the names that are no column.
var keywords = map[string]float64{"TRUE": 1, "FALSE": 0, "NA": math.NaN()}

func (n *node) walk(visit func(*node)) {
	visit(n)
	for _, arg := range n.args {
		arg.walk(visit)
	}
}

// Names lists the columns that it uses.
func (e *Expression) Names() (names []string) {
	e.root.walk(func(n *node) {
		if _, keyword := keywords[n.text]; n.kind == nameNode && !keyword && !slices.Contains(names, n.text) {
			names = append(names, n.text)
		}
	})
	return names
}

// evaluator holds one evaluation.
type evaluator struct {
	*Expression
	rows   int
	lookup Lookup
	// condition makes a missing text equal to "" and to nothing else, as in SAS and Stata.
	condition bool
	// missing marks the rows in which something used is missing.
	missing []bool
}

func (e *Expression) evaluator(rows int, lookup Lookup, condition bool) *evaluator {
	return &evaluator{e, rows, lookup, condition, make([]bool, rows)}
}

// Evaluate returns the column that it makes, which is missing where it needs a missing value.
func (e *Expression) Evaluate(rows int, kind tabular.Kind, lookup Lookup) (c tabular.Column, err error) {
	defer catch(e.source, &err)
	v := e.evaluator(rows, lookup, false)
	if e.root.kind == nameNode || e.root.kind == indexNode {
		c = v.column(e.root, kind)
		c.Name, c.Values = e.source, slices.Clone(c.Values)
		return c, nil
	}
	c, faults, first := tabular.Column{Name: e.source, Values: v.numbers(e.root)}, 0, 0.0
	for row, x := range c.Values {
		if math.IsInf(x, 0) || (math.IsNaN(x) && !v.missing[row]) {
			faults, first = faults+1, x
		}
	}
	if faults > 0 {
		return c, fmt.Errorf("%s is %v in %d row(s), and leaving them out would bias the result; use a function that suits every value, as log1p and asinh suit 0", e.source, first, faults)
	}
	return c, nil
}

// Holds returns the rows, in order, for which it is true; and counts those for which it is missing.
func (e *Expression) Holds(rows int, lookup Lookup) (chosen []int, unknown int, err error) {
	defer catch(e.source, &err)
	chosen = []int{}
	for row, x := range e.evaluator(rows, lookup, true).numbers(e.root) {
		if x == 1 {
			chosen = append(chosen, row)
		} else if math.IsNaN(x) {
			unknown++
		} else if x != 0 {
			fail(0, "this must be a comparison, as in age >= 18, but it takes the value %g", x)
		}
	}
	return chosen, unknown, nil
}

// column gives a reference as it is read, and anything else as numbers.
func (v *evaluator) column(n *node, kind tabular.Kind) tabular.Column {
	ref := Reference{Name: n.text, Kind: kind}
	switch _, keyword := keywords[n.text]; {
	case n.kind == groupNode:
		return v.column(n.args[0], kind)
	case n.kind == indexNode:
		ref.Name, ref.Visit = n.args[0].text, &Expression{v.source, n.args[1]}
	case n.kind != nameNode || keyword:
		return tabular.Column{Name: n.String(), Values: v.numbers(n)}
	}
	c, err := v.lookup(ref)
	if err != nil {
		panic(lookupError{err})
	}
	for row, x := range c.Values {
		v.missing[row] = v.missing[row] || math.IsNaN(x)
	}
	return c
}

func (v *evaluator) constant(x float64) []float64 { return slices.Repeat([]float64{x}, v.rows) }

// numbers returns values that the caller may change.
func (v *evaluator) numbers(n *node) []float64 {
	switch x, keyword := keywords[n.text]; {
	case n.kind == numberNode:
		return v.constant(n.number)
	case n.kind == nameNode && keyword:
		if math.IsNaN(x) { // the user means there to be missing values
			v.missing = slices.Repeat([]bool{true}, v.rows)
		}
		return v.constant(x)
	case n.kind == stringNode:
		fail(n.offset, "text can only be compared with a column; put a column's name in backticks")
	case n.kind == groupNode:
		return v.numbers(n.args[0])
	case n.kind == unaryNode:
		return applied(unary(unaryOperators[n.text]), v.numbers(n.args[0]))
	case n.kind == binaryNode:
		return v.binary(n)
	case n.kind == callNode:
		return v.call(n)
	}
	return asNumbers(n, v.column(n, tabular.Either))
}

var unaryOperators = map[string]func(float64) float64{
	"+": func(x float64) float64 { return x },
	"-": func(x float64) float64 { return -x },
	"!": func(x float64) float64 { return 1 - truth(x) },
}

func applied(apply operation, args ...[]float64) []float64 {
	apply(args)
	return args[0]
}

func (v *evaluator) binary(n *node) []float64 {
	switch {
	case n.text == "%in%":
		return v.inSet(n)
	case n.compares():
		return v.compare(n)
	case n.text == "&" || n.text == "|":
		// As in R, FALSE & NA is FALSE, and TRUE | NA is TRUE.
		decisive := float64(bit(n.text == "|"))
		return applied(binary(func(a, b float64) float64 {
			if truth(a) == decisive || truth(b) == decisive {
				return decisive
			}
			return truth(a) * truth(b)
		}), v.truths(n, n.args[0]), v.truths(n, n.args[1]))
	}
	return applied(operator(n), v.numbers(n.args[0]), v.numbers(n.args[1]))
}

// truths evaluates one side of & or |. As in R any number but 0 is true; but a number itself, or a sum of measurements, is a slip.
func (v *evaluator) truths(join, side *node) []float64 {
	values := v.numbers(side)
	sum := side.kind == binaryNode && side.text == "+"
	if side.kind == numberNode || (sum && slices.ContainsFunc(values, func(x float64) bool { return x != 0 && x != 1 && !math.IsNaN(x) })) {
		fail(side.offset, "each side of %s must be a condition, and %s is a number. For one of several values write x %%in%% c(1, 2); for groups such as (1 | school) give %s",
			join.text, side, message.Flag("cluster-by"))
	}
	return values
}

func (v *evaluator) call(n *node) []float64 {
	f, known := functions[n.text]
	switch n.text {
	case "I":
		return v.numbers(arguments(n, 1, "x")[0])
	case "as.numeric":
		x := arguments(n, 1, "x")[0]
		return asNumbers(x, spelledNumbers(v.column(x, tabular.Either)))
	case "is.na":
		missing := unary(func(x float64) float64 { return float64(bit(math.IsNaN(x))) })
		return applied(missing, slices.Clone(v.column(arguments(n, 1, "x")[0], tabular.Loose).Values))
	case "log":
		if args := arguments(n, 1, "x", "base"); args[1] != nil {
			return applied(logarithm, v.numbers(args[0]), v.numbers(args[1]))
		}
	}
	if !known {
		unknownFunction(n, "I", "is.na", "as.numeric")
	}
	var args [][]float64
	for _, a := range f.match(n) {
		args = append(args, v.numbers(a))
	}
	return applied(f.apply, args...)
}

// ColumnOf returns the column that a name picks, with or without a visit in brackets or as.numeric(); or "" if it computes something.
func ColumnOf(name string) string {
	e, err := ParseExpression(name)
	if err != nil {
		return name
	}
	n := e.root
	for n.kind == indexNode || n.kind == groupNode || (n.kind == callNode && len(n.args) == 1 && (n.text == "I" || n.text == "as.numeric")) {
		n = n.args[0]
	}
	if n.kind == nameNode {
		return n.text
	}
	return ""
}
