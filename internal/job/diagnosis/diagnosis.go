// Package diagnosis checks an analysis's full-sample fit, and words the warnings.
package diagnosis

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job/analysis"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The checks, as [pb.Diagnostics] names those that failed.
const (
	Overlap      = "overlap"
	Calibration  = "calibration"
	PointMass    = "point_mass"
	Condition    = "condition"
	Disagreement = "disagreement"
)

// Checks lists them.
var Checks = []string{Overlap, Calibration, PointMass, Condition, Disagreement}

// Where the checks warn. docs/coverage.md has how often they do.
const (
	extremePropensity = 0.02
	extremeShare      = 0.01 // of an arm's rows
	leastEffective    = 0.4  // of an arm's rows
	pointMassShare    = 0.1
	pointMassRows     = 5
	poorCondition     = 1e4
	widestGap         = 3 // standard errors
	// A miscalibration must be both sizeable and significant.
	pitDistance   = 0.05
	interactionR2 = 0.02
	significance  = 0.001
)

// diagnosis fills in a baseline's diagnostics and warnings.
type diagnosis struct {
	*analysis.Slice
	baseline *pb.Baseline
	arms     [2]*pb.ArmDiagnostics
}

// warn adds a warning, which belongs to a check unless that is "".
func (d *diagnosis) warn(check, format string, args ...any) {
	d.baseline.Warnings = append(d.baseline.Warnings, fmt.Sprintf(format, args...))
	if failed := &d.baseline.Diagnostics.Failed; check != "" && !slices.Contains(*failed, check) {
		*failed = append(*failed, check)
	}
}

// Run adds the diagnostics, and their warnings, to the baseline of a slice.
func Run(p *analysis.Slice, b *pb.Baseline, result *estimate.Result) error {
	fit, err := p.Nuisance.Fit(nil, nil)
	if err != nil {
		return err
	}
	d := &diagnosis{p, b, [2]*pb.ArmDiagnostics{{}, {}}}
	b.Diagnostics, b.Bandwidths = &pb.Diagnostics{Control: d.arms[0], Treated: d.arms[1]}, p.Bandwidths(fit)
	d.overlap(fit)
	d.pointMasses()
	d.poles(fit)
	d.calibration(fit)
	d.conditioning(result)
	d.disagreement(result)
	tilted := slices.ContainsFunc(p.Scenarios(), option.Scenario.Tilted)
	if (tilted || p.Linked()) && slices.Min(p.Set.Y) < 0 && slices.Max(p.Set.Y) > 0 {
		d.warn("", "The outcome changes sign, so a ratio of its means, which gamma and the links describe, means little. Use an outcome that is never negative.")
	}
	if tilted && p.Nuisance.BinaryOutcome() {
		d.warn("", "Gamma multiplies probabilities and does not keep them below 1, so it suits a binary outcome only where the event is rare.")
	}
	return nil
}

func (d *diagnosis) overlap(fit *nuisance.Fit) {
	var sums, squares [2]float64
	nodes, _ := d.Nuisance.Nodes()
	beyond := 0
	for _, a := range d.arms {
		a.PropensityMin, a.PropensityHistogram = 1, make([]uint64, 20)
	}
	for b := range fit.Blocks(nil) {
		a := d.arms[b.Arm]
		for i, own := range b.Propensity {
			p := [2]float64{1 - own, own}[b.Arm]
			a.Rows++
			a.PropensityMin, a.PropensityMax = min(a.PropensityMin, p), max(a.PropensityMax, p)
			a.PropensityHistogram[min(int(20*p), 19)]++
			if min(p, 1-p) < extremePropensity {
				a.RowsExtreme++
			}
			sums[b.Arm] += 1 / own
			squares[b.Arm] += 1 / (own * own)
			if math.Abs(b.Score[i]) > -nodes[0]+1 {
				beyond++
			}
		}
	}
	for arm, a := range d.arms {
		a.EffectiveRows = sums[arm] * sums[arm] / squares[arm]
		if rows := float64(a.Rows); d.Settings.Nuisance.Propensity == 0 && (a.EffectiveRows < leastEffective*rows || float64(a.RowsExtreme) > extremeShare*rows) {
			d.warn(Overlap, "Overlap is poor in the %s arm: its %d rows count as %.0f after weighting, and %d have a probability of treatment outside [%g, %g]. "+
				"Consider --trim 0.05, or a simpler treatment model.", dataset.ArmName(arm), a.Rows, a.EffectiveRows, a.RowsExtreme, extremePropensity, 1-extremePropensity)
		}
	}
	if trimmed := uint64(len(d.Set.S)) - d.arms[0].Rows - d.arms[1].Rows; trimmed > 0 {
		d.baseline.Diagnostics.RowsTrimmed = trimmed
		d.warn("", "Trimming left out %d rows, so the result describes those whose probability of treatment lies in [%g, %g].", trimmed, d.Settings.Nuisance.Trim, 1-d.Settings.Nuisance.Trim)
		if least := min(d.arms[0].Rows, d.arms[1].Rows); least < dataset.SmallArmRows {
			d.warn(Overlap, "Trimming leaves an arm with only %d rows, too few to trust the result. Trim less.", least)
		}
	}
	if beyond > 0 {
		d.warn(Calibration, "%d value(s) of %s lie so far out under the %s density that their terms are extrapolated. Check them, or use another --density.",
			beyond, spelling.Quote(d.Settings.Post), d.Nuisance.Density())
	}
}

func (d *diagnosis) pointMasses() {
	for arm, s := range d.Sorted {
		a, most := d.arms[arm], 0
		for low, high := 0, 0; low < len(s); low = high {
			for high < len(s) && s[high] == s[low] {
				high++
			}
			if a.DistinctValues++; high-low > most {
				most, a.ModalValue = high-low, s[low]
			}
		}
		a.ModalShare = float64(most) / float64(len(s))
		if a.ModalShare >= pointMassShare && most >= pointMassRows {
			d.warn(PointMass, "%s has a point mass: %.0f%% of the %s arm is tied at %.4g (it takes %d values). The method smooths this over, "+
				"which matters more as rho grows; rely on eif, and compare the result under another --density.",
				spelling.Quote(d.Settings.Post), 100*a.ModalShare, dataset.ArmName(arm), a.ModalValue, a.DistinctValues)
		}
	}
}

func (d *diagnosis) conditioning(result *estimate.Result) {
	worst := &d.baseline.Diagnostics.Condition
	for _, c := range result.Projections {
		*worst = max(*worst, slices.Max(c.Condition[:]))
	}
	if *worst > poorCondition {
		d.warn(Condition, "The working model is badly conditioned (condition number %.2g): its terms are nearly collinear, "+
			"so single coefficients are unstable. Use fewer terms, or a rho further from ±1.", *worst)
	}
}

func (d *diagnosis) disagreement(result *estimate.Result) {
	var gaps [3]float64
	for _, c := range result.Projections {
		for e := range estimate.PDOM + 1 {
			for t := range estimate.Effect + 1 {
				for a, v := range c.Values[e][t] {
					// Without covariates some coefficients are 0 by design, and their errors mere rounding.
					stdError := c.StdError(t, a)
					if twin := slices.Index(d.Analysis.Models[estimate.Effect].Names(), d.Analysis.Models[t].Terms[a].Name); twin >= 0 {
						stdError = max(stdError, c.StdError(estimate.Effect, twin)/10)
					}
					if stdError > 0 {
						gaps[e] = max(gaps[e], math.Abs(v-c.Values[estimate.EIF][t][a])/stdError)
					}
				}
			}
		}
	}
	d.baseline.Diagnostics.TpPdGap, d.baseline.Diagnostics.PdOmGap = gaps[estimate.TPPD], gaps[estimate.PDOM]
	const message = "The estimators disagree: %s is up to %.1f standard errors from eif, a sign that the %s model or the density is wrong. " +
		"Rely on eif, and see whether a richer --%[3]s-model closes the gap."
	if gaps[estimate.TPPD] > widestGap {
		d.warn(Disagreement, message, estimate.TPPD, gaps[estimate.TPPD], "treatment")
	}
	// A kernel's smoothing biases pd+om by several standard errors even when all is well.
	if gaps[estimate.PDOM] > widestGap && d.Nuisance.Density() != nuisance.Kernel {
		d.warn(Disagreement, message, estimate.PDOM, gaps[estimate.PDOM], "outcome")
	}
}
