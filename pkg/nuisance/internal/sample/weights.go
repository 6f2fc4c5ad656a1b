package sample

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
)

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
// and the budget of columns, which go by the sum of the weights, then go by that.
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

// WeightsOf sets dst to the weights of some rows: their sampling weights times those in a resample, which may be nil.
func (s *Sample) WeightsOf(dst []float64, rows []int32, resample []float64) []float64 {
	dst = scratch.ResizeColumn(dst, len(rows))
	if resample == nil {
		simd.Fill(dst, 1)
	} else {
		simd.Gather(dst, resample, rows, 0)
	}
	for i := 0; s.sampling != nil && i < len(dst); i++ {
		dst[i] *= s.sampling[rows[i]]
	}
	return dst
}

// Weights returns the weight at each place, which must not be changed. Unless they are all 1 it puts them in storage.
func (s *Sample) Weights(storage *[]float64, resample []float64) []float64 {
	if resample == nil && s.sampling == nil {
		return s.UnitWeights()
	}
	*storage = s.WeightsOf(*storage, s.Order, resample)
	return *storage
}

// CheckWeights checks that both arms can be fitted under some weights by place.
func (s *Sample) CheckWeights(weights []float64) error {
	var spare [512]float64
	for arm, rows := range s.Arms {
		var sum, negatives float64
		for own := range slices.Chunk(weights[rows.Low:rows.High], len(spare)) {
			simd.Clamp(spare[:len(own)], own, math.Inf(-1), 0)
			negatives += simd.Sum(spare[:len(own)])
			sum += simd.Sum(own)
		}
		if negatives < 0 || math.IsNaN(sum) || math.IsInf(sum, 0) {
			return errors.New("weights must be finite and not negative")
		}
		if sum == 0 {
			return fmt.Errorf("the %s arm has no rows", ArmNames[arm])
		}
	}
	return nil
}
