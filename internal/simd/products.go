package simd

// Dot returns Σ x[i]·y[i].
func Dot(x, y []float64) float64 {
	sum, done := fastDot(x, y[:len(x)])
	for i := done; i < len(x); i++ {
		sum += x[i] * y[i]
	}
	return sum
}

// Gram adds the inner product of x[j] and y[k] to dst[j·len(x)+k] for every
// k ≤ j: the lower triangle of XᵀY. All columns have the same length.
func Gram(dst []float64, x, y [][]float64) {
	p := len(x)
	for j := 0; j < p; j += 2 {
		for k := 0; k < min(j+2, p); k += 4 {
			var out [8]float64
			last := p - 1
			done := fastDots(&out, y[k], y[min(k+1, last)], y[min(k+2, last)], y[min(k+3, last)], x[j], x[min(j+1, last)])
			for r := j; r < min(j+2, p); r++ {
				for c := k; c < min(k+4, r+1); c++ {
					sum := out[4*(r-j)+c-k]
					if done < len(x[r]) {
						sum += Dot(x[r][done:], y[c][done:])
					}
					dst[r*p+c] += sum
				}
			}
		}
	}
}

// MulAdd adds A·B to C. C is rows × cols and B is depth × cols, both stored by
// rows; rows and cols are multiples of 8. A is stored by rows, or by columns
// if transposed is set.
func MulAdd(c, a, b []float64, rows, cols, depth int, transposed bool) {
	c, a, b = c[:rows*cols], a[:rows*depth], b[:depth*cols]
	aRow, aStep := depth, 1
	if transposed {
		aRow, aStep = 1, rows
	}
	if depth == 0 || fastMulAdd(c, a, b, rows, cols, depth, aRow, aStep) {
		return
	}
	for r := range rows {
		out := c[r*cols : (r+1)*cols]
		for t := range depth {
			x := a[r*aRow+t*aStep]
			for k, y := range b[t*cols:][:len(out)] {
				out[k] += x * y
			}
		}
	}
}

// AddRows adds a[i] times row i of x, whose rows have m elements, to the m
// elements of dst from starts[i] on. The caller must make sure that those exist.
func AddRows(dst []float64, starts []int, a, x []float64, m int) {
	if !fastRows(true, x[:len(a)*m], dst, a, starts[:len(a)], m) {
		for i, multiple := range a {
			Axpy(dst[starts[i]:][:m], multiple, x[i*m:], dst[starts[i]:])
		}
	}
}

// ScaleRows sets row i of dst, whose rows have m elements, to a[i] times the m
// elements of x from starts[i] on. The caller must make sure that those exist.
func ScaleRows(dst, a, x []float64, starts []int, m int) {
	if !fastRows(false, dst[:len(a)*m], x, a, starts[:len(a)], m) {
		for i, multiple := range a {
			Affine(dst[i*m:][:m], multiple, x[starts[i]:], 0)
		}
	}
}

// MatVec sets dst to the product of a matrix, stored by rows, and x.
func MatVec(dst, matrix, x []float64) {
	for a := range dst {
		dst[a] = Dot(matrix[a*len(x):][:len(x)], x)
	}
}
