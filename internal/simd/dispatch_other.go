//go:build !amd64 || purego

package simd

func detect() level { return portable }

func fastSeed(_ []Lanes, _, _ *Lanes, _, _ []float32, _, _ float32) bool { return false }

func fastDecay(_, _ []Lanes, _ *Lanes, _ []float32, _, _ float32) bool { return false }

func fastExp2Sum(_ []Lanes, _ *Lanes) bool { return false }

func fastSpread(_, _ *Lanes, _, _ []Lanes, _ *Lanes, _ []float32, _ float32) bool { return false }

func fastDeposit(_, _ []Lanes, _ []Share) bool { return false }

func fastConvolve(_, _ []Lanes, _ []float32) bool { return false }

func fastScores(_, _ []Lanes) bool { return false }

func fastInvert(_ []Lanes, _ []float32, _ []Lanes, _ []float32) bool { return false }

func fastEach(_ operation, _, _, _ []float64, _, _ float64) int { return 0 }

func fastDot(_, _ []float64) (float64, int) { return 0, 0 }

func fastDots(_ *[8]float64, _, _, _, _, _, _ []float64) int { return 0 }

func fastMulAdd(_, _, _ []float64, _, _, _, _, _ int) bool { return false }

func fastRows(_ bool, _, _, _ []float64, _ []int, _ int) bool { return false }
