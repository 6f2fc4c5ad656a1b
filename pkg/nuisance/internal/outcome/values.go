package outcome

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Curvature is what learning adds to a line in S. With d = S − Center, row i's linear
// predictor is higher by Slopes[i]·d + Square·d² + Cube·d³.
type Curvature struct {
	Center       float64
	Slopes       []float64
	Square, Cube float64
}

// Values is a fit at some rows, as a function of the post-treatment variables.
type Values struct {
	// Offsets is the part of each row's linear predictor that those variables do not move.
	Offsets   []float64
	Curvature Curvature

	fit          *Fit
	places, rows []int
	work         *regression.Work

	repeated, means []float64
}

// Evaluate sets dst for some places, whose rows are given too.
func (f *Fit) Evaluate(dst *Values, places, rows []int, work *regression.Work) {
	dst.fit, dst.places, dst.rows, dst.work = f, places, rows, work
	dst.Offsets = scratch.ResizeColumn(dst.Offsets, len(places))
	f.Offsets(dst.Offsets, f.beta, places, work)
	if f.variables == 1 {
		f.setCurvature(&dst.Curvature, places, work)
	}
}

func (f *Fit) setCurvature(dst *Curvature, places []int, work *regression.Work) {
	*dst = Curvature{Slopes: dst.Slopes[:0]}
	for k, t := range f.Terms {
		dst.Center = t.Center[0]
		coefficient := f.Slope(f.beta, 1+k)
		switch t.Powers[0] {
		case 1:
			if len(dst.Slopes) == 0 {
				dst.Slopes = regression.StartAt(dst.Slopes, nil, len(places))
			}
			times := work.Scratch(len(places))
			sample.Gather(times, t.Times, places)
			simd.Axpy(dst.Slopes, coefficient, times, dst.Slopes)
		case 2:
			dst.Square = coefficient
		case 3:
			dst.Cube = coefficient
		}
	}
}

// Slope returns the coefficient of S itself.
func (v *Values) Slope() float64 { return v.fit.Slope(v.fit.beta, 0) }

// Mean sets dst to the mean outcome at the values s, of which each row in turn has as many.
func (v *Values) Mean(dst, s []float64) {
	each := len(s) / len(v.rows)
	if v.fit.functions != nil {
		v.sumFunctions(dst, s, each)
	} else {
		v.sumPolynomial(dst, s, each)
	}
	v.link(dst)
}

// MeanAt sets each column of dst to the mean outcome at one of some values, which all rows share.
func (v *Values) MeanAt(dst [][]float64, s []float64) {
	if v.fit.functions != nil {
		v.functionsAt(dst, s)
		return
	}
	c := &v.Curvature
	for k, out := range dst {
		d := s[k] - c.Center
		simd.Affine(out, 1, v.Offsets, v.Slope()*s[k]+d*d*(c.Square+d*c.Cube)+v.fit.jumpAt(s[k]))
		if len(c.Slopes) > 0 {
			simd.Axpy(out, d, c.Slopes, out)
		}
		v.link(out)
	}
}

func (v *Values) functionsAt(dst [][]float64, s []float64) {
	v.repeated, v.means = v.repeated[:0], scratch.ResizeColumn(v.means, len(s)*len(v.rows))
	for range v.rows {
		v.repeated = append(v.repeated, s...)
	}
	v.Mean(v.means, v.repeated)
	for k, out := range dst {
		for i := range out {
			out[i] = v.means[i*len(s)+k]
		}
	}
}

// jumpAt returns what the indicators of tied values add to the linear predictor.
func (f *Fit) jumpAt(s float64) float64 {
	for k, t := range f.Terms {
		if t.At != nil && *t.At == s {
			return f.Slope(f.beta, 1+k)
		}
	}
	return 0
}

// MeanOnShape is Mean, for a [Model.Straight] one, at the values location[i] + scale[i]·shape[j].
func (v *Values) MeanOnShape(dst, location, scale, shape []float64) {
	slope := v.Slope()
	for i, offset := range v.Offsets {
		simd.Affine(dst[i*len(shape):][:len(shape)], slope*scale[i], shape, offset+slope*location[i])
	}
	v.link(dst)
}

func (v *Values) link(eta []float64) {
	if v.fit.Binary() {
		simd.Expit(eta, eta)
	}
}

func (v *Values) sumPolynomial(dst, s []float64, each int) {
	slope := v.Slope()
	if each == 1 {
		simd.Axpy(dst, slope, s, v.Offsets)
	} else {
		for i, offset := range v.Offsets {
			simd.Affine(dst[i*each:][:each], slope, s[i*each:], offset)
		}
	}
	if v.fit.Terms != nil && each == 1 {
		v.Curvature.addByRow(dst, s, v.work.Scratch(2*len(s)))
	} else if v.fit.Terms != nil {
		v.Curvature.add(dst, s, each)
	}
	if v.fit.jumps() {
		for i, value := range s {
			dst[i] += v.fit.jumpAt(value)
		}
	}
}

// addByRow is add for one value a row, given room for two more.
func (c *Curvature) addByRow(dst, s, spare []float64) {
	d, sum := spare[:len(s)], spare[len(s):]
	simd.Affine(d, 1, s, -c.Center)
	simd.Affine(sum, c.Cube, d, c.Square)
	simd.Mul(sum, sum, d)
	if len(c.Slopes) > 0 {
		simd.Axpy(sum, 1, c.Slopes, sum)
	}
	simd.AddProduct(dst, sum, d)
}

func (c *Curvature) add(dst, s []float64, each int) {
	for i := 0; i*each < len(s); i++ {
		slope, out := 0.0, dst[i*each:][:each]
		if len(c.Slopes) > 0 {
			slope = c.Slopes[i]
		}
		for k, v := range s[i*each:][:each] {
			d := v - c.Center
			out[k] += d * (slope + d*(c.Square+d*c.Cube))
		}
	}
}

func (v *Values) sumFunctions(dst, s []float64, each int) {
	values := v.work.Scratch(each)
	for i, row := range v.rows {
		out := dst[i*each:][:each]
		simd.Fill(out, v.Offsets[i])
		for k, term := range v.fit.functions {
			term.S(values, s[i*each:][:each], row)
			slope := v.fit.Slope(v.fit.beta, k)
			if term.X != nil {
				slope *= term.X[row]
			}
			simd.Axpy(out, slope, values, out)
		}
	}
}
