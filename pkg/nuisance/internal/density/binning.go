package density

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Kernel estimates of a law are taken on a grid of half a bandwidth. A value
// is spread over three bins by a quadratic B-spline, which keeps its mean and
// adds a variance of exactly ¼ step² wherever it falls; the kernel is narrowed
// by as much.
const (
	StepsPerBandwidth = 2
	// Radius is the kernel's reach in steps: 5.7 standard deviations.
	Radius = 11
)

// Taps has, at t, the mass that a bin gives to the cell that ends Radius − t steps
// above it.
var Taps = func() (t [2 * Radius]float32) {
	kernel := distuv.Normal{Sigma: math.Sqrt(StepsPerBandwidth*StepsPerBandwidth - 0.25)}
	for i := range t {
		t[i] = float32(kernel.CDF(float64(Radius-i)) - kernel.CDF(float64(Radius-i-1)))
	}
	return t
}()

// SplineShares returns the shares of the bins below, at and above the one
// nearest to a value that lies f steps above it.
func SplineShares(f float64) (below, at, above float64) {
	return (0.5 - f) * (0.5 - f) / 2, 0.75 - f*f, (0.5 + f) * (0.5 + f) / 2
}
