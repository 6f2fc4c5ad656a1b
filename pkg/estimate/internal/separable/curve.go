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

// at sets dst to each row's mean outcome at its s.
func (c *curve) at(dst, s, intercepts, slopes []float64) {
	simd.Axpy(dst, c.slope, s, intercepts)
	for i := 0; c.bent() && i < len(dst); i++ {
		d := s[i] - c.center
		dst[i] += d * (c.further(slopes, i) + d*(c.square+d*c.cube))
	}
}

func (c *curve) further(slopes []float64, row int) float64 {
	if c.varies {
		return slopes[row]
	}
	return 0
}

// expand sets the first coefficients of p to the mean outcome as a polynomial in the
// shape: its Taylor series about each row's location.
func (c *curve) expand(p poly, location, scale, intercepts, slopes []float64) {
	c.at(p[0], location, intercepts, slopes)
	if !c.bent() {
		simd.Affine(p[1], c.slope, scale, 0)
		return
	}
	for i, sigma := range scale {
		d := location[i] - c.center
		p[1][i] = sigma * (c.slope + c.further(slopes, i) + d*(2*c.square+3*d*c.cube))
		if c.degree > 1 {
			p[2][i] = sigma * sigma * (c.square + 3*d*c.cube)
		}
		if c.degree > 2 {
			p[3][i] = sigma * sigma * sigma * c.cube
		}
	}
}
