package simd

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

// MostSingles is the most columns that [AddSingles] takes.
const MostSingles = 16

// AddSingles adds Σ_j multiples[j]·columns[j][i] to dst[i].
func AddSingles(dst, multiples []float64, columns [][]float32) {
	quads := groups(dst) / 4
	if quads > 0 && len(multiples) > 0 {
		var starts [MostSingles]*float32
		for j := range multiples {
			starts[j] = &columns[j][:len(dst)][0]
		}
		addSingles(&dst[0], &multiples[0], &starts[0], len(multiples), quads)
	}
	rest := dst[32*quads:]
	for j, a := range multiples {
		for i, x := range columns[j][32*quads:][:len(rest)] {
			rest[i] += a * float64(x)
		}
	}
}
