package report

import (
	"fmt"

	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// These are the sentences of the methods on what was fitted and resampled.

var densityNames = map[nuisance.Density]string{
	nuisance.Kernel: "a kernel estimate", nuisance.Normal: "a normal regression", nuisance.LocationScale: "a location-scale regression", nuisance.Ordinal: "an ordinal regression that keeps ties",
}

func (m *methods) estimand() string {
	if m.HasNamedStrata() {
		return "the effect in each stratum"
	}
	model, weight := m.workingModel("tau")
	text := "the least-squares projection of the effect on " + model + ", where s1 is the value with treatment and s0 the value without"
	if m.hasSecond() {
		text += " for the first variable, and t1 and t0 are those of the second"
	}
	if weight != "1" {
		text += ", weighted by " + weight
	}
	return text
}

func (m *methods) estimator() {
	spec := m.Spec.Value
	m.say("We used the doubly robust estimator that is based on the efficient influence function %s, for %s.", m.cite(luJiangDing), m.estimand())
	m.say("It is consistent if the model for the distribution of %s is right, together with either that of the treatment or that of the outcome.", listed(m.postsInProse()))
	if spec.Link != "identity" {
		m.say("The two mean outcomes were also summarised by working models with a %s link.", spec.Link)
	}
	if len(m.Curves) > 0 {
		_, meaning := m.curveAxis(m.InProse(spec.Post))
		shape := "as a cubic spline with linear tails in "
		if m.CurveHasLevels() {
			shape = "at each level of "
		}
		m.say("We also estimated the effect %s%s.", shape, meaning)
	}
	if len(m.Bins) > 0 {
		m.say("We also estimated it in %d bins of the change in %s.", len(spec.ChangeBins)+1, m.InProse(spec.Post))
	}
}

// onTerms follows the name of a model that was given a formula.
func onTerms(formula string) string {
	if formula == "" {
		return ""
	}
	return " on " + formula
}

func (m *methods) nuisanceModels() {
	spec := m.Spec.Value
	treatment := "The probability of treatment was fitted by logistic regression" + onTerms(spec.TreatmentModel)
	if spec.Propensity != 0 {
		treatment = fmt.Sprintf("The probability of treatment was taken to be %g", spec.Propensity)
	} else if spec.PropensityColumn != "" {
		treatment = "The probabilities of treatment were taken from " + m.InProse(spec.PropensityColumn)
	}
	models := []string{fmt.Sprintf("the mean outcome was fitted by %s regression%s", m.Nuisance.OutcomeModel, onTerms(spec.OutcomeModel))}
	for _, post := range m.Posts() {
		density := nuisance.Density(post.Density)
		name := densityNames[density]
		if density == nuisance.Ordinal && m.BinaryPost() {
			name = "logistic regression"
		}
		models = append(models, fmt.Sprintf("the distribution of %s by %s%s", m.InProse(post.Column), name, onTerms(spec.DensityModel)))
	}
	m.say("%s; in each arm, %s.", treatment, clauses(models))
	if m.smallClusterTrial() {
		m.say("Since the clusters were few, the coefficients of cluster-level covariates were shrunk by a ridge penalty in any model that was not given by a formula.")
	}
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
		m.say("The %s confidence intervals come from the influence function, with %s as the independent units.", percent(spec.Level), m.units())
	} else {
		m.say("The %s confidence intervals are %s %s, from %s bootstrap replicates%s.",
			percent(spec.Level), intervalNames[m.Settings.Interval], m.cite(efronTibshirani), Count(m.Replicates.Completed), m.failures())
		m.say("Each replicate %s, and refitted every model%s.", m.resampling(), m.relearning())
	}
	if m.Bootstrapped() && data.Imputations > 0 {
		m.say("The replicates took the imputations in turn, and each added a normal draw for the variance between them.")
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

func (m *methods) smallClusterTrial() bool {
	return m.Spec.Value.SamplingWeights == "" && m.Data.Value.DegreesOfFreedom > 0
}

func (m *methods) units() string {
	spec, units := m.Spec.Value, "participants"
	if spec.ClusterBy != "" {
		units = fmt.Sprintf("the %s clusters of %s", Count(m.Data.Value.Clusters), m.InProse(spec.ClusterBy))
	}
	if spec.StratifyBy != "" {
		units += " within the strata of " + m.InProse(spec.StratifyBy)
	}
	return units
}

func (m *methods) resampling() string {
	units := m.units()
	switch {
	case m.Settings.Scheme == bootstrap.Bayesian:
		return "gave exponential weights to " + units + " " + m.cite(rubinBayesian)
	case m.smallClusterTrial():
		return "resampled " + units + " within each arm, with rescaled weights " + m.cite(raoWu)
	case m.Spec.Value.SamplingWeights != "":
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
