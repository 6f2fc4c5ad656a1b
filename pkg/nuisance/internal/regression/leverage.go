package regression

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// greatestLeverage returns that of a row, or the sum over a cluster, given the Cholesky factor of the Hessian at beta.
// It bounds the share of the Hessian that one unit holds, in any direction.
func (r *Regression) greatestLeverage(of *sample.Sample, factor blas64.Triangular, beta []float64) (greatest float64) {
	p := len(beta)
	// Row j has the coefficients of the jth orthonormal column.
	inverse := blas64.General{Rows: p, Cols: p, Stride: p, Data: make([]float64, p*p)}
	for j := range p {
		inverse.Data[j*p+j] = 1
	}
	blas64.Trsm(blas.Left, blas.NoTrans, 1, factor, inverse)
	var ofClusters []float64
	if of.Study.Cluster != nil {
		ofClusters = make([]float64, of.Study.Count())
	}
	var rows part
	rows.allocate()
	store, columns := make([]float64, (p+1)*Chunk), make([][]float64, p)
	for low := r.Rows.Low; low < r.Rows.High; low += Chunk {
		n := min(Chunk, r.Rows.High-low)
		r.Predict(rows.eta[:n], beta, low)
		rows.derivatives(r.Family, r.Y[low-r.Rows.Low:][:n], r.Weights[low:][:n])
		for j, column := range r.Columns {
			columns[j] = rows.ones[:n]
			if column != nil {
				columns[j] = column.Run(store[j*Chunk:][:n], low)
			}
		}
		leverages, orthonormal := store[p*Chunk:][:n], rows.eta[:n]
		clear(leverages)
		for j := range p {
			simd.Combine(orthonormal, 0, inverse.Data[j*p:][:j+1], columns, 0)
			simd.Mul(orthonormal, orthonormal, orthonormal)
			simd.Axpy(leverages, 1, orthonormal, leverages)
		}
		simd.Mul(leverages, leverages, rows.curvature)
		for i := 0; ofClusters != nil && i < n; i++ {
			cluster := of.Study.Cluster[of.Order[low+i]]
			ofClusters[cluster] += leverages[i]
			leverages[i] = ofClusters[cluster]
		}
		greatest = max(greatest, slices.Max(leverages))
	}
	return greatest
}
