package estimate

import (
	"errors"
	"math"
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance"
)

// strata are those of a weighted sample. With t a unit's total influence, a stratum of n
// units adds n/(n − 1)·Σ (t − t̄)(t − t̄)ᵀ to a covariance. A unit that has no row in a domain has t = 0.
type strata struct {
	of    []int32 // by row; nil for one stratum
	units []float64
}

// newStrata returns nil if the study has no sampling weights.
func newStrata(data nuisance.Data) (*strata, error) {
	if data.Weights == nil {
		return nil, nil
	}
	s := &strata{of: data.Stratum, units: make([]float64, 1)}
	if s.of != nil {
		s.units = make([]float64, slices.Max(s.of)+1)
	}
	stratumOf := slices.Repeat([]int{-1}, data.Units())
	for row := range data.S {
		switch own := &stratumOf[data.Unit(row)]; *own {
		case s.at(row):
		case -1:
			*own = s.at(row)
			s.units[*own]++
		default:
			return nil, errors.New("a cluster has rows in more than one stratum")
		}
	}
	for stratum := 0; data.StratumUnits != nil && stratum < len(s.units); stratum++ {
		s.units[stratum] = float64(data.StratumUnits[stratum])
	}
	if slices.Contains(s.units, 1) {
		return nil, errors.New("a stratum has only one unit, which says nothing of its variance; merge it with a like one")
	}
	return s, nil
}

func (s *strata) at(row int) int {
	if s.of == nil {
		return 0
	}
	return int(s.of[row])
}

// scale returns the factor for the influence of a stratum's rows.
func (s *strata) scale(stratum int) float64 {
	return math.Sqrt(s.units[stratum] / (s.units[stratum] - 1))
}

// center takes the strata's means out of a sum of squares, given their totals.
func (s *strata) center(o *outerProducts) {
	for a := range o.q {
		for b := range a + 1 {
			for h, units := range s.units {
				o.lower[a*o.q+b] -= o.sums[byStratum][a*len(s.units)+h] * o.sums[byStratum][b*len(s.units)+h] / max(units, 1)
			}
		}
	}
}
