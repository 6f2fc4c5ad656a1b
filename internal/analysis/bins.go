package analysis

import (
	"fmt"
	"math"

	"github.com/strataboot/strataboot/pkg/estimate"
)

// Share is the target of a share of the people, and Efficacy that of 1 − risk₁/risk₀.
const (
	Share    = "share"
	Efficacy = "efficacy"
)

// Both are heuristic.
const (
	// BinRows is the fewest people for whom a bin has means.
	BinRows = 10
	// Efficacy is given where the control risk is clearOfZero standard errors above 0.
	clearOfZero = 3
)

// BinName spells the bin of s1 − s0 that lies below a cut, or above the last.
func BinName(cuts []float64, bin int) string {
	switch bin {
	case 0:
		return fmt.Sprintf("s1-s0 <= %g", cuts[0])
	case len(cuts):
		return fmt.Sprintf("s1-s0 > %g", cuts[bin-1])
	}
	return fmt.Sprintf("%g < s1-s0 <= %g", cuts[bin-1], cuts[bin])
}

func bins(r *estimate.Result, scenario int) *estimate.Coefficients   { return &r.Bins[scenario] }
func curves(r *estimate.Result, scenario int) *estimate.Coefficients { return &r.Curves[scenario] }

func (p *Prepared) addBins() {
	cuts := p.Analysis.Cuts
	for bin := 0; cuts != nil && bin <= len(cuts); bin++ {
		p.addRegion(Parameter{Kind: BinKind, Term: BinName(cuts, bin), Index: bin}, len(cuts)+1, bins, targets)
	}
}

// addRegion adds some means of a bin or a stratum, which is one of so many, and its share.
func (p *Prepared) addRegion(region Parameter, count int, from func(*estimate.Result, int) *estimate.Coefficients, targets []estimate.Target) {
	people, shareAt := p.People, count+region.Index
	add := func(s slot, target string) {
		region.Estimator, region.Target = s.Estimator, target
		s.Parameter = region
		p.body = append(p.body, s)
	}
	for _, e := range estimators {
		for _, t := range targets {
			s := newSlot(region.Kind, e, t, "", from, coefficient(region.Index))
			s.blank = func(usual, _ *estimate.Result, scenario int) bool {
				shares := &from(usual, scenario).Values
				return min(shares[estimate.EIF][estimate.Treated][shareAt], shares[estimate.PDOM][estimate.Treated][shareAt])*people < BinRows
			}
			add(s, t.String())
		}
		s := newSlot(region.Kind, e, estimate.Treated, "", from, coefficient(shareAt))
		free := s.value
		s.value = func(r *estimate.Result, scenario int) float64 { return min(max(free(r, scenario), 0), 1) }
		add(s, Share)
	}
}

func (p *Prepared) addCurve() {
	for point := 0; p.Analysis.Curves != nil && point < estimate.CurvePoints; point++ {
		if at := p.Analysis.Curves[0].At; point > 0 && at[point] == at[point-1] && p.Tied() {
			continue // the axis has few values
		}
		first := len(p.body)
		for _, e := range estimators {
			for _, t := range targets {
				p.body = append(p.body, newSlot(CurveKind, e, t, "", curves, coefficient(point)))
			}
			if p.Nuisance.BinaryOutcome() {
				p.body = append(p.body, efficacy(e, point))
			}
		}
		for k := first; k < len(p.body); k++ {
			p.body[k].Index = point
			p.blankIfThin(&p.body[k])
		}
	}
}

// blankIfThin leaves out a level of a curve where that has too few people.
func (p *Prepared) blankIfThin(s *slot) {
	if !p.Analysis.Curves[0].HasLevels() {
		return
	}
	other, point, people := s.blank, s.Index, p.People
	s.blank = func(usual, r *estimate.Result, scenario int) bool {
		return usual.LevelShares[scenario][point]*people < BinRows || (other != nil && other(usual, r, scenario))
	}
}

// HasEfficacy reports whether a control risk is clear enough of 0 to divide by.
func HasEfficacy(risk, stdError float64) bool { return risk > clearOfZero*stdError }

// efficacy reads 1 − risk₁/risk₀ at a point of the curve. A spline can dip below 0 where
// the risk is low, so the first risk is kept from that, and the second from near it.
func efficacy(e estimate.Estimator, point int) slot {
	risks := func(r *estimate.Result, scenario int) (treated, control float64) {
		values, average := &r.Curves[scenario].Values[e], r.Means.Values[estimate.PDOM][estimate.Control][0]
		return max(values[estimate.Treated][point], 0), max(values[estimate.Control][point], average/100)
	}
	s := slot{
		Parameter: Parameter{Kind: CurveKind, Estimator: e.String(), Target: Efficacy},
		value: func(r *estimate.Result, scenario int) float64 {
			treated, control := risks(r, scenario)
			return 1 - treated/control
		},
		blank: func(_, r *estimate.Result, scenario int) bool {
			c := &r.Curves[scenario]
			return !HasEfficacy(c.Values[e][estimate.Control][point], c.StdError(estimate.Control, point))
		},
	}
	if e == estimate.EIF {
		s.stdError = func(r *estimate.Result, scenario int) float64 {
			variance := func(t estimate.Target) float64 { return math.Pow(r.Curves[scenario].StdError(t, point), 2) }
			treated, control := risks(r, scenario)
			ratio, twiceCovariance := treated/control, variance(estimate.Treated)+variance(estimate.Control)-variance(estimate.Effect)
			return math.Sqrt(max(variance(estimate.Treated)-ratio*twiceCovariance+ratio*ratio*variance(estimate.Control), 0)) / control
		}
	}
	return s
}
