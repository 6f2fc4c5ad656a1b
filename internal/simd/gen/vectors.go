package main

import "math"

// groupBytes holds eight float64 values, which is a turn of most loops over them.
const groupBytes = 64

// operands are x[i]; y[i] and dst[i], which are loaded if they are asked for; and two constants.
type operands struct {
	x, a, c vec
	y, dst  func() vec
}

// each is the routine dst[i] = f(x[i], y[i], a, c).
func each(name string, f func(writer, operands) vec) routine {
	return routine{name + "Each", "dst, x, y *float64, groups int, a, c float64", func(w writer) {
		dst, x, y := w.argument("dst"), w.argument("x"), w.argument("y")
		a, c := w.scalar(double, "a"), w.scalar(double, "c")
		w.times("groups", func() {
			for _, o := range w.span(groupBytes) {
				later := func(from integer) func() vec { return func() vec { return w.load(double, from.at(o)) } }
				w.store(f(w, operands{w.load(double, x.at(o)), a, c, later(y), later(dst)}), dst.at(o))
			}
			w.advanceAll(groupBytes, dst, x, y)
		})
	}}
}

var vectorRoutines = []routine{
	each("mul", func(w writer, v operands) vec { return w.do(mul, v.x, v.y()) }),
	each("addProduct", func(w writer, v operands) vec {
		sum := v.dst()
		w.set(sum, accumulate, v.x, v.y())
		return sum
	}),
	each("div", func(w writer, v operands) vec { return w.do(div, v.x, v.y()) }),
	each("axpy", func(w writer, v operands) vec {
		y := v.y()
		w.set(y, accumulate, v.x, v.a)
		return y
	}),
	each("affine", func(w writer, v operands) vec { return w.mulAdd(v.x, v.a, v.c) }),
	each("clamp", func(w writer, v operands) vec { return w.do(atMost, w.do(atLeast, v.x, v.a), v.c) }),
	each("hinge", func(w writer, v operands) vec {
		d, y := w.do(atLeast, w.do(sub, v.x, v.c), w.constant(double, 0)), v.y()
		w.set(y, accumulate, w.do(mul, d, d), w.do(mul, d, v.a))
		return y
	}),
	each("sqrt", func(w writer, v operands) vec { return w.do(root, v.x) }),
	each("exp", func(w writer, v operands) vec { return w.exp(v.x) }),
	each("log", func(w writer, v operands) vec { return w.log(v.x) }),
	each("expit", func(w writer, v operands) vec {
		e, one := w.exp(w.do(sub, w.constant(double, 0), v.x)), w.constant(double, 1)
		return w.do(div, one, w.do(add, e, one))
	}),
}

// exp splits x into k·log 2 + r and sums Taylor's series for exp r.
func (w writer) exp(x vec) vec {
	c := func(x float64) vec { return w.constant(double, x) }
	x = w.do(atMost, w.do(atLeast, x, c(-700)), c(700))
	round := c(3 << 51)
	k := w.mulAdd(c(math.Log2E), x, round)
	w.set(x, deduct, w.do(sub, k, round), c(math.Ln2))
	series := make([]float64, 12)
	for i := range series {
		series[i] = 1 / math.Gamma(float64(i+1))
	}
	return w.do(mul, w.split(x, series...), w.do(addBits, w.shift(k, left, 52), c(1)))
}

// log splits x into 2^k·m with m in [√½, √2), and sums the series of
// log m = 2 atanh((m − 1)/(m + 1)).
func (w writer) log(x vec) vec {
	c := func(x float64) vec { return w.constant(double, x) }
	one := c(1)
	k := w.shift(w.do(addBits, x, w.bits(double, math.Float64bits(1)-math.Float64bits(math.Sqrt2/2))), right, 52)
	x = w.do(subBits, w.do(addBits, x, one), w.shift(k, left, 52))
	x = w.do(div, w.do(sub, x, one), w.do(add, x, one))
	series := make([]float64, 9)
	for i := range series {
		series[i] = 2 / float64(2*i+1)
	}
	p := w.do(mul, x, w.horner(w.do(mul, x, x), series...))
	w.set(p, accumulate, w.do(sub, w.do(addBits, k, c(1<<52)), c(1<<52+1023)), c(math.Ln2))
	return p
}
