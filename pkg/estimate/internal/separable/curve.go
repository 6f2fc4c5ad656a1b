package separable

import (
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// curve is an arm's mean outcome as a polynomial in S, but for what differs by row:
// the intercept, and a further slope if it varies.
type curve struct {
	slope, center, square, cube float64
	degree                      int
	varies                      bool
}

func curveOf(b *nuisance.Block, arm int) curve {
	_, slope := b.MeanLine(arm)
	bend := b.MeanBend(arm)
	return curve{slope, bend.Center, bend.Square, bend.Cube, bend.Degree(), len(bend.Slopes) > 0}
}

func (c *curve) bent() bool { return c.degree > 1 || c.varies }

// at sets dst to each row's mean outcome at its s. It overwrites two spare columns.
func (c *curve) at(dst, s, intercepts, slopes []float64, spare poly) {
	simd.Axpy(dst, c.slope, s, intercepts)
	if !c.bent() {
		return
	}
	d, further := spare[0], spare[1]
	simd.Affine(d, 1, s, -c.center)
	simd.Affine(further, c.cube, d, c.square)
	simd.Mul(further, further, d)
	if c.varies {
		simd.Axpy(further, 1, slopes, further)
	}
	simd.AddProduct(dst, further, d)
}

// derivatives sets first to the mean outcome's slope at each row's s, and second to half of its second derivative.
func (c *curve) derivatives(first, second, s, slopes []float64, spare poly) {
	d := spare[0]
	simd.Affine(d, 1, s, -c.center)
	simd.Affine(second, 3*c.cube, d, c.square)
	simd.Affine(first, 3*c.cube, d, 2*c.square)
	simd.Mul(first, first, d)
	simd.Affine(first, 1, first, c.slope)
	if c.varies {
		simd.Axpy(first, 1, slopes, first)
	}
}
