package result

import (
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// The units in which a difference of probabilities, and an efficacy, are shown.
const (
	PercentagePoints = "percentage points"
	PerCent          = "%"
)

// IsRisk reports whether the mean outcome is a probability.
func (r *Analysis) IsRisk() bool {
	if spec := r.Spec.Value; spec.Status != "" {
		return spec.Summary == "" || nuisance.Summary(spec.Summary) == nuisance.Risk
	}
	return r.Data.Value.GetBinaryOutcome()
}

// BinaryPost reports whether the first post-treatment variable is 0 or 1.
func (r *Analysis) BinaryPost() bool {
	return r.Survivors() || len(r.Data.Value.GetPostValues()) == 2 || r.HasNamedStrata()
}

// Terms returns those of a target's working model.
func (r *Analysis) Terms(target string) (terms []string) {
	for _, p := range r.baseline.Body {
		if p.Kind == analysis.CoefficientKind && p.Estimator == estimate.EIF.String() && p.Target == target && !p.Trait.Given {
			terms = append(terms, p.Term)
		}
	}
	return terms
}

var word = regexp.MustCompile(`[\pL\pN_.]+`)

// ChangeTerm is the change that the treatment makes in S, as a term of a working model.
const ChangeTerm = "I(s1 - s0)"

func (r *Analysis) isPotential(name string) bool {
	return slices.Contains(r.Settings.PotentialValues(), name)
}

// PotentialTerms returns the terms of a target's working model that hold a potential value.
func (r *Analysis) PotentialTerms(target string) []string {
	return slices.DeleteFunc(r.Terms(target), func(term string) bool { return !slices.ContainsFunc(word.FindAllString(term, -1), r.isPotential) })
}

// IsPlane reports whether each potential value in a target's working model is a term by itself, whose coefficient is then its slope.
func (r *Analysis) IsPlane(target string) bool {
	return !slices.ContainsFunc(r.PotentialTerms(target), func(term string) bool { return !r.isPotential(term) })
}

// IsLineInChange reports whether they enter it only as [ChangeTerm].
func (r *Analysis) IsLineInChange(target string) bool {
	return slices.Equal(r.PotentialTerms(target), []string{ChangeTerm})
}

// Step returns the round amount of a potential value or of its change for which a slope is shown, and 1 for any other term. It is
// the power of ten that lies between a fifth of the variable's standard deviation and twice that; and no less than 1 for whole numbers.
func (r *Analysis) Step(target, term string) Number {
	p, ok := r.PotentialOf(term)
	if term == ChangeTerm && r.IsLineInChange(target) {
		p.Column = r.Spec.Value.Post
	} else if !ok || !r.IsPlane(target) {
		return 1
	}
	spread, whole := 0.0, true
	for _, arm := range r.Described(p.Column).GetArms() {
		spread = max(spread, arm.Sd)
		whole = whole && !slices.ContainsFunc(arm.Percentiles, func(v float64) bool { return v != math.Round(v) })
	}
	power := math.Floor(math.Log10(2 * spread))
	if !(math.Abs(power) < 300) || (whole && power < 0) {
		return 1
	}
	return Number(math.Pow10(int(power)))
}

// PerStep follows a slope's name, unless its step is 1.
func PerStep(step Number) string {
	if step == 1 {
		return ""
	}
	return ", per " + SpellStep(step)
}

// SpellStep writes a power of ten out, unless that is long.
func SpellStep(step Number) string {
	if step > 1e-7 && step < 1e10 {
		return strconv.FormatFloat(float64(step), 'f', -1, 64)
	}
	return strconv.FormatFloat(float64(step), 'g', -1, 64)
}

// UnitOf returns the unit in which a row is shown, or "" for the data's own.
func (r *Analysis) UnitOf(e Estimate) string {
	ofPost := slices.ContainsFunc(r.Settings.Posts, func(v analysis.Variable) bool { return e.Term == v.Mean() })
	onLinkScale := e.kind == analysis.CoefficientKind && e.Target != estimate.Effect.String() && r.Settings.Link != estimate.Identity
	switch {
	case e.Target == analysis.Efficacy:
		return PerCent
	case ofPost && e.Term == r.Settings.Posts[0].Mean() && r.BinaryPost():
		return PercentagePoints
	case ofPost || onLinkScale || slices.Contains([]string{analysis.Share, analysis.Ratio, analysis.LogRatio, analysis.LogOddsRatio}, e.Target):
		return ""
	}
	return r.Words.Unit
}

// factor is what a row is multiplied by to be shown.
func (r *Analysis) factor(e Estimate) Number {
	factor := Number(1)
	if e.kind == analysis.CoefficientKind {
		factor = r.Step(e.Target, e.Term)
	}
	if r.UnitOf(e) != "" {
		factor *= 100
	}
	return factor
}

// Rescaled returns some rows as they are shown: risks in percentage points, an efficacy in per cent, and slopes per step.
func (r *Analysis) Rescaled(rows ...Estimate) []Estimate {
	rows = slices.Clone(rows)
	for i := range rows {
		e, factor := &rows[i], r.factor(rows[i])
		for _, v := range []*Number{&e.Estimate, &e.StdError, &e.ConfLow, &e.ConfHigh, &e.BandLow, &e.BandHigh, &e.EIFStdError, &e.EIFConfLow, &e.EIFConfHigh} {
			*v *= factor
		}
	}
	return rows
}

// ForReaders returns a copy whose rows are [Analysis.Rescaled]. It is only to be shown: its replicates and its surface stay as they were.
func (r *Analysis) ForReaders() *Analysis {
	out := new(*r)
	t := &out.Trait
	for _, rows := range []*[]Estimate{&out.Estimates, &out.Effects, &out.Bins, &out.Curves, &out.Strata, &t.Estimates, &t.Effects, &t.Bins, &t.Curves, &t.Strata} {
		*rows = r.Rescaled(*rows...)
	}
	out.Sensitivity = slices.Clone(r.Sensitivity)
	for i, s := range r.Sensitivity {
		factor := r.factor(Estimate{Target: s.Target, Term: s.Term, kind: s.kind})
		out.Sensitivity[i].RangeLow *= factor
		out.Sensitivity[i].RangeHigh *= factor
	}
	return out
}
