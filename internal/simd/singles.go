package simd

import "unsafe"

// In this file a column is stored in single precision, and all that is computed from it is in double.

// Widen copies x to dst, which sets the length.
func Widen(dst []float64, x []float32) {
	n := groups(dst)
	x = x[:len(dst)]
	if n > 0 {
		widen(&dst[0], &x[0], n)
	}
	for i := 8 * n; i < len(dst); i++ {
		dst[i] = float64(x[i])
	}
}

// DotSingles returns Σ x[i]·y[i]. y sets the length.
func DotSingles(x []float32, y []float64) float64 {
	var sums [2]float64
	quads := groups(y) / 4
	x = x[:len(y)]
	if quads > 0 {
		dotSingles(&sums, &x[0], &y[0], quads)
	}
	even, odd, i := sums[0], sums[1], 32*quads
	for ; i+1 < len(y); i += 2 {
		even += float64(x[i]) * y[i]
		odd += float64(x[i+1]) * y[i+1]
	}
	if i < len(y) {
		even += float64(x[i]) * y[i]
	}
	return even + odd
}

// CombineSingles is [Combine] for such columns.
func CombineSingles(dst []float64, constant float64, multiples []float64, columns [][]float32, low int) {
	quads := quadsOf(dst, columns[:len(multiples)], low)
	if quads > 0 {
		combineSingles(&dst[0], at(multiples), constant, unsafe.SliceData(columns), len(multiples), low, quads)
	}
	if rest := dst[32*quads:]; len(rest) > 0 {
		Fill(rest, constant)
		AddSingles(rest, multiples, columns, low+32*quads)
	}
}

// AddSingles adds Σ_j multiples[j]·columns[j][low+i] to dst[i].
func AddSingles(dst, multiples []float64, columns [][]float32, low int) {
	quads := quadsOf(dst, columns[:len(multiples)], low)
	if quads > 0 {
		addSingles(&dst[0], at(multiples), 0, unsafe.SliceData(columns), len(multiples), low, quads)
	}
	rest := dst[32*quads:]
	for j := 0; j < len(multiples) && len(rest) > 0; j++ {
		for i, x := range columns[j][low+32*quads:][:len(rest)] {
			rest[i] += multiples[j] * float64(x)
		}
	}
}
