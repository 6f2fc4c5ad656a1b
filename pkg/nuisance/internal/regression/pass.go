package regression

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
)

// part is the sums over some rows, and their scratch storage.
type part struct {
	hessian, gradient              []float64
	loss                           float64
	x, weighted                    [][]float64
	store                          []float64
	ones, eta, residual, curvature []float64
}

// sum takes the rows from first on. The columns times the root of the curvature are all that
// the Hessian needs, and they fit in the first cache.
func (s *part) sum(r *Regression, beta []float64, first int, respond func(y []float64, low int)) {
	p := len(beta)
	s.hessian, s.gradient, s.loss = StartAt(s.hessian, nil, p*p), StartAt(s.gradient, nil, p), 0
	s.x, s.weighted = scratch.ResizeColumn(s.x, p+2), scratch.ResizeColumn(s.weighted, p)
	s.store = scratch.ResizeColumn(s.store, 2*p*Chunk)
	s.allocate()
	for low := first; low < min(first+passRows, r.Rows.High); low += Chunk {
		n := min(Chunk, r.Rows.High-low)
		s.x[p], s.x[p+1] = r.Y[low-r.Rows.Low:][:n], r.Weights[low:][:n]
		if respond != nil {
			respond(s.x[p], low)
		}
		r.Predict(s.eta[:n], beta, low)
		s.loss += s.derivatives(r.Family, s.x[p], s.x[p+1])
		simd.Sqrt(s.curvature[:n], s.curvature)
		for j, column := range r.Columns {
			s.x[j], s.weighted[j] = s.ones[:n], s.store[j*Chunk:][:n]
			if column != nil {
				s.x[j] = column.Run(s.store[(p+j)*Chunk:][:n], low)
			}
			s.gradient[j] += simd.MulDot(s.weighted[j], s.x[j], s.curvature, s.residual)
		}
		simd.GramAhead(s.hessian, s.weighted, s.weighted, s.x)
	}
}

// allocate readies the storage of [part.derivatives].
func (s *part) allocate() {
	for _, column := range [...]*[]float64{&s.ones, &s.eta, &s.residual, &s.curvature} {
		*column = scratch.ResizeColumn(*column, Chunk)
	}
	simd.Fill(s.ones, 1)
}

// derivatives returns a chunk's loss, and leaves its first two derivatives in
// residual (negated) and curvature. It overwrites eta.
func (s *part) derivatives(f Family, y, w []float64) (loss float64) {
	n := len(y)
	eta, residual, curvature := s.eta[:n], s.residual[:n], s.curvature[:n]
	switch f {
	case LeastSquares:
		simd.Axpy(eta, -1, eta, y)
		simd.Mul(residual, eta, w)
		copy(curvature, w)
		loss = simd.Dot(residual, eta) / 2
	case Logistic:
		simd.Clamp(eta, eta, -700, 700)
		simd.Expit(curvature, eta)
		simd.Affine(residual, -1, y, 1)
		simd.Mul(eta, eta, residual)
		simd.Log(residual, curvature)
		simd.Axpy(eta, -1, residual, eta)
		loss = simd.Dot(w, eta)
		simd.Axpy(residual, -1, curvature, y)
		simd.Mul(residual, residual, w)
		simd.Affine(eta, -1, curvature, 1)
		simd.Mul(curvature, curvature, eta)
		simd.Mul(curvature, curvature, w)
	case LogScale:
		simd.Affine(curvature, -1, eta, 0)
		simd.Exp(curvature, curvature)
		simd.Mul(curvature, curvature, y)
		simd.Mul(curvature, curvature, w)
		simd.Axpy(residual, -1, w, curvature)
		loss = simd.Dot(curvature, s.ones) + simd.Dot(w, eta)
	case Poisson:
		simd.Exp(curvature, eta)
		simd.Mul(curvature, curvature, w)
		simd.Mul(residual, y, w)
		loss = simd.Dot(curvature, s.ones) - simd.Dot(residual, eta)
		simd.Axpy(residual, -1, curvature, residual)
	}
	return loss
}
