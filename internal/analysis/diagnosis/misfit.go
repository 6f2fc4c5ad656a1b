package diagnosis

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

const (
	// checkRows bounds the rows on which named models are checked (heuristic). What so many
	// cannot show explains under 0.03% of a variance, and the bias is the product of two such.
	checkRows = 200_000
	// Learned models must move an estimate by harmful standard errors, and by chanceMoves
	// standard deviations of the move besides. That is taken as at least leastNoise errors.
	// All three are heuristic.
	harmful     = 0.5
	chanceMoves = 2.2
	leastNoise  = 0.1
	widestGap   = 3 // standard errors between eif and another estimator (heuristic)
)

// findings are what learning adds to the models that were named.
type findings []nuisance.Lesson

// covariates names the first few on which the findings depend.
func (f findings) covariates() (names []string) {
	for _, l := range f {
		for _, name := range l.Covariates {
			if len(names) < 4 && !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

const (
	treatmentModel = "the treatment model"
	outcomeModel   = "the outcome model"
)

// of says what a named model misses in its parts, or returns "".
func (f findings) of(model string, parts ...nuisance.Part) string {
	f = slices.DeleteFunc(slices.Clone(f), func(l nuisance.Lesson) bool { return !slices.Contains(parts, l.Part) })
	var gaps []string
	if slices.ContainsFunc(f, func(l nuisance.Lesson) bool { return l.Form == nuisance.Curvature || l.Form == nuisance.Jump }) {
		gaps = append(gaps, map[bool]string{false: "a curve in the post-treatment variable", true: "a curve"}[parts[0] == nuisance.Missingness])
	}
	if names := f.covariates(); names != nil {
		gaps = append(gaps, "structure in "+spelling.List(names))
	}
	if gaps == nil {
		return ""
	}
	return model + " misses " + strings.Join(gaps, " and ")
}

// checked returns the rows on which named models are checked, or nil if those are all.
func (d *diagnosis) checked() *analysis.Set {
	keep := d.Some(checkRows)
	if keep == nil {
		return nil
	}
	set := d.Set.Subset(keep)
	set.Stratum, set.StratumUnits = nil, nil // one might be left with a single unit
	return set
}

// refitNamed gives the analysis on the rows that are checked, if any model was named.
func (d *diagnosis) refitNamed() attempt {
	s := *d.Settings
	if s.Naming() == nil {
		return attempt{}
	} else if set := d.checked(); set != nil {
		s.Nuisance = d.Settled(s.Nuisance)
		return d.refit(s, set)
	}
	return attempt{fitted: fitted{d.Prepared, d.result}}
}

// refitLearned is refitNamed with learning that may add to every model.
func (d *diagnosis) refitLearned() attempt {
	s := *d.Settings
	if s.Naming() == nil {
		return attempt{}
	}
	s.Nuisance.Learning, s.Nuisance.Density, s.Nuisance.Selector = &nuisance.Learning{Joint: true, Extend: true}, nuisance.Simplest, nuisance.CV
	if d.Tied() {
		s.Nuisance.Density = nuisance.Ordinal
	}
	return d.refit(s, cmp.Or(d.checked(), d.Set))
}

// misfit checks the models that were named, rather than learned, by their harm: how
// far eif moves when learning may add to them all. It returns what learning found.
func (d *diagnosis) misfit(named, learned attempt) findings {
	if !named.made() {
		return nil
	} else if err := cmp.Or(named.err, learned.err); err != nil {
		d.report.Misfit = math.NaN()
		d.warn("", "The models that were named could not be checked against learned ones: %v.", err)
		return nil
	}
	missed := findings(slices.DeleteFunc(learned.Nuisance.Lessons(), named.has))
	var m move
	for each := range d.moves(named.fitted, learned.Result) {
		d.report.Misfit = max(d.report.Misfit, each.errors)
		if each.beyondChance() > m.beyondChance() {
			m = each
		}
	}
	if m.beyondChance() <= harmful {
		return missed
	}
	causes := d.blame(missed, learned.Nuisance)
	if causes == nil {
		return missed
	}
	d.warn("", "The nuisance models miss enough to bias eif: learned ones move %s in %s at %s by %.3g, which is %.1f standard errors. The cause: %s. "+
		"Leave the models to be learned, with no %s; or add what is missing to their formulas.",
		m.term, m.target, m.where, m.change, m.errors, strings.Join(causes, "; "), message.Join(d.Settings.Naming(), " and no "))
	return missed
}

// has reports whether the models already hold a term that learning found.
func (f fitted) has(l nuisance.Lesson) bool {
	if slices.ContainsFunc(f.Nuisance.Lessons(), func(own nuisance.Lesson) bool { return own.Part == l.Part && own.Arm == l.Arm && own.Form == l.Form }) {
		return true
	}
	for variable, density := range analysis.Densities(f.Nuisance) {
		if slices.Contains(analysis.Parts(variable), l.Part) {
			additive := density == nuisance.LocationScale && f.Settings.Nuisance.Learning == nil && !f.Settings.DensityModel.Given()
			return density == nuisance.Kernel || (additive && (l.Form == nuisance.Line || l.Form == nuisance.Spline || l.Form == nuisance.Curvature))
		}
	}
	return false
}

// blame fails the checks of the models that miss something, and says what each misses.
func (d *diagnosis) blame(missed findings, learned *nuisance.Model) (causes []string) {
	add := func(check, cause string) {
		if cause != "" {
			causes = append(causes, cause)
			d.fail(check)
		}
	}
	for variable, better := range analysis.Densities(learned) {
		add(Calibration, d.densityFault(missed, variable, better))
	}
	add(TreatmentModel, missed.of(treatmentModel, nuisance.Treatment))
	add(OutcomeModel, missed.of(outcomeModel, nuisance.Outcome))
	add(Missingness, missed.of("the model of what is missing or censored", nuisance.Missingness, nuisance.Censoring))
	return causes
}

// densityFault says what a variable's density misses, given the kind that learning chose; or returns "".
func (d *diagnosis) densityFault(missed findings, variable int, better nuisance.Density) string {
	the, own := []string{"the", "the second variable's"}[variable], d.posts[variable].density
	fault := missed.of(the+" density", analysis.Parts(variable)...)
	switch {
	case fault != "" || own == better:
	case own == nuisance.Kernel:
		fault = "the kernel's smoothing costs more than it gains, and a " + string(better) + " density fits as well"
	case own == nuisance.Normal || better == nuisance.Kernel:
		fault = fmt.Sprintf("%s %s density has the wrong shape, and a %s one fits better", the, own, better)
	}
	if variable == 0 && fault != "" && d.anyPointMass() && !d.Tied() {
		fault += ", and smooths over a point mass"
		d.fail(PointMass)
	}
	return fault
}

// disagreement warns of a gap between eif and another estimator only where that one's
// own model was found wanting. Its error can be several times eif's with all well.
func (d *diagnosis) disagreement(missed findings) {
	var gaps [3]float64
	for _, c := range d.result.Projections {
		for e := range estimate.PDOM + 1 {
			for t := range estimate.Effect + 1 {
				for a, v := range c.Values[e][t] {
					if stdError := d.stdError(&c, t, a); stdError > 0 {
						gaps[e] = max(gaps[e], math.Abs(v-c.Values[estimate.EIF][t][a])/stdError)
					}
				}
			}
		}
	}
	d.report.TpPdGap, d.report.PdOmGap = gaps[estimate.TPPD], gaps[estimate.PDOM]
	const format = "The estimators disagree: %s is up to %.1f standard errors from eif, and is not to be trusted, since %s. Rely on eif, which does not need that model alone."
	if text := missed.of(treatmentModel, nuisance.Treatment); gaps[estimate.TPPD] > widestGap && text != "" {
		d.warn(Disagreement, format, estimate.TPPD, gaps[estimate.TPPD], text)
	}
	if text := missed.of(outcomeModel, nuisance.Outcome); gaps[estimate.PDOM] > widestGap && text != "" {
		d.warn(Disagreement, format, estimate.PDOM, gaps[estimate.PDOM], text)
	}
}
