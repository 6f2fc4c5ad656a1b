package result

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// KnowsTrait reports whether the job came from a release that has the trait share.
func (r *Analysis) KnowsTrait() bool {
	const firstNumerics = 3
	return r.Numerics >= firstNumerics
}

// LeastShownP is the least p-value whose digits are given (heuristic).
const LeastShownP = 0.0001

// SpellP gives a p-value as it follows "p".
func SpellP(p Number) string {
	if p < LeastShownP {
		return fmt.Sprint("< ", LeastShownP)
	}
	return "= " + strconv.FormatFloat(float64(p), 'g', 2, 64)
}

// NearestGamma returns the γ's that are nearest to principal ignorability.
func (r *Analysis) NearestGamma() (gamma1, gamma0 Number) {
	least := func(grid []float64) Number {
		return Number(slices.MinFunc(grid, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) }))
	}
	return least(r.Spec.Value.Gamma1), least(r.Spec.Value.Gamma0)
}

// OnlyMarks words a trait share of 1, as in "cd420 only marks the person".
func (r *Analysis) OnlyMarks() string {
	if len(r.Settings.Posts) > 1 {
		return r.PostNames("and") + " only mark the person"
	}
	return r.Words.Post + " only marks the person"
}

const untested = "principal ignorability, an assumption that was not tested"

var tooOpposed = message.New("The trait share cannot be given where the ranks are nearly opposite, so any finding there rests on %s.", untested)

// lacksSomeTraits reports whether there is a ρ at which a coefficient has no value at a share of 1.
func (r *Analysis) lacksSomeTraits() bool {
	return slices.ContainsFunc(r.Estimates, func(e Estimate) bool {
		_, ok := r.paths.Of(e.Column)
		return !ok && e.Estimator == estimate.EIF.String() && e.Target == estimate.Effect.String()
	})
}

// whyNoTrait says so of a result that has no analysis of the trait share.
func (r *Analysis) whyNoTrait() message.Message {
	const rest = "Its findings rest on " + untested
	switch {
	case !r.KnowsTrait():
		return message.New("This result was made by an earlier release, and has no analysis of the trait share. %s; run it again to test them.", rest)
	case r.Survivors():
		return r.survivorsUntested()
	case len(r.Settings.Traits) == 0:
		return message.New("This result has no analysis of the trait share, which %s gives. %s.", message.Flag("trait", "1"), rest)
	case len(r.Settings.Posts) > 1:
		return message.New("This result has no analysis of the trait share, which with a second variable needs a model whose terms each hold one arm's values, "+
			"and neither variable or both to be constant in an arm. %s.", rest)
	}
	return message.New("This result has no analysis of the trait share. %s.", rest)
}

func (r *Analysis) headline() (sentences []message.Message) {
	if !r.HasTrait() {
		return []message.Message{r.whyNoTrait()}
	}
	hasSlopes := slices.ContainsFunc(r.Trait.Estimates, func(e Estimate) bool { return e.Term != intercept })
	fates := r.fates(slices.DeleteFunc(slices.Clone(r.Trait.TippingPoints), func(t TraitTipping) bool {
		return t.Block == strataBlock || (t.Term == intercept && hasSlopes) || strings.HasPrefix(t.Term, r.Settings.Posts.Diagonal())
	}))
	ofStrata := r.strataFates(slices.DeleteFunc(slices.Clone(r.Trait.TippingPoints), func(t TraitTipping) bool { return t.Block != strataBlock }))
	fates = append(ofStrata, fates...)
	sentences = append([]message.Message{r.traitMeaning()}, fates...)
	if fates == nil {
		sentences = append(sentences, message.Text("There is no finding of certain sign for it to overturn."))
	}
	for _, test := range r.Trait.Tests {
		if test.PValue.Exists() {
			sentences = append(sentences, message.New("Allowing that %s, the test that the effect does not vary has p %s.", r.OnlyMarks(), SpellP(test.PValue)))
		}
	}
	if r.OneSided() {
		sentences = append(sentences, r.oneSidedLimit())
	}
	if r.lacksSomeTraits() {
		sentences = append(sentences, tooOpposed)
	}
	if r.Nuisance.Bandwidths != nil && len(r.Settings.Covariates) > 0 && !r.Settings.Replicated {
		sentences = append(sentences, message.New("Under the kernel density the analytic errors at a trait share are too small at high rho; give %s.", message.Flag("reps")))
	}
	if r.Settings.Link != estimate.Identity {
		sentences = append(sentences, message.New("The trait share is given for tau and not under a link, so any finding in the ratios or the two means rests on %s.", untested))
	}
	if len(r.Surface) > 0 {
		sentences = append(sentences, message.New("The surfaces rest on %s for them.", untested))
	}
	return sentences
}

func (r *Analysis) traitMeaning() message.Message {
	return message.New("The trait share is the part of the association of %s with the outcome that belongs to the person: "+
		"0 is principal ignorability, and 1 says that %s. No data can tell it.", r.PostNames("and"), r.OnlyMarks())
}

// oneSidedLimit says what little can make the effect vary at a share of 1, where S is constant in an arm.
func (r *Analysis) oneSidedLimit() message.Message {
	const start = "Since %s constant in one arm, at a share of 1 "
	subject := r.Words.Post + " is"
	if len(r.Settings.Posts) > 1 {
		subject = r.PostNames("and") + " are"
	}
	if r.Data.Value.GetBinaryOutcome() {
		return message.New(start+"the efficacy varies only as the covariates make it; the effect, a difference of risks, varies with the risk too.", subject)
	}
	return message.New(start+"the effect varies only as the covariates make it.", subject)
}

const intercept = "(Intercept)"

// fates has a sentence for each finding, over all its values of ρ, at the nearest γ's.
func (r *Analysis) fates(points []TraitTipping) (sentences []message.Message) {
	gamma1, gamma0 := r.NearestGamma()
	points = slices.DeleteFunc(slices.Clone(points), func(t TraitTipping) bool { return t.Gamma1 != gamma1 || t.Gamma0 != gamma0 })
	for len(points) > 0 {
		first := points[0]
		same := func(t TraitTipping) bool {
			return t.Block == first.Block && t.Term == first.Term && t.Finding == first.Finding
		}
		text := r.fate(slices.DeleteFunc(slices.Clone(points), func(t TraitTipping) bool { return !same(t) }))
		if gamma1 != 0 || gamma0 != 0 {
			text += fmt.Sprintf(" That is from gamma1 = %g and gamma0 = %g.", gamma1, gamma0)
		}
		sentences, points = append(sentences, message.Text(text)), slices.DeleteFunc(points, same)
	}
	return sentences
}

func (r *Analysis) fate(found []TraitTipping) string {
	subject := found[0].subject()
	if len(found) < r.Settings.Grid.CopulaSize() || found[0].Block == curvesBlock {
		subject += ", found " + r.among(found) + ","
	}
	held := slices.DeleteFunc(slices.Clone(found), func(t TraitTipping) bool { return t.Trait.Exists() })
	least, most := Number(1), Number(0)
	for _, t := range found {
		if t.Trait.Exists() {
			least, most = min(least, t.Trait), max(most, t.Trait)
		}
	}
	shares := strings.Join(slices.Compact([]string{spellShare(least), spellShare(most)}), " to ")
	switch {
	case !slices.ContainsFunc(found, func(t TraitTipping) bool { return !t.reversed }):
		return fmt.Sprintf("%s is lost at a trait share of %s, and has the opposite sign if %s.", subject, shares, r.OnlyMarks())
	case len(held) == len(found):
		return fmt.Sprintf("%s holds even if %s.", subject, r.OnlyMarks())
	case len(held) == 0:
		return fmt.Sprintf("%s is lost at a trait share of %s, so it does not hold if %s.", subject, shares, r.OnlyMarks())
	}
	return fmt.Sprintf("%s holds %s even if %s, and is lost elsewhere at a trait share of %s.", subject, r.among(held), r.OnlyMarks(), shares)
}

// spellShare never rounds to either end.
func spellShare(share Number) string { return fmt.Sprintf("%.2f", min(max(share, 0.01), 0.99)) }

func (t TraitTipping) subject() string {
	switch t.Block {
	case binsBlock:
		return fmt.Sprintf("The %s effect where %s", t.Finding, t.Term)
	case strataBlock:
		return fmt.Sprintf("The %s effect among the %s", t.Finding, t.Term)
	case curvesBlock:
		return fmt.Sprintf("The %s effect on the curve", t.Finding)
	case effectsBlock:
		return fmt.Sprintf("The %s effect at %s", t.Finding, t.Term)
	}
	return fmt.Sprintf("The %s coefficient of %s in tau", t.Finding, t.Term)
}

// curvePoints counts those of a curve, which are fewer where its axis has few levels.
func (r *Analysis) curvePoints() int {
	return len(slices.Compact(slices.Clone(r.baseline.CurvePoints[:estimate.CurvePoints])))
}

// among says at which part of the grid some points are.
func (r *Analysis) among(points []TraitTipping) string {
	spec := r.Spec.Value
	switch curves := r.Settings.Grid.CopulaSize(); {
	case points[0].Block == curvesBlock && curves > 1:
		return fmt.Sprintf("at %d of its %d points over all rho", len(points), curves*r.curvePoints())
	case points[0].Block == curvesBlock:
		return fmt.Sprintf("at %d of its %d points", len(points), r.curvePoints())
	case len(points) == 1:
		return "at " + r.Where(Scenario{Rho: points[0].Rho, Rho2: points[0].Rho2})
	case len(spec.Rho2) > 1:
		return fmt.Sprintf("at %d of the %d pairs of rho and rho2", len(points), r.Settings.Grid.CopulaSize())
	}
	byRho := func(a, b TraitTipping) int { return cmp.Compare(a.Rho, b.Rho) }
	low, high := slices.MinFunc(points, byRho).Rho, slices.MaxFunc(points, byRho).Rho
	if within := slices.DeleteFunc(slices.Clone(spec.Rho), func(rho float64) bool { return Number(rho) < low || Number(rho) > high }); len(within) > len(points) {
		return fmt.Sprintf("at %d of the %d values of rho", len(points), len(spec.Rho))
	}
	return fmt.Sprintf("for rho from %g to %g", low, high)
}
