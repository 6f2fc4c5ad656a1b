package nuisance

import (
	"errors"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

func (d Data) checkWeights() error {
	n := len(d.Treated)
	if d.Stratum != nil && (len(d.Stratum) != n || slices.ContainsFunc(d.Stratum, func(h int32) bool { return h < 0 || int(h) >= n })) {
		return errors.New("strata need one number for each row, from 0 and below the number of rows")
	}
	if d.Weights == nil {
		return nil
	}
	if err := checkColumn("the sampling weight", d.Weights, n); err != nil {
		return err
	}
	if n == 0 || slices.Min(d.Weights) < 0 || slices.Max(d.Weights) == 0 {
		return errors.New("sampling weights must not be negative, nor all zero")
	}
	return nil
}

// EffectiveRows returns Kish's effective sample size, (Σw)²/Σw².
func EffectiveRows(weights []float64) float64 {
	var largest, sum, squares float64
	for _, w := range weights {
		largest = max(largest, w)
	}
	if largest == 0 {
		return 0
	}
	for _, w := range weights {
		w /= largest
		sum, squares = sum+w, squares+w*w
	}
	return sum * sum / squares
}

// normalised scales sampling weights to add up to their effective size. Bandwidths, ridges
// and the room for columns, which go by the sum of the weights, then go by that.
func normalised(weights []float64) []float64 {
	if weights == nil {
		return nil
	}
	scaled, largest, sum := make([]float64, len(weights)), slices.Max(weights), 0.0
	for row, w := range weights {
		scaled[row] = w / largest
		sum += scaled[row]
	}
	simd.Affine(scaled, EffectiveRows(scaled)/sum, scaled, 0)
	return scaled
}

// weight returns a row's sampling weight times its weight in a resample, which may be nil.
func (m *Model) weight(resample []float64, row int32) float64 {
	w := 1.0
	if resample != nil {
		w = resample[row]
	}
	if m.sampling != nil {
		w *= m.sampling[row]
	}
	return w
}

// weightsIn sets dst to the weights of some rows.
func (m *Model) weightsIn(dst []float64, rows []int32, resample []float64) []float64 {
	dst = resize(dst, len(rows))
	for place, row := range rows {
		dst[place] = m.weight(resample, row)
	}
	return dst
}
