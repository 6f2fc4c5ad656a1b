//go:build !purego

package simd

// Each function here runs the assembly for the active instruction set, and
// reports whether it did, or how many elements it covered.

func fastSeed(e []Lanes, shift, x *Lanes, logWeights, xs []float32, rate, limit float32) bool {
	switch {
	case active == portable || len(e) == 0:
		return false
	case active == avx512:
		seedAVX512(&e[0], shift, x, &logWeights[0], &xs[0], len(e), rate, limit)
	default:
		seedAVX2(&e[0], shift, x, &logWeights[0], &xs[0], len(e), rate, limit)
	}
	return true
}

func fastDecay(dst, src []Lanes, x *Lanes, xs []float32, rate, limit float32) bool {
	switch {
	case active == portable || len(dst) == 0:
		return false
	case active == avx512:
		decayAVX512(&dst[0], &src[0], x, &xs[0], len(dst), rate, limit)
	default:
		decayAVX2(&dst[0], &src[0], x, &xs[0], len(dst), rate, limit)
	}
	return true
}

func fastExp2Sum(e []Lanes, sum *Lanes) bool {
	switch {
	case active == portable || len(e) == 0:
		return false
	case active == avx512:
		exp2SumAVX512(&e[0], sum, len(e))
	default:
		exp2SumAVX2(&e[0], sum, len(e))
	}
	return true
}

func fastSpread(sumA, sumB *Lanes, a, b []Lanes, x *Lanes, xs []float32, limit float32) bool {
	switch {
	case active == portable || len(a) == 0:
		return false
	case active == avx512:
		spreadAVX512(sumA, sumB, &a[0], &b[0], x, &xs[0], len(a), limit)
	default:
		spreadAVX2(sumA, sumB, &a[0], &b[0], x, &xs[0], len(a), limit)
	}
	return true
}

func fastDeposit(bins, k []Lanes, shares []Share) bool {
	switch {
	case active == portable || len(k) == 0:
		return false
	case active == avx512:
		depositAVX512(&bins[0], &k[0], &shares[0].At, len(k))
	default:
		depositAVX2(&bins[0], &k[0], &shares[0].At, len(k))
	}
	return true
}

func fastConvolve(dst, src []Lanes, taps []float32) bool {
	switch {
	case active == portable || len(dst) == 0:
		return false
	case active == avx512:
		convolveAVX512(&dst[0], &src[0], len(dst), &taps[0], len(taps))
	default:
		convolveAVX2(&dst[0], &src[0], len(dst), &taps[0], len(taps))
	}
	return true
}

func fastScores(z, mass []Lanes) bool {
	switch {
	case active == portable || len(z) == 0:
		return false
	case active == avx512:
		scoresAVX512(&z[0], &mass[0], len(z))
	default:
		scoresAVX2(&z[0], &mass[0], len(z))
	}
	return true
}

func fastInvert(q []Lanes, nodes []float32, z []Lanes, steps []float32) bool {
	switch {
	case active == portable || len(steps) == 0:
		return false
	case active == avx512:
		invertAVX512(&q[0], &nodes[0], len(q), &z[0], &steps[0], len(steps))
	default:
		invertAVX2(&q[0], &nodes[0], len(q), &z[0], &steps[0], len(steps))
	}
	return true
}

type elementwise func(dst, x, y *float64, n int, a, c float64)

var operations = [...][2]elementwise{
	opMul:    {mulAVX2, mulAVX512},
	opDiv:    {divAVX2, divAVX512},
	opAxpy:   {axpyAVX2, axpyAVX512},
	opAffine: {affineAVX2, affineAVX512},
	opClamp:  {clampAVX2, clampAVX512},
	opHinge:  {hingeAVX2, hingeAVX512},
	opExp:    {expAVX2, expAVX512},
	opLog:    {logAVX2, logAVX512},
	opExpit:  {expitAVX2, expitAVX512},
}

func fastEach(op operation, dst, x, y []float64, a, c float64) int {
	n := len(dst) &^ 7
	if active == portable || n == 0 {
		return 0
	}
	operations[op][active-avx2](&dst[0], &x[:n][0], &y[:n][0], n, a, c)
	return n
}

func fastDot(x, y []float64) (float64, int) {
	switch n := len(x) &^ 7; {
	case active == portable || n == 0:
		return 0, 0
	case active == avx512:
		return dotAVX512(&x[0], &y[0], n), n
	default:
		return dotAVX2(&x[0], &y[0], n), n
	}
}

func fastDots(out *[8]float64, x0, x1, x2, x3, y0, y1 []float64) int {
	n := min(len(x0), len(x1), len(x2), len(x3), len(y0), len(y1)) &^ 7
	switch {
	case active == portable || n == 0:
		return 0
	case active == avx512:
		dotsAVX512(out, &x0[0], &x1[0], &x2[0], &x3[0], &y0[0], &y1[0], n)
	default:
		dotsAVX2(out, &x0[0], &x1[0], &x2[0], &x3[0], &y0[0], &y1[0], n)
	}
	return n
}

func fastMulAdd(c, a, b []float64, rows, cols, depth, aRow, aStep int) bool {
	if active == portable || (rows|cols)&7 != 0 {
		return false
	}
	height, tile := 4, mulAddAVX2
	if active == avx512 {
		height, tile = 8, mulAddAVX512
	}
	for r := 0; r < rows; r += height {
		for k := 0; k < cols; k += 8 {
			tile(&c[r*cols+k], &a[r*aRow], &b[k], 8*cols, 8*aRow, 8*aStep, 8*cols, depth)
		}
	}
	return true
}

func fastRows(add bool, packed, indexed, a []float64, starts []int, m int) bool {
	if active == portable || len(a) == 0 || m&7 != 0 {
		return false
	}
	forms := [2]func(packed, indexed, a *float64, starts *int, n, m int){scaleRowsAVX2, scaleRowsAVX512}
	if add {
		forms[0], forms[1] = addRowsAVX2, addRowsAVX512
	}
	forms[active-avx2](&packed[0], &indexed[0], &a[0], &starts[0], len(a), m)
	return true
}
