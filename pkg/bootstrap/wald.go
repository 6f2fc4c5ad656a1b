package bootstrap

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/simd"
)

// Covariance returns that of several estimates, stored by rows, from their replicates. With
// fewer than two replicates it is NaN.
func Covariance(replicates [][]float64) []float64 {
	q := len(replicates)
	centred, covariance := make([][]float64, q), make([]float64, q*q)
	for a, values := range replicates {
		mean, _ := moments(values)
		centred[a] = make([]float64, len(values))
		simd.Affine(centred[a], 1, values, -mean)
		for b := range a + 1 {
			v := math.NaN()
			if len(values) >= 2 {
				v = simd.Dot(centred[a], centred[b]) / float64(len(values)-1)
			}
			covariance[a*q+b], covariance[b*q+a] = v, v
		}
	}
	return covariance
}

// Wald tests that some estimates are all zero, given their covariance, stored by rows.
// The statistic is chi-squared if freedom is +Inf; otherwise the covariance rests on so many
// degrees of freedom, and the test is Hotelling's. Both are NaN if the covariance is singular.
func Wald(estimates, covariance []float64, freedom float64) (statistic, pValue float64) {
	q := len(estimates)
	if q == 0 || !simd.Finite(estimates) || !simd.Finite(covariance) {
		return math.NaN(), math.NaN()
	}
	scaled, correlation := mat.NewVecDense(q, nil), mat.NewSymDense(q, nil)
	for a, v := range estimates {
		scaled.SetVec(a, v/math.Sqrt(covariance[a*q+a]))
		for b := range a + 1 {
			correlation.SetSym(b, a, covariance[a*q+b]/math.Sqrt(covariance[a*q+a]*covariance[b*q+b]))
		}
	}
	var factor mat.Cholesky
	var solved mat.VecDense
	if !simd.Finite(correlation.RawSymmetric().Data) || !factor.Factorize(correlation) || factor.SolveVecTo(&solved, scaled) != nil {
		return math.NaN(), math.NaN()
	}
	statistic, k := simd.Dot(scaled.RawVector().Data, solved.RawVector().Data), float64(q)
	switch rest := freedom - k + 1; {
	case !(freedom < vast):
		return statistic, distuv.ChiSquared{K: k}.Survival(statistic)
	case rest > 0:
		return statistic, distuv.F{D1: k, D2: rest}.Survival(statistic * rest / k / freedom)
	}
	return statistic, math.NaN()
}
