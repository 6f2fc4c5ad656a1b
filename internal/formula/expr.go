package formula

import (
	"math"
	"slices"
	"sync"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// uses is the set of things that an expression depends on.
type uses uint8

const (
	usesS1 uses = 1 << iota // or, in an outcome model, the post-treatment variable
	usesS0                  // or the second one
	usesT1
	usesT0
	usesRow
	usesPost = usesRow - 1
)

// expr is a compiled expression. With no args it is a constant, a column or a
// potential value, as its uses say. A part that depends only on the row is always
// reduced to a column, and a constant one to its value.
type expr struct {
	uses      uses
	value     float64
	column    []float64
	args      []*expr
	op        string
	apply     operation
	logical   bool
	roughness estimate.Roughness // in s1 and s0
	key       string             // equal for equal columns
}

// operation combines its arguments into the first.
type operation func(x [][]float64)

func constant(v float64) *expr { return &expr{value: v} }

// scratch is a stack of vectors for one evaluation.
type scratch struct {
	vectors [][]float64
	used    int
	args    [3][]float64
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

func (s *scratch) push(n int) []float64 {
	if s.used == len(s.vectors) {
		s.vectors = append(s.vectors, nil)
	}
	v := slices.Grow(s.vectors[s.used][:0], n)[:n]
	s.vectors[s.used] = v
	s.used++
	return v
}

// at sets dst to the expression's values at the points (s1, s0) for a row.
func (e *expr) at(dst, s1, s0 []float64, row int) {
	s := scratches.Get().(*scratch)
	e.evaluate(dst, s1, s0, row, s)
	scratches.Put(s)
}

func (e *expr) evaluate(dst, s1, s0 []float64, row int, s *scratch) {
	switch {
	case e.args != nil:
		x, used := [3][]float64{dst}, s.used
		for i, arg := range e.args {
			if i > 0 {
				x[i] = s.push(len(dst))
			}
			arg.evaluate(x[i], s1, s0, row, s)
		}
		s.args = x
		e.apply(s.args[:len(e.args)])
		s.used = used
	case e.uses == usesS1:
		copy(dst, s1)
	case e.uses == usesS0:
		copy(dst, s0)
	case e.uses == usesRow:
		simd.Fill(dst, e.column[row])
	default:
		simd.Fill(dst, e.value)
	}
}

// combine applies an operation, at once if no argument depends on a potential value.
func combine(op string, apply operation, args ...*expr) *expr {
	e, size := &expr{op: op, apply: apply, args: args}, 1
	for _, a := range args {
		e.uses, e.roughness = e.uses|a.uses, max(e.roughness, a.roughness)
		if a.uses == usesRow {
			size = len(a.column)
		}
	}
	if e.uses&usesPost != 0 {
		return e
	}
	x := make([][]float64, len(args))
	for i, a := range args {
		x[i] = slices.Clone(a.column)
		if a.uses == 0 {
			x[i] = slices.Repeat([]float64{a.value}, size)
		}
	}
	apply(x)
	if e.uses == 0 {
		return constant(x[0][0])
	}
	return &expr{uses: usesRow, column: x[0]}
}

func unary(f func(float64) float64) operation {
	return func(x [][]float64) {
		for i, v := range x[0] {
			x[0][i] = f(v)
		}
	}
}

func binary(f func(a, b float64) float64) operation {
	return func(x [][]float64) {
		for i, v := range x[0] {
			x[0][i] = f(v, x[1][i])
		}
	}
}

// comparison gives the three values for a < b, a = b and a > b, and NaN where
// either is NaN.
func comparison(less, equal, greater float64) operation {
	return orderTable{math.NaN(), less, greater, equal}.compare
}

// orderTable spares a comparison its unpredictable branches.
type orderTable [4]float64

// compare is a method because, in a closure made at start-up, the compiler does not inline bit.
func (values orderTable) compare(x [][]float64) {
	a, b := x[0], x[1][:len(x[0])]
	for i, v := range a {
		a[i] = values[(bit(v <= b[i])|bit(v >= b[i])<<1)&3]
	}
}

// withinRounding makes a comparison take two numbers as equal if only rounding parts them, as it does 0.3 − 0.2 from 0.1.
func withinRounding(compare operation) operation {
	const rounding = 1e-11
	return func(x [][]float64) {
		a, b := x[0], x[1][:len(x[0])]
		for i, v := range a {
			if math.Abs(v-b[i]) < rounding*math.Abs(b[i]) {
				a[i] = b[i]
			}
		}
		compare(x)
	}
}

// mayRound reports whether rounding can decide a comparison of two expressions in the potential values.
func mayRound(left, right *expr) bool {
	isZero := func(e *expr) bool { return e.uses == 0 && e.value == 0 }
	// Only an expression in a potential value has args.
	return (left.args != nil || right.args != nil) && !isZero(left) && !isZero(right)
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

func truth(v float64) float64 {
	if v == 0 || math.IsNaN(v) {
		return v
	}
	return 1
}

func multiply(x [][]float64) { simd.Mul(x[0], x[0], x[1]) }

var operators = map[string]operation{
	"+":  func(x [][]float64) { simd.Axpy(x[0], 1, x[1], x[0]) },
	"-":  func(x [][]float64) { simd.Axpy(x[0], -1, x[1], x[0]) },
	"*":  multiply,
	"/":  func(x [][]float64) { simd.Div(x[0], x[0], x[1]) },
	"^":  binary(math.Pow),
	"<":  comparison(1, 0, 0),
	"<=": comparison(1, 1, 0),
	">":  comparison(0, 0, 1),
	">=": comparison(0, 1, 1),
	"==": comparison(0, 1, 0),
	"!=": comparison(1, 0, 1),
	"&":  binary(func(a, b float64) float64 { return truth(a) * truth(b) }),
	"|":  binary(func(a, b float64) float64 { return max(truth(a), truth(b)) }),
}

func square(x [][]float64) { simd.Mul(x[0], x[0], x[0]) }

// function is one that an expression may call.
type function struct {
	arguments int
	apply     operation
}

func (f function) match(call *node) []*node {
	return arguments(call, f.arguments, []string{"x", "yes", "no"}[:f.arguments]...)
}

var logarithm = binary(func(x, base float64) float64 { return math.Log(x) / math.Log(base) })

var functions = map[string]function{
	"exp":    {1, func(x [][]float64) { simd.Exp(x[0], x[0]) }},
	"plogis": {1, func(x [][]float64) { simd.Expit(x[0], x[0]) }},
	"log":    {1, unary(math.Log)},
	"log2":   {1, unary(math.Log2)},
	"log10":  {1, unary(math.Log10)},
	"log1p":  {1, unary(math.Log1p)},
	"expm1":  {1, unary(math.Expm1)},
	"sqrt":   {1, unary(math.Sqrt)},
	"abs":    {1, unary(math.Abs)},
	"sin":    {1, unary(math.Sin)},
	"cos":    {1, unary(math.Cos)},
	"tanh":   {1, unary(math.Tanh)},
	"asinh":  {1, unary(math.Asinh)},
	"floor":  {1, unary(math.Floor)},
	"pnorm":  {1, unary(func(v float64) float64 { return math.Erfc(-v/math.Sqrt2) / 2 })},
	"dnorm":  {1, unary(func(v float64) float64 { return math.Exp(-v*v/2) / math.Sqrt(2*math.Pi) })},
	"pmin":   {2, binary(math.Min)},
	"pmax":   {2, binary(math.Max)},
	"ifelse": {3, func(x [][]float64) {
		for i, test := range x[0] {
			if test == 0 {
				x[0][i] = x[2][i]
			} else if !math.IsNaN(test) {
				x[0][i] = x[1][i]
			}
		}
	}},
}
