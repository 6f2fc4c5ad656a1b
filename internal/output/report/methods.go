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
func (v view) methodsFile(w io.Writer, answer []string) error {
	m := &methods{view: v}
	for _, part := range []func(){m.question, m.rows, m.censoring, m.assumptions, m.departures, m.estimator, m.nuisanceModels, m.intervals, m.software} {
		part()
	}
	text := "## Methods\n\n" + markdownText(strings.Join(m.sentences, " ")) + "\n\n## Results\n\n" + markdownText(strings.Join(answer, " ")) + "\n"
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
	m.say("The analysis included %s participants, of whom %s were treated (%s = %s).", Count(data.RowsUsed), Count(data.RowsTreated), spec.Treatment, spec.Treated)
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
	m.missing()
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
		m.say("The estimates leave out anyone whose fitted probability of treatment was within %g of 0 or 1 (%s participants).", spec.Trim, Count(m.Diagnostics.Value.GetRowsTrimmed()))
	}
}

func (m *methods) missing() {
	spec := m.Spec.Value
	var lacked []string
	for _, column := range m.Settings.Posts.Columns() {
		if m.lacks(column) {
			lacked = append(lacked, m.InProse(column))
		}
	}
	method := "inverse probability weights from logistic models in each arm"
	if m.lacks(spec.Outcome, spec.Status) {
		lacked = append(lacked, "the outcome")
		method += ", augmented by the outcome model"
	}
	if lacked != nil {
		m.say("Those who lacked %s were kept, under the assumption that it was missing at random, by %s %s.", strings.Join(lacked, " or "), method, m.cite(robinsRotnitzkyZhao))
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
	checks := m.Diagnostics.Value
	if early := checks.GetTreated().GetRowsLeftEarly() + checks.GetControl().GetRowsLeftEarly(); early > 0 {
		m.say("The exception is the %s who were censored too early to be sampled for the measurement of %s. Their censoring was taken as independent given the arm and the covariates alone, "+
			"and was allowed for by weights that were not augmented.", Count(early), m.InProse(spec.Post))
	}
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
	given, conditional := "With no covariates", ""
	if names != nil {
		given, conditional = "Given "+listed(names), ", given the covariates,"
	}
	m.say("%s, we assumed that treatment was as good as randomly assigned, and principal ignorability: that the mean outcome under one treatment "+
		"does not depend on what %s would have been under the other, once its value under the first is known.", given, listed(m.postsInProse()))
	parameter := "parameter"
	switch {
	case m.OneSided():
		return
	case m.Monotone():
		m.say("We also assumed monotonicity: that the treatment lowers nobody's %s.", bare(m.InProse(spec.Post)))
		return
	case spec.Copula == "independent":
		m.say("The two values are never seen together, so we took them%s to be independent.", conditional)
		return
	case m.oddsRatio():
		parameter = "odds ratio"
	case spec.Copula == "gaussian":
		parameter = "correlation"
	}
	m.say("The two values are never seen together, so we joined them%s by the %s copula, with its %s (rho) fixed at %s.",
		conditional, copulaName(spec.Copula), parameter, spellGrid(spec.Rho))
	if m.hasSecond() {
		m.say("We took %s to come after %s, and joined its two values given that in the same way, with rho2 fixed at %s.", m.InProse(spec.Post2), m.InProse(spec.Post), spellGrid(spec.Rho2))
	}
}

func copulaName(family string) string {
	if family == "fgm" {
		return "Farlie–Gumbel–Morgenstern"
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
	if between := slices.DeleteFunc(slices.Clone(m.Settings.Traits), func(share float64) bool { return share == 0 || share == 1 }); m.HasTrait() && len(between) > 0 {
		m.say("We also set that share at %s.", spellGrid(between))
	}
	if m.hasGamma() {
		m.say("We also tried departures from principal ignorability on the %s scale, with gamma1 at %s for the treated outcome and gamma0 at %s for the control outcome.",
			cmp.Or(spec.GammaScale, "ratio"), spellGrid(spec.Gamma1), spellGrid(spec.Gamma0))
	}
}

func (m *methods) software() {
	m.say("We used %s, with the seed %d.", m.version(), m.Spec.Value.Seed)
}
