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

// Weight returns a row's sampling weight times its weight in a resample, which may be nil.
func (s *Sample) Weight(resample []float64, row int32) float64 {
	w := 1.0
	if resample != nil {
		w = resample[row]
	}
	if s.sampling != nil {
		w *= s.sampling[row]
	}
	return w
}

// WeightsOf sets dst to the weights of some rows.
func (s *Sample) WeightsOf(dst []float64, rows []int32, resample []float64) []float64 {
	dst = scratch.ResizeColumn(dst, len(rows))
	for i, row := range rows {
		dst[i] = s.Weight(resample, row)
	}
	return dst
}

// SetWeights sets dst to the weight at each place, and checks that both arms can be fitted.
func (s *Sample) SetWeights(dst, resample []float64) error {
	for arm, rows := range s.Arms {
		negative := false
		for place := rows.Low; place < rows.High; place++ {
			w := s.Weight(resample, s.Order[place])
			dst[place] = w
			if w < 0 {
				negative = true
			}
		}
		total := simd.Sum(dst[rows.Low:rows.High])
		if negative || math.IsNaN(total) || math.IsInf(total, 0) {
			return errors.New("weights must be finite and not negative")
		}
		if total == 0 {
			return fmt.Errorf("the %s arm has no rows", ArmNames[arm])
		}
	}
	return nil
}
