package simd

import (
	"math"
	"unsafe"
)

// In this file the first slice sets the length, and dst may be an argument.

// groups returns how many groups of eight elements the assembly is to take.
func groups(dst []float64) int {
	if fast {
		return len(dst) / 8
	}
	return 0
}

// Mul sets dst to x·y.
func Mul(dst, x, y []float64) {
	n := groups(dst)
	x, y = x[:len(dst)], y[:len(dst)]
	if n > 0 {
		mulEach(&dst[0], &x[0], &y[0], n, 0, 0)
	}
	for i := 8 * n; i < len(dst); i++ {
		dst[i] = x[i] * y[i]
	}
}

// AddProduct adds x·y to dst.
func AddProduct(dst, x, y []float64) {
	n := groups(dst)
	x, y = x[:len(dst)], y[:len(dst)]
	if n > 0 {
		addProductEach(&dst[0], &x[0], &y[0], n, 0, 0)
	}
	for i := 8 * n; i < len(dst); i++ {
		dst[i] += x[i] * y[i]
	}
}

// Div sets dst to x/y.
func Div(dst, x, y []float64) {
	n := groups(dst)
	x, y = x[:len(dst)], y[:len(dst)]
	if n > 0 {
		divEach(&dst[0], &x[0], &y[0], n, 0, 0)
	}
	for i := 8 * n; i < len(dst); i++ {
		dst[i] = x[i] / y[i]
	}
}

// Axpy sets dst to a·x + y.
func Axpy(dst []float64, a float64, x, y []float64) {
	n := groups(dst)
	x, y = x[:len(dst)], y[:len(dst)]
	if n > 0 {
		axpyEach(&dst[0], &x[0], &y[0], n, a, 0)
	}
	for i := 8 * n; i < len(dst); i++ {
		dst[i] = a*x[i] + y[i]
	}
}

// Affine sets dst to a·x + c.
func Affine(dst []float64, a float64, x []float64, c float64) {
	n := groups(dst)
	x = x[:len(dst)]
	if n > 0 {
		affineEach(&dst[0], &x[0], &x[0], n, a, c)
	}
	for i := 8 * n; i < len(dst); i++ {
		dst[i] = a*x[i] + c
	}
}

// Clamp sets dst to x, held between low and high. NaN stays NaN.
func Clamp(dst, x []float64, low, high float64) {
	n := groups(dst)
	x = x[:len(dst)]
	if n > 0 {
		clampEach(&dst[0], &x[0], &x[0], n, low, high)
	}
	for i := 8 * n; i < len(dst); i++ {
		dst[i] = min(max(x[i], low), high)
	}
}

// Hinge sets dst to a·max(x − c, 0)³ + y.
func Hinge(dst []float64, a float64, x []float64, c float64, y []float64) {
	n := groups(dst)
	x, y = x[:len(dst)], y[:len(dst)]
	if n > 0 {
		hingeEach(&dst[0], &x[0], &y[0], n, a, c)
	}
	for i := 8 * n; i < len(dst); i++ {
		d := max(x[i]-c, 0)
		dst[i] = a*d*d*d + y[i]
	}
}

// Sqrt sets dst to √x.
func Sqrt(dst, x []float64) {
	n := groups(dst)
	x = x[:len(dst)]
	if n > 0 {
		sqrtEach(&dst[0], &x[0], &x[0], n, 0, 0)
	}
	for i := 8 * n; i < len(dst); i++ {
		dst[i] = math.Sqrt(x[i])
	}
}

// Exp sets dst to exp x, with x held within ±700.
func Exp(dst, x []float64) {
	n := groups(dst)
	x = x[:len(dst)]
	if n > 0 {
		expEach(&dst[0], &x[0], &x[0], n, 0, 0)
	}
	for i := 8 * n; i < len(dst); i++ {
		dst[i] = boundedExp(x[i])
	}
}

func boundedExp(x float64) float64 { return math.Exp(min(max(x, -700), 700)) }

// Expit sets dst to 1/(1 + exp −x), with x held within ±700.
func Expit(dst, x []float64) {
	n := groups(dst)
	x = x[:len(dst)]
	if n > 0 {
		expitEach(&dst[0], &x[0], &x[0], n, 0, 0)
	}
	for i := 8 * n; i < len(dst); i++ {
		dst[i] = 1 / (1 + boundedExp(-x[i]))
	}
}

// Log sets dst to log x. Each x must be positive, finite and not subnormal.
func Log(dst, x []float64) {
	n := groups(dst)
	x = x[:len(dst)]
	if n > 0 {
		logEach(&dst[0], &x[0], &x[0], n, 0, 0)
	}
	for i := 8 * n; i < len(dst); i++ {
		dst[i] = math.Log(x[i])
	}
}

// Fill sets every element of dst to c.
func Fill(dst []float64, c float64) {
	Combine(dst, c, nil, nil, 0)
}

// Gather sets dst[i] to x[places[i] − first]. The places set the length.
func Gather[P int | int32](dst, x []float64, places []P, first P) {
	for ; len(places) >= 4 && len(dst) >= 4; places, dst = places[4:], dst[4:] {
		dst[0], dst[1], dst[2], dst[3] = x[places[0]-first], x[places[1]-first], x[places[2]-first], x[places[3]-first]
	}
	for i, place := range places {
		dst[i] = x[place-first]
	}
}

// Fetch starts to bring up to n elements, from low on, into the cache, and does not wait for them.
func Fetch[T float32 | float64 | int32 | ~uint32](x []T, low, n int) {
	const lineBytes = 64
	if fast && low < len(x) {
		fetch((*byte)(unsafe.Pointer(&x[low])), min(n, len(x)-low)*int(unsafe.Sizeof(x[0]))/lineBytes)
	}
}

// Finite reports whether no element is infinite or NaN.
func Finite(x []float64) bool {
	sum := 0.0
	for _, v := range x {
		sum += v * 0
	}
	return sum == 0
}

// One returns 1 or 0, and compiles to no branch.
func One(b bool) int {
	if b {
		return 1
	}
	return 0
}
