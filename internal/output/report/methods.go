package report

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// methods is a manuscript's paragraph on what was assumed, fitted and resampled, as it is being written.
type methods struct {
	view
	sentences []string
	cited     []reference
}

func (m *methods) say(format string, args ...any) {
	m.sentences = append(m.sentences, fmt.Sprintf(format, args...))
}

// cite adds a work to the list, and returns its authors and year in brackets.
func (m *methods) cite(work reference) string {
	if !slices.Contains(m.cited, work) {
		m.cited = append(m.cited, work)
	}
	return "(" + work.short + ")"
}

// Of ASCII's punctuation, these can mark something up within a line, in CommonMark or in pandoc.
var markup = regexp.MustCompile("[\\\\`*_\\[\\]<>&|~^$@#{}]")

func markdownText(text string) string {
	return markup.ReplaceAllString(strings.ReplaceAll(Plain(text), "\n", " "), `\$0`)
}

// methodsFile writes that paragraph, the answer, any warnings and the references, in Markdown.
func (v view) methodsFile(w io.Writer) error {
	m := &methods{view: v}
	for _, part := range []func(){m.question, m.rows, m.censoring, m.assumptions, m.departures, m.estimator, m.intervals, m.software} {
		part()
	}
	text := "## Methods\n\n" + markdownText(strings.Join(m.sentences, " ")) + "\n\n## Results\n\n" + markdownText(strings.Join(v.answer(), " ")) + "\n"
	if len(v.Warnings) > 0 {
		text += "\n## Warnings to weigh before publishing\n\n"
	}
	for _, warning := range v.spellAll(v.Warnings) {
		text += "- Warning: " + markdownText(warning) + "\n"
	}
	text += "\n## References\n\n"
	slices.SortFunc(m.cited, func(a, b reference) int { return cmp.Compare(a.full, b.full) })
	for _, work := range m.cited {
		text += "- " + work.full + "\n"
	}
	_, err := io.WriteString(w, text)
	return err
}

func (m *methods) question() {
	spec, posts := m.Spec.Value, listed(m.postsInProse())
	if m.Survivors() {
		m.say("We estimated the effect of %s on %s among the always-survivors %s: those whose %s would be %s under either treatment.",
			m.treatmentInProse(), m.outcomeInProse(), m.cite(frangakisRubin), bare(posts), m.level(1))
		return
	}
	m.say("We estimated how the effect of %s on %s varies across principal strata %s, which are defined by the values that %s would take with treatment and without.",
		m.treatmentInProse(), m.outcomeInProse(), m.cite(frangakisRubin), posts)
	if m.OneSided() {
		m.say("In the %s arm %s is constant, so a stratum is set by the value in the other arm.", m.Data.Value.ConstantArm, m.InProse(spec.Post))
	}
}

func (m *methods) rows() {
	spec, data := m.Spec.Value, m.Data.Value
	m.say("The analysis included %s participants, of whom %s were treated.", Count(data.RowsUsed), Count(data.RowsTreated))
	if spec.Where != "" {
		m.say("It was restricted to the rows for which %s.", spec.Where)
	}
	if spec.Landmark > 0 {
		m.say("We left out the %s who were no longer at risk after %s, and assumed that the treatment changed no earlier event.",
			Count(dataset.RowsBeforeLandmark(data)), m.Time(spec.Landmark))
	}
	if data.RowsMissing > 0 {
		m.say("We left out %s who had missing values.", Count(data.RowsMissing))
	}
	if m.lacks(spec.Post, spec.Post2, spec.Outcome, spec.Status) {
		m.say("Those who lacked %s or the outcome were kept, under the assumption that it was missing at random, by inverse probability weights from logistic models in each arm %s.",
			strings.Join(m.postsInProse(), ", "), m.cite(robinsRotnitzkyZhao))
	}
	if m.lacks(spec.Covariates...) {
		m.say("Missing covariates were filled in, and marked by an indicator.")
	}
	if data.Imputations > 0 {
		m.say("The estimates from %d imputations were pooled by Rubin's rules %s.", data.Imputations, m.cite(rubinImputation))
	}
	if spec.SamplingWeights != "" {
		m.say("Every fit and sum was weighted by %s.", m.InProse(spec.SamplingWeights))
	}
	if spec.Trim > 0 {
		m.say("The estimates leave out the %s whose probability of treatment was within %g of 0 or 1.", Count(m.Diagnostics.Value.GetRowsTrimmed()), spec.Trim)
	}
}

func (m *methods) censoring() {
	spec := m.Spec.Value
	if spec.Status == "" {
		return
	}
	method := "inverse probability of censoring weights, from a Cox model in each arm"
	if analysis.Augments(m.Record.Spec.Numerics) {
		method = "augmented inverse probability of censoring weights, from Cox models of censoring and of the event in each arm"
	}
	m.say("Censoring was taken as independent given the arm, the covariates and %s, and was allowed for by %s %s.", listed(m.postsInProse()), method, m.cite(robinsRotnitzky))
	if len(spec.Competing) > 0 {
		m.say("A competing event (%s) counted as freedom from the event, and not as censoring.", result.CompetingEvents(spec))
	}
}

func (m *methods) assumptions() {
	spec := m.Spec.Value
	var names []string
	for _, column := range spec.Covariates {
		names = append(names, m.InProse(column))
	}
	given := "With no covariates"
	if names != nil {
		given = "Given " + listed(names)
	}
	m.say("%s, we assumed that treatment was as good as randomly assigned, and principal ignorability: that the mean outcome under one treatment "+
		"does not depend on what %s would have been under the other, once its value under the first is known.", given, listed(m.postsInProse()))
	parameter := "parameter"
	switch {
	case m.OneSided():
		return
	case m.Monotone():
		m.say("We also assumed monotonicity: that the treatment lowers nobody's %s.", m.InProse(spec.Post))
		return
	case m.oddsRatio():
		parameter = "odds ratio"
	case spec.Copula == "gaussian":
		parameter = "correlation"
	}
	m.say("The two values are never seen together, so we joined them, given the covariates, by the %s copula, with its %s (rho) fixed at %s.",
		copulaName(spec.Copula), parameter, spellGrid(spec.Rho))
	if m.hasSecond() {
		m.say("We took %s to come after %s, and joined its two values given that in the same way, with rho2 fixed at %s.", m.InProse(spec.Post2), m.InProse(spec.Post), spellGrid(spec.Rho2))
	}
}

func copulaName(family string) string {
	switch family {
	case "fgm":
		return "Farlie–Gumbel–Morgenstern"
	case "independent":
		return "independence"
	}
	return capital(family)
}

func spellGrid(values []float64) string {
	const mostListed = 4
	if len(values) > mostListed {
		return fmt.Sprintf("each of %d values from %g to %g", len(values), slices.Min(values), slices.Max(values))
	}
	var texts []string
	for _, value := range values {
		texts = append(texts, fmt.Sprintf("%g", value))
	}
	if len(texts) > 1 {
		return "each of " + listed(texts)
	}
	return listed(texts)
}

func (m *methods) departures() {
	spec := m.Spec.Value
	if m.HasTrait() {
		m.say("No data can check principal ignorability, so we repeated the analysis under the opposite assumption that %s (a trait share of 1, which is strataboot's extension of the method).", m.OnlyMarks())
	}
	if m.hasGamma() {
		m.say("We also tried departures from principal ignorability on the %s scale, with gamma1 at %s for the treated outcome and gamma0 at %s for the control outcome.",
			cmp.Or(spec.GammaScale, "ratio"), spellGrid(spec.Gamma1), spellGrid(spec.Gamma0))
	}
}

var densityNames = map[nuisance.Density]string{
	nuisance.Kernel: "a kernel estimate", nuisance.Normal: "a normal regression", nuisance.LocationScale: "a location-scale regression", nuisance.Ordinal: "an ordinal regression that keeps ties",
}

func (m *methods) estimator() {
	spec := m.Spec.Value
	target := "the least-squares projection of the effect on " + cmp.Or(spec.ModelTau, spec.Model) + ", where s1 and s0 are the two values"
	if m.hasSecond() {
		target += " of the first variable, and t1 and t0 those of the second"
	}
	if weight := cmp.Or(spec.WeightTau, spec.Weight); weight != "1" {
		target += ", weighted by " + weight
	}
	if m.HasNamedStrata() {
		target = "the effect in each stratum"
	}
	m.say("We used the doubly robust estimator that is based on the efficient influence function %s, for %s.", m.cite(luJiangDing), target)
	if len(m.Curves) > 0 {
		_, meaning := m.curveAxis(m.InProse(spec.Post))
		shape := "as a natural cubic spline in "
		if m.CurveHasLevels() {
			shape = "at each level of "
		}
		m.say("We also estimated the effect %s%s.", shape, meaning)
	}
	if len(m.Bins) > 0 {
		m.say("We also estimated it in %d bins of the change in %s.", len(spec.ChangeBins)+1, m.InProse(spec.Post))
	}
	treatment := "The probability of treatment was fitted by logistic regression"
	if m.Nuisance.TreatmentModel == "known" {
		treatment = "The probability of treatment was taken as known"
	}
	models := []string{fmt.Sprintf("the mean outcome was fitted by %s regression", m.Nuisance.OutcomeModel)}
	for _, post := range m.Posts() {
		models = append(models, fmt.Sprintf("the distribution of %s by %s", m.InProse(post.Column), densityNames[nuisance.Density(post.Density)]))
	}
	m.say("%s; in each arm, %s.", treatment, clauses(models))
	m.learning()
	if spec.Folds > 1 {
		m.say("The models were cross-fitted in %d folds.", spec.Folds)
	}
}

func (m *methods) learning() {
	const search = "Splines, interactions and the cross-fitted predictions of series regressions and boosted trees were offered to these models, and kept only where tests on the data asked for them"
	switch {
	case len(m.Nuisance.Learned) > 0:
		m.say("%s.", search)
	case m.Settings.Nuisance.Learning != nil:
		m.say("%s; none was kept.", search)
	}
}

var intervalNames = map[bootstrap.Method]string{
	bootstrap.Hull: "the shortest that hold both the percentile and the bias-corrected interval", bootstrap.Percentile: "percentile intervals", bootstrap.BC: "bias-corrected percentile intervals",
	bootstrap.BCa: "bias-corrected and accelerated intervals", bootstrap.Normal: "normal intervals", bootstrap.Basic: "basic intervals",
}

func (m *methods) intervals() {
	spec, data := m.Spec.Value, m.Data.Value
	if !m.Bootstrapped() {
		m.say("The %s confidence intervals come from the influence function.", percent(spec.Level))
	} else {
		m.say("The %s confidence intervals are %s %s, from %s bootstrap replicates%s.",
			percent(spec.Level), intervalNames[m.Settings.Interval], m.cite(efronTibshirani), Count(m.Replicates.Completed), m.failures())
		m.say("Each replicate %s, and refitted every model%s.", m.resampling(), m.relearning())
	}
	if data.DegreesOfFreedom > 0 {
		m.say("The intervals allow for the design's %s degrees of freedom.", Count(int(data.DegreesOfFreedom+0.5)))
	}
}

func (m *methods) failures() string {
	if m.Replicates.Failed == 0 {
		return ""
	}
	return fmt.Sprintf("; %s more could not be fitted", Count(m.Replicates.Failed))
}

func (m *methods) resampling() string {
	spec, units := m.Spec.Value, "participants"
	if spec.ClusterBy != "" {
		units = fmt.Sprintf("the %s clusters of %s", Count(m.Data.Value.Clusters), m.InProse(spec.ClusterBy))
	}
	if spec.StratifyBy != "" {
		units += " within the strata of " + m.InProse(spec.StratifyBy)
	}
	switch {
	case m.Settings.Scheme == bootstrap.Bayesian:
		return "gave exponential weights to " + units + " " + m.cite(rubinBayesian)
	case spec.SamplingWeights != "":
		return "resampled " + units + ", with rescaled weights " + m.cite(raoWu)
	}
	return "resampled " + units
}

func (m *methods) relearning() string {
	if m.Settings.Relearn {
		return ", choosing its terms anew"
	} else if len(m.Nuisance.Learned) > 0 {
		return " with the terms that the full sample had chosen"
	}
	return ""
}

func (m *methods) software() {
	m.say("We used %s, with the seed %d.", m.version(), m.Spec.Value.Seed)
}
