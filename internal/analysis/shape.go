package analysis

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Shape is the size of an analysis, as far as that is known before any fit.
type Shape struct {
	// Rows counts those of every imputation.
	Rows, Imputations int
	// Columns is the number that the covariates have in a regression.
	Columns int
	// The nuisance formulas have so many terms in the covariates alone, and so many that hold a post-treatment variable.
	// Of the first, DensityTerms are the density's, which may serve for its scale too.
	CovariateTerms, PostTerms, DensityTerms int
	// FunctionTerms counts the terms of the distinct working models that are more than powers of the potential values.
	// Inseparable counts the models that need sums over every pair of nodes, and Jumping those of them that have a jump.
	FunctionTerms, Inseparable, Jumping int
	// Tied says that the density keeps the ties of S, Incomplete that some rows lack S or the outcome,
	// and Weighted that there are sampling weights.
	Tied, Incomplete, Weighted bool
	// LeastWidth counts the values that the vector will have whatever the fit finds. Of those, each scenario's surfaces have SurfaceWidth.
	LeastWidth, SurfaceWidth int
}

// Check finds the faults of the settings that need the data but no fit, and returns the shape.
func Check(s *Settings, set *Set) (Shape, error) {
	set, _ = s.joinTies(set)
	p, options, err := compile(s, set)
	if err != nil {
		return Shape{}, err
	}
	p.tally()
	shape := Shape{Rows: len(set.S), Imputations: max(set.Imputations, 1), Tied: p.willTie()}
	shape.Incomplete = slices.ContainsFunc(set.S, math.IsNaN) || slices.ContainsFunc(set.T, math.IsNaN) || slices.ContainsFunc(set.Y, math.IsNaN)
	for _, x := range set.X {
		shape.Columns += max(len(x.Levels)-1, 1)
	}
	shape.Weighted = set.Weights != nil
	for _, d := range []*nuisance.Design{options.TreatmentModel, options.OutcomeModel, options.DensityModel} {
		if d != nil {
			shape.countDesign(d)
		}
	}
	if d := options.DensityModel; d != nil {
		shape.DensityTerms = len(d.Terms)
	}
	for t, m := range p.Analysis.Models {
		if slices.Index(p.Analysis.Models[:], m) == t {
			shape.countModel(m)
		}
	}
	shape.LeastWidth, shape.SurfaceWidth = p.leastWidth(shape.Tied)
	return shape, nil
}

func (s *Shape) countDesign(d *nuisance.Design) {
	for _, t := range d.Terms {
		if t.S != nil || t.Powers != [2]int{} {
			s.PostTerms++
		} else {
			s.CovariateTerms++
		}
	}
}

func (s *Shape) countModel(m *estimate.Model) {
	for _, t := range m.Terms {
		if t.X != nil || t.S1 != nil || t.S0 != nil || t.Joint != nil {
			s.FunctionTerms++
		}
	}
	if !m.Separable() {
		s.Inseparable++
	}
	if m.Weight.Roughness == estimate.Jump || slices.ContainsFunc(m.Terms, func(t estimate.Term) bool { return t.Roughness == estimate.Jump }) {
		s.Jumping++
	}
}

// willTie reports whether the density will be the ordinal one.
func (p *Prepared) willTie() bool {
	o, sorted := &p.Settings.Nuisance, p.Sorted[0]
	return o.Density == nuisance.Ordinal || (o.FindTies && p.Planar() && (cells.HasTies(sorted[0]) || cells.HasTies(sorted[1])))
}

// leastWidth counts what [Prepared.setSlots] adds for any fit that succeeds.
func (p *Prepared) leastWidth(tied bool) (width, surface int) {
	s, each := p.Settings, len(estimators)*len(targets)
	body := each * len(s.Strata)
	for _, m := range p.Analysis.Models {
		body += len(estimators) * len(m.Terms)
	}
	if len(s.Cuts) > 0 {
		body += (each + len(estimators)) * (len(s.Cuts) + 1)
	}
	if s.Curve != "" && !tied {
		body += each * estimate.CurvePoints
	}
	if s.Surface > 0 {
		g, perCell := p.grid(s.Surface, tied), 1+each
		if s.FirstVersion {
			perCell -= len(targets)
		}
		surface = perCell * (len(g.S1) - 1) * (len(g.S0) - 1)
	}
	return each*len(s.Posts) + (body+surface)*len(s.Scenarios), surface
}
