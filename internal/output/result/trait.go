package result

import (
	"cmp"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// Trait is what is left of a result without principal ignorability. Its lists are empty if
// no share was asked for, or none could be given.
type Trait struct {
	// These have eif's rows of the effect, and of the efficacy, at each share that was asked for.
	Estimates []Estimate `json:"estimates"`
	Effects   []Estimate `json:"effects"`
	Bins      []Estimate `json:"bins"`
	Curves    []Estimate `json:"curves"`
	Strata    []Estimate `json:"strata"`

	Tests         []TraitTest    `json:"tests"`
	TippingPoints []TraitTipping `json:"tipping_points"`
	// Headline says it in sentences: what the share is, the fate of each finding, and the test; or else that nothing was tested.
	Headline []message.Message `json:"headline"`
}

// TraitTest is an [analysis.VariationTest]. It is made in the first scenario, and serves all.
type TraitTest struct {
	Estimator string   `json:"estimator"`
	Target    string   `json:"target"`
	Trait     Number   `json:"trait"`
	Terms     []string `json:"terms"`
	Statistic Number   `json:"statistic"`
	PValue    Number   `json:"p_value"`
}

// TraitTipping is the trait share at which a finding is lost. A finding is a row of the effect whose
// band, or with no replicates whose analytic interval, excludes 0.
type TraitTipping struct {
	Estimator string   `json:"estimator"`
	Target    string   `json:"target"`
	Rho       Number   `json:"rho"`
	Rho2      Optional `json:"rho2,omitzero"`
	Gamma1    Number   `json:"gamma1"`
	Gamma0    Number   `json:"gamma0"`
	// Block is the list that has the row: "estimates", "effects", "bins", "curves" or "strata". A curve's point has At and no Term.
	Block string `json:"block"`
	Term  string `json:"term"`
	At    Number `json:"at"`
	// Finding is "positive" or "negative".
	Finding string `json:"finding"`
	// Trait does not exist if the finding holds at a share of 1.
	Trait Number `json:"trait"`

	reversed bool
}

// Reversed reports whether the finding is one of the opposite sign at a share of 1.
func (t TraitTipping) Reversed() bool { return t.reversed }

// The names of the lists.
const (
	estimatesBlock = "estimates"
	effectsBlock   = "effects"
	binsBlock      = "bins"
	curvesBlock    = "curves"
	strataBlock    = "strata"
)

// HasTrait reports whether the result has an analysis of the trait share.
func (r *Analysis) HasTrait() bool {
	return slices.ContainsFunc(r.baseline.Body, func(p analysis.Parameter) bool { return p.Trait.Given })
}

func (r *Analysis) addTrait() error {
	t := &r.Trait
	*t = Trait{Estimates: []Estimate{}, Effects: []Estimate{}, Bins: []Estimate{}, Curves: []Estimate{}, Strata: []Estimate{}, Tests: []TraitTest{}, TippingPoints: []TraitTipping{}}
	r.paths = analysis.NewTraitPaths(r.baseline, r.Values.Columns)
	asked := func(p analysis.Parameter) bool {
		return p.Trait.Given && slices.Contains(r.Settings.Traits, p.Trait.Value)
	}
	if err := r.addBody(blocks{&t.Estimates, &t.Effects, new([]Estimate), &t.Bins, &t.Curves, &t.Strata}, asked); err != nil {
		return err
	}
	if test, ok := r.inference.TestVariation(r.baseline, r.Values.Columns); ok {
		t.Tests = append(t.Tests, TraitTest{estimate.EIF.String(), estimate.Effect.String(), 1, test.Terms, Number(test.Statistic), Number(test.PValue)})
	}
	findings := r.inference.Findings(r.paths, r.Settings.Grid.CopulaSize())
	for k, rows := range [...][]Estimate{r.Estimates, r.Effects, r.Bins, r.Curves, r.Strata} {
		block := [...]string{estimatesBlock, effectsBlock, binsBlock, curvesBlock, strataBlock}[k]
		for _, e := range rows {
			t.TippingPoints = appendTipping(t.TippingPoints, block, e, findings[e.Column])
		}
	}
	t.Headline = r.headline()
	return nil
}

// appendTipping adds that of a row, if it is a finding.
func appendTipping(points []TraitTipping, block string, e Estimate, tipping analysis.Tipping) []TraitTipping {
	if tipping.Sign == 0 || e.Weak {
		return points
	}
	return append(points, TraitTipping{
		Estimator: e.Estimator, Target: e.Target, Rho: e.Rho, Rho2: e.Rho2, Gamma1: e.Gamma1, Gamma0: e.Gamma0,
		Block: block, Term: e.Term, At: *cmp.Or(e.At, &None), Finding: tipping.Finding(), Trait: Number(tipping.Share), reversed: tipping.Reversed,
	})
}

// WithShare returns a usual row as it is at a trait share, with its interval, if it has a value there.
func (r *Analysis) WithShare(e Estimate, share float64) (at Estimate, ok bool) {
	e.Trait = Optional{Number(share), true}
	if share == 0 {
		return e, true
	}
	path, ok := r.paths.Of(e.Column)
	if ok {
		r.infer(&e, path.At(share))
		e.bound()
	}
	return e, ok
}

// AtShare returns some rows of the effect, which share a band, as they are at a trait share. They have only their
// estimates and, as their band, the limits by which a finding is judged. Those that have no such value are left out.
func (r *Analysis) AtShare(rows []Estimate, share float64) (out []Estimate) {
	var paths []analysis.TraitPath
	for _, e := range rows {
		if path, ok := r.paths.Of(e.Column); ok {
			e.setInterval(analysis.NoInterval)
			e.Trait, e.Estimate = Optional{Number(share), true}, Number((1-share)*path.Usual.Estimate+share*path.Full.Estimate)
			out, paths = append(out, e), append(paths, path)
		}
	}
	low, high := r.inference.TraitLimits(paths, share)
	for k := range out {
		out[k].BandLow, out[k].BandHigh = Number(low[k]), Number(high[k])
	}
	return out
}
