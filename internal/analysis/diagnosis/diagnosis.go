// Package diagnosis checks an analysis's full-sample fit, and words the warnings.
//
// Its thresholds are heuristic. docs/coverage.md measures how often they warn, of sound analyses and
// of biased ones.
package diagnosis

import (
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// The checks, as [Report] names those that failed.
const (
	Overlap        = "overlap"
	Calibration    = "calibration"
	PointMass      = "point_mass"
	Condition      = "condition"
	Disagreement   = "disagreement"
	TreatmentModel = "treatment_model"
	OutcomeModel   = "outcome_model"
	Balance        = "balance"
	Propensity     = "propensity"
	Learning       = "learning"
	Weak           = "weak"
	WorkingModel   = "working_model"
	Missingness    = "missingness"
	// Monotonicity is not among [Checks], since no simulation assumes it.
	Monotonicity = "monotonicity"
)

// Checks lists them. A simulation's vector has them in this order, so add only at the end.
var Checks = []string{Overlap, Calibration, PointMass, Condition, Disagreement, TreatmentModel, OutcomeModel, Balance, Propensity, Weak, WorkingModel, Learning, Missingness}

const (
	// A point mass is a value that has this share of an arm, and so many rows (heuristic).
	pointMassShare = 0.1
	pointMassRows  = 5
	// poorCondition is the scaled condition number above which a working model is warned of (heuristic).
	poorCondition = 1e4
)

// diagnosis fills in a report.
type diagnosis struct {
	*analysis.Slice
	report *Report
	arms   [2]*Arm
	result *estimate.Result
	posts  []post
}

// post is a post-treatment variable, with what is found of it in each arm.
type post struct {
	analysis.Variable
	density nuisance.Density
	sorted  [2][]float64
	arms    [2]*Arm
}

// warn adds a warning, which belongs to a check unless that is "".
func (d *diagnosis) warn(check, format string, args ...any) {
	d.report.Warnings = append(d.report.Warnings, message.New(format, args...))
	d.fail(check)
}

func (d *diagnosis) fail(check string) {
	if failed := &d.report.Failed; check != "" && !slices.Contains(*failed, check) {
		*failed = append(*failed, check)
	}
}

// Run checks a slice's full-sample result.
func Run(p *analysis.Slice, result *estimate.Result) (*Report, error) {
	fit, err := p.Nuisance.Fit(nil, nil)
	if err != nil {
		return nil, err
	}
	d := &diagnosis{Slice: p, report: &Report{Bandwidths: p.Bandwidths(fit)}, arms: [2]*Arm{{}, {}}, result: result}
	for k, variable := range p.Settings.Posts {
		sorted, arms := p.Sorted[k], d.arms // the check of overlap counts the first's rows
		if k > 0 {
			arms = [2]*Arm{{Rows: uint64(len(sorted[0]))}, {Rows: uint64(len(sorted[1]))}}
		}
		d.posts, d.report.Arms = append(d.posts, post{variable, analysis.Densities(p.Nuisance)[k], sorted, arms}), append(d.report.Arms, arms)
	}
	var learned, named attempt
	var halved halving
	var heldOut [2][2]scored
	var rich enriched
	var left leftover
	var finer *finerCurve
	// The further fits run side by side, the longest first. Only one job warns, so the warnings keep their order.
	parallel.All(p.Settings.Nuisance.Threads,
		func() { finer = d.refitFiner() },
		func() { halved = d.refitHalved() },
		func() { learned = d.refitLearned() },
		func() { d.report.Picture = p.Picture() },
		func() { heldOut = d.heldOut() },
		func() { left = d.findLeftover() },
		func() { rich = d.refitRich() },
		func() { named = d.refitNamed() },
		func() {
			d.overlap(fit)
			d.balance(fit)
			d.missingness(fit)
			d.assays(fit)
			for _, variable := range d.posts {
				d.pointMasses(variable)
			}
			d.masses(fit)
			d.movingBound(fit)
			d.noteRanks()
			d.lowOddsRatios()
			d.smoothedTies()
			d.monotonicity()
			d.poles(fit)
			d.resolution(fit)
			d.splitTies()
			d.conditioning()
			d.weakness()
			d.emptyWeight()
		})
	for k, variable := range d.posts {
		d.calibration(variable, heldOut[k])
	}
	d.disagreement(d.misfit(named, learned))
	d.unlearned(left, halved)
	d.shape(rich)
	d.skewedCurve()
	d.stiffCurve(finer)
	d.ratios()
	d.eventless()
	return d.report, nil
}

// ratios warns where a link, or a γ that multiplies, does not suit the outcome.
func (d *diagnosis) ratios() {
	tilted := slices.ContainsFunc(d.Scenarios(), analysis.Scenario.Tilted) && !d.Settings.Additive
	changesSign := slices.ContainsFunc(d.Set.Y, func(y float64) bool { return y < 0 }) && slices.ContainsFunc(d.Set.Y, func(y float64) bool { return y > 0 })
	switch {
	case changesSign && d.Linked():
		d.warn("", "The outcome changes sign, so a ratio of its means, which the links describe, means little. Use an outcome that is never negative.")
	case changesSign && tilted:
		d.warn("", "The outcome changes sign, so a ratio of its means, which gamma describes, means little. Use %s.", message.Flag("gamma-scale", "additive"))
	case tilted && d.Nuisance.BinaryOutcome():
		d.warn("", "Gamma multiplies probabilities and does not keep them below 1, so it suits a binary outcome only where the event is rare.")
	}
}

// sampled returns weights that pick about so many rows.
func (d *diagnosis) sampled(rows int) []float64 {
	chosen := scratch.Column[float64](len(d.Set.S))
	for row := range chosen {
		if analysis.Sampled(row, len(chosen), rows) {
			chosen[row] = 1
		}
	}
	return chosen
}

// hasPointMass reports whether a good part of an arm is tied at one value.
func hasPointMass(a *Arm) bool {
	return a.DistinctValues > 1 && a.ModalShare >= pointMassShare && a.ModalShare*float64(a.Rows) >= pointMassRows
}

func (d *diagnosis) anyPointMass() bool {
	return slices.ContainsFunc(d.posts, func(p post) bool { return slices.ContainsFunc(p.arms[:], hasPointMass) })
}

func (d *diagnosis) pointMasses(p post) {
	for arm, s := range p.sorted {
		a, most := p.arms[arm], 0
		if s[0] == s[len(s)-1] {
			a.DistinctValues, a.ModalValue, a.ModalShare = 1, s[0], 1
			if !d.Constant(arm) {
				d.report.Notes = append(d.report.Notes, message.New("%s is %g in every row of the %s arm, so %s has no bearing. Since the other variable varies there, no trait share is given.",
					message.Column(p.Column), s[0]+0, analysis.ArmName(arm), message.Flag(p.Copula.String())))
			}
			continue
		}
		for low, high := 0, 0; low < len(s); low = high {
			for high < len(s) && s[high] == s[low] {
				high++
			}
			a.DistinctValues++
			if high-low > most {
				most, a.ModalValue = high-low, s[low]
			}
		}
		a.ModalShare = float64(most) / float64(len(s))
		if hasPointMass(a) && !d.Constant(1-arm) && !d.Tied() {
			d.report.Notes = append(d.report.Notes, message.New("%.0f%% of the %s arm has %s tied at %.4g. The copula joins the ranks that lie behind such ties, "+
				"so %s is not the correlation of %s1 and %[6]s0. The density smooths over them.", 100*a.ModalShare, analysis.ArmName(arm), message.Column(p.Column), a.ModalValue, p.Copula, p.Letter))
		}
	}
}

func (d *diagnosis) conditioning() {
	worst := &d.report.Condition
	for _, c := range d.result.Projections {
		*worst = max(*worst, slices.Max(c.Condition[:]))
	}
	if *worst > poorCondition {
		d.warn(Condition, "The working model is badly conditioned (condition number %.2g): its terms are nearly collinear, "+
			"so single coefficients are unstable. Use fewer terms, or a rho further from ±1.", *worst)
	}
}
