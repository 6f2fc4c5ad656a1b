package simd

import "unsafe"

// Dot returns Σ x[i]·y[i].
func Dot(x, y []float64) float64 {
	var sums [2]float64
	i, n := 0, len(x)
	y = y[:n]
	if fast && n >= 8 {
		dot(&sums, &x[0], &y[0], n/32, n%32/8)
		i = n &^ 7
	}
	s0, s1, s2, s3 := sums[0], sums[1], 0.0, 0.0
	for ; i+4 <= n; i += 4 {
		u, v := x[i:i+4:i+4], y[i:i+4:i+4]
		s0, s1, s2, s3 = s0+u[0]*v[0], s1+u[1]*v[1], s2+u[2]*v[2], s3+u[3]*v[3]
	}
	for ; i < n; i++ {
		s0 += x[i] * y[i]
	}
	return (s0 + s1) + (s2 + s3)
}

// MulDot sets dst to x·by and returns Σ x[i]·y[i], with one reading of x.
func MulDot(dst, x, by, y []float64) float64 {
	var sums [2]float64
	i, n := 0, len(dst)
	x, by, y = x[:n], by[:n], y[:n]
	if fast && n >= 8 {
		mulDot(&sums, &x[0], &y[0], &dst[0], &by[0], n/32, n%32/8)
		i = n &^ 7
	}
	sum := sums[0] + sums[1]
	for ; i < n; i++ {
		sum += x[i] * y[i]
		dst[i] = x[i] * by[i]
	}
	return sum
}

// Sum returns Σ x[i].
func Sum(x []float64) float64 {
	var sums [2]float64
	if quads := groups(x) / 4; quads > 0 {
		total(&sums, &x[0], quads)
		x = x[32*quads:]
	}
	s0, s1, s2, s3 := sums[0], sums[1], 0.0, 0.0
	for ; len(x) >= 4; x = x[4:] {
		s0, s1, s2, s3 = s0+x[0], s1+x[1], s2+x[2], s3+x[3]
	}
	for _, v := range x {
		s0 += v
	}
	return (s0 + s1) + (s2 + s3)
}

// Gram adds the inner product of x[j] and y[k] to dst[j·len(x)+k] for every
// k ≤ j: the lower triangle of XᵀY. All columns have the same length.
func Gram(dst []float64, x, y [][]float64) { GramAhead(dst, x, y, y) }

// GramAhead is Gram for a pass over long columns, a chunk at a time. While it multiplies, it
// brings into the cache the chunk that follows each of some others of the same length.
func GramAhead(dst []float64, x, y, ahead [][]float64) { gram(dst, x, y, ahead, 0) }

// GramFrom is Gram for the rows j from a first one on.
func GramFrom(dst []float64, x, y [][]float64, first int) { gram(dst, x, y, y[:min(len(y), 1)], first) }

// gram keeps four columns of y in the first cache while those of x pass, two at a time.
func gram(dst []float64, x, y, ahead [][]float64, first int) {
	p, fetched := len(x), 0
	if p == 0 {
		return
	}
	n := len(x[0])
	for j := range x {
		_, _ = x[j][:n], y[j][:n]
	}
	// A few columns make few calls, and each then fetches two.
	done, more := n&^7, min(len(ahead)/(1+p*(p+4)/16), 1)
	if !fast {
		done = 0
	}
	for k := 0; k < p; k += 4 {
		for j := max(k, first); j < p; j, fetched = j+2, fetched+1+more {
			last := min(j+1, p-1)
			// A tile that crosses the diagonal, or the last row, is summed aside.
			var aside [2][4]float64
			upper, lower, inside := &aside[0], &aside[1], k+3 <= j && last > j
			if inside {
				upper, lower = (*[4]float64)(dst[j*p+k:]), (*[4]float64)(dst[last*p+k:])
			}
			y0, y1, y2, y3 := y[k], y[min(k+1, last)], y[min(k+2, last)], y[min(k+3, last)]
			if done > 0 {
				dots(upper, lower, at(y0), at(y1), at(y2), at(y3), at(x[j]), at(x[last]), at(ahead[min(fetched, len(ahead)-1)]), at(ahead[min(fetched+more, len(ahead)-1)]), n, n/8)
			}
			if done < n {
				eightDots(upper, lower, y0[done:n], y1[done:n], y2[done:n], y3[done:n], x[j][done:n], x[last][done:n])
			}
			for r := j; r <= last && !inside; r++ {
				for c := k; c < min(k+4, r+1); c++ {
					dst[r*p+c] += aside[(r-j)&1][(c-k)&3]
				}
			}
		}
	}
}

// Tile returns the inner product of each of two vectors with each of four. The first sets the length.
func Tile(y *[2][]float64, x *[4][]float64) (products [2][4]float64) {
	n, done := len(y[0]), 8*groups(y[0])
	x0, x1, x2, x3, y1 := x[0][:n], x[1][:n], x[2][:n], x[3][:n], y[1][:n]
	if done > 0 {
		dots(&products[0], &products[1], at(x0), at(x1), at(x2), at(x3), at(y[0]), at(y1), at(y1), at(y1), 0, n/8)
	}
	if done < n {
		eightDots(&products[0], &products[1], x0[done:], x1[done:], x2[done:], x3[done:], y[0][done:], y1[done:])
	}
	return products
}

func at(x []float64) *float64 { return unsafe.SliceData(x) }

// eightDots adds the inner products of four vectors with y0 to upper, and with y1 to lower.
func eightDots(upper, lower *[4]float64, x0, x1, x2, x3, y0, y1 []float64) {
	n := len(y0)
	x0, x1, x2, x3, y1 = x0[:n], x1[:n], x2[:n], x3[:n], y1[:n]
	s0, s1, s2, s3, s4, s5, s6, s7 := upper[0], upper[1], upper[2], upper[3], lower[0], lower[1], lower[2], lower[3]
	for i, u := range y0 {
		v := y1[i]
		s0, s4, s1, s5 = s0+x0[i]*u, s4+x0[i]*v, s1+x1[i]*u, s5+x1[i]*v
		s2, s6, s3, s7 = s2+x2[i]*u, s6+x2[i]*v, s3+x3[i]*u, s7+x3[i]*v
	}
	*upper, *lower = [4]float64{s0, s1, s2, s3}, [4]float64{s4, s5, s6, s7}
}

// Combine sets dst[i] to constant + Σ_j multiples[j]·columns[j][low+i].
func Combine(dst []float64, constant float64, multiples []float64, columns [][]float64, low int) {
	done := quadsOf(dst, columns[:len(multiples)], low) * 32
	if done > 0 {
		combine(&dst[0], at(multiples), constant, unsafe.SliceData(columns), len(multiples), low, done/32)
	}
	for ; done+4 <= len(dst); done += 4 {
		s0, s1, s2, s3 := constant, constant, constant, constant
		for j, a := range multiples {
			x := columns[j][low+done:][:4]
			s0, s1, s2, s3 = s0+a*x[0], s1+a*x[1], s2+a*x[2], s3+a*x[3]
		}
		dst[done], dst[done+1], dst[done+2], dst[done+3] = s0, s1, s2, s3
	}
	for ; done < len(dst); done++ {
		sum := constant
		for j, a := range multiples {
			sum += a * columns[j][low+done]
		}
		dst[done] = sum
	}
}

// quadsOf returns how many runs of 32 elements the assembly is to combine.
func quadsOf[T float32 | float64](dst []float64, columns [][]T, low int) int {
	if !fast || len(dst) < 32 {
		return 0
	}
	for _, column := range columns {
		_ = column[low:][len(dst)-1]
	}
	return len(dst) / 32
}

// Strides give the distances, in elements, between the rows of C and of A, and between the
// steps of depth in A and in B.
type Strides struct{ CRow, ARow, AStep, BStep int }

// MulAdd adds A·B to C. C is rows × cols and B is depth × cols, both stored by
// rows; rows and cols are multiples of 8. A is stored by rows, or by columns
// if transposed is set.
func MulAdd(c, a, b []float64, rows, cols, depth int, transposed bool) {
	s := Strides{CRow: cols, ARow: depth, AStep: 1, BStep: cols}
	if transposed {
		s.ARow, s.AStep = 1, rows
	}
	for r := 0; r < rows && depth > 0; r += 8 {
		MulAddBand(c[r*cols:], a[r*s.ARow:], b, cols, depth, s)
	}
}

// MulAddBand is MulAdd for eight rows, within larger matrices.
func MulAddBand(c, a, b []float64, cols, depth int, s Strides) {
	if depth <= 0 || cols <= 0 {
		return
	}
	_, _, _ = c[7*s.CRow+cols-1], a[7*s.ARow+(depth-1)*s.AStep], b[(depth-1)*s.BStep+cols-1]
	k := 0
	for ; fast && k+16 <= cols; k += 16 {
		mulAdd16(&c[k], &a[0], &b[k], 8*s.CRow, 8*s.ARow, 8*s.AStep, 8*s.BStep, depth)
	}
	if fast && k+8 <= cols {
		mulAdd8(&c[k], &a[0], &b[k], 8*s.CRow, 8*s.ARow, 8*s.AStep, 8*s.BStep, depth)
		k += 8
	}
	for ; k < cols; k += 4 {
		for r := 0; r < 8; r += 2 {
			mulAddCorner(c[r*s.CRow+k:][:4], c[(r+1)*s.CRow+k:][:4], a[r*s.ARow:], b[k:], depth, s)
		}
	}
}

// mulAddCorner updates four elements of each of two rows.
func mulAddCorner(upper, lower, a, b []float64, depth int, s Strides) {
	var s0, s1, s2, s3, s4, s5, s6, s7 float64
	for i, k := 0, 0; depth > 0; depth, i, k = depth-1, i+s.AStep, k+s.BStep {
		u, v, y := a[i], a[i+s.ARow], b[k:k+4:k+4]
		s0, s4, s1, s5 = s0+u*y[0], s4+v*y[0], s1+u*y[1], s5+v*y[1]
		s2, s6, s3, s7 = s2+u*y[2], s6+v*y[2], s3+u*y[3], s7+v*y[3]
	}
	upper[0], upper[1], upper[2], upper[3] = upper[0]+s0, upper[1]+s1, upper[2]+s2, upper[3]+s3
	lower[0], lower[1], lower[2], lower[3] = lower[0]+s4, lower[1]+s5, lower[2]+s6, lower[3]+s7
}

// AddRows adds a[i] times row i of x, whose rows have m elements, to the m
// elements of dst from starts[i] on. The caller must make sure that those exist.
func AddRows(dst []float64, starts []int, a, x []float64, m int) {
	x, starts = x[:len(a)*m], starts[:len(a)]
	if fast && len(x) > 0 && m%8 == 0 {
		addRows(&x[0], &dst[0], &a[0], &starts[0], len(a), m/8)
		return
	}
	for i, multiple := range a {
		Axpy(dst[starts[i]:][:m], multiple, x[i*m:], dst[starts[i]:])
	}
}

// SumRows adds to dst each a[i] times row i of x, whose rows are as long as dst.
func SumRows(dst, a, x []float64) {
	m := len(dst)
	if x = x[:len(a)*m]; fast && len(x) > 0 && m%8 == 0 {
		sumRows(&dst[0], &a[0], &x[0], 8*m, len(a)/4, len(a)%4, m/8)
		return
	}
	for i, multiple := range a {
		Axpy(dst, multiple, x[i*m:], dst)
	}
}

// ScaleRows sets row i of dst, whose rows have m elements, to a[i] times the m
// elements of x from starts[i] on. The caller must make sure that those exist.
func ScaleRows(dst, a, x []float64, starts []int, m int) {
	dst, starts = dst[:len(a)*m], starts[:len(a)]
	if fast && len(dst) > 0 && m%8 == 0 {
		scaleRows(&dst[0], &x[0], &a[0], &starts[0], len(a), m/8)
		return
	}
	for i, multiple := range a {
		Affine(dst[i*m:][:m], multiple, x[starts[i]:], 0)
	}
}

// LineRows sets row i of dst, whose rows have m elements, to m lines at shares[i]. Those are the 2·m elements from
// starts[i] on: eight intercepts, their eight slopes, and so on. The caller must make sure that they exist.
func LineRows(dst, shares, lines []float64, starts []int, m int) {
	dst, starts = dst[:len(shares)*m], starts[:len(shares)]
	if fast && len(dst) > 0 {
		lineRows(&dst[0], &lines[0], &shares[0], &starts[0], len(shares), m/8)
		return
	}
	for i, share := range shares {
		for k := 0; k < m; k += 8 {
			own := lines[starts[i]+2*k:]
			Axpy(dst[i*m+k:][:8], share, own[8:], own)
		}
	}
}

// Tally takes square matrices, stored by rows, with one more row than there are multiples; that
// number is a multiple of 8. With h = x·y, it adds h to sums, and to row j of steps it adds
// multiples[j] times the change in h from that row to the next.
func Tally(sums, steps, x, y, multiples []float64) {
	m := len(multiples) + 1
	sums, steps, x, y = sums[:m*m], steps[:m*m], x[:m*m], y[:m*m]
	if fast {
		tally(&sums[0], &steps[0], &x[0], &y[0], &multiples[0], 8*m, m/8, m-1)
		return
	}
	for k := range m {
		last := x[k] * y[k]
		sums[k] += last
		for j, a := range multiples {
			at := (j+1)*m + k
			h := x[at] * y[at]
			sums[at], steps[at-m], last = sums[at]+h, steps[at-m]+a*(h-last), h
		}
	}
}

// MatVec sets dst to the product of a matrix, stored by rows, and x.
func MatVec(dst, matrix, x []float64) {
	for a := range dst {
		dst[a] = Dot(matrix[a*len(x):][:len(x)], x)
	}
}
