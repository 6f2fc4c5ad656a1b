package report

import (
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/internal/message"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// assumptions lists what the findings rest on, as a name and a sentence.
func (v view) assumptions() [][]string {
	spec := v.Spec.Value
	list := [][]string{
		{"No unmeasured confounding", fmt.Sprintf("Given the covariates, %s is as good as randomly assigned. Randomisation ensures this.", v.InProse(spec.Treatment))},
		{"Principal ignorability", v.ignorability()},
		v.copulaAssumption(),
		{"The models", fmt.Sprintf("The %s density of %s is about right, and so is the treatment model or the outcome model. "+
			"The working model need not be: its coefficients are those of the best approximation.", spec.Density, v.InProse(spec.Post))},
	}
	if v.OneSided() {
		var constants []string
		for k, name := range v.postsInProse() {
			constants = append(constants, fmt.Sprintf("%s would be %g", name, v.ConstantValues()[k]))
		}
		list[2] = []string{"A one-sided design", fmt.Sprintf("%s for everyone in the %s arm, so the other arm shows each person's stratum.", capital(listed(constants)), v.Data.Value.ConstantArm)}
	}
	if v.hasSecond() {
		return slices.Concat(list[:1], v.assumptionsOfBoth(list[2]), v.designAssumptions())
	}
	if v.Survivors() {
		list = append(list, []string{"Truncation by death", fmt.Sprintf("%s exists only where %s is %s. So the treatment has an effect on it only among the always-survivors, "+
			"who would survive under either treatment, and there is no average effect over everyone.", v.outcomeNoun(), v.InProse(spec.Post), v.level(1))})
	}
	return append(list, v.designAssumptions()...)
}

func (v view) ignorability() string {
	spec, flags := v.Spec.Value, v.sayf("%s and %s show", message.Flag("gamma1"), message.Flag("gamma0"))
	text := fmt.Sprintf("Among people with the same covariates and the same %s under one treatment, the mean of %s under that treatment "+
		"does not depend on what their %[1]s would have been under the other.", bare(v.InProse(spec.Post)), v.outcomeNoun())
	if arm := v.Data.Value.ConstantArm; arm != "" {
		other, gamma := "treated", message.Flag("gamma0")
		if arm == "treated" {
			other, gamma = "control", message.Flag("gamma1")
		}
		text, flags = fmt.Sprintf("Among people with the same covariates, the mean of %s in the %s arm is unrelated to what their %s would have been in the %s arm. "+
			"That is a strong assumption.", v.outcomeNoun(), arm, bare(v.InProse(spec.Post)), other), v.sayf("%s shows", gamma)
	}
	if v.Monotone() { // which takes no gamma
		flags = v.sayf("with %s,", message.Flag("copula", "plackett")) + " " + flags
	}
	if v.Survivors() {
		text = fmt.Sprintf("Among people with the same covariates who survive under one treatment, the mean of %s under it "+
			"does not depend on whether they would have survived under the other.", v.outcomeNoun())
	}
	switch {
	case !v.hasGamma() && v.HasTrait():
		return text + " No data can check this; the trait share shows how much it matters, and " + flags + " other departures."
	case !v.hasGamma():
		return text + " No data can check this; " + flags + " how much it matters."
	case v.Settings.Additive:
		return text + " No data can check this; the tables show departures from it, in which that mean is higher by gamma for each standard deviation of the unseen value."
	}
	return text + " No data can check this; the tables show departures from it, by gamma."
}

// lacks reports whether rows were kept that lack any of some columns.
func (v view) lacks(names ...string) bool {
	return slices.ContainsFunc(v.Data.Value.MissingKept, func(c *pb.Count) bool { return slices.Contains(names, c.Name) })
}

// designAssumptions lists those that weights, missing values and censoring add.
func (v view) designAssumptions() (list [][]string) {
	spec, data := v.Spec.Value, v.Data.Value
	add := func(name, format string, args ...any) {
		list = append(list, []string{name, fmt.Sprintf(format, args...)})
	}
	if spec.SamplingWeights != "" {
		add("Sampling weights", "Each row stands for a number of people in proportion to %s, and the result describes those people. The weights are taken as known, "+
			"and the units as drawn with replacement.", v.InProse(spec.SamplingWeights))
	}
	if spec.PropensityColumn != "" {
		add("Known probabilities", "Each row had the probability of treatment that %s gives. If that varies with something that bears on the outcome, such as the block, that is among the covariates.", v.InProse(spec.PropensityColumn))
	}
	if data.RowsMissing > 0 {
		add("Dropped rows", "The %s rows that were dropped for missing values are like the rest.", Count(data.RowsMissing))
	}
	if v.lacks(spec.Post, spec.Post2, spec.Outcome, spec.Status) {
		add("Missing at random", "Whether a row lacks %s or %s depends only on what it does show: its arm, its covariates, and the other of the two if it has that. "+
			"The logistic models of this are about right. No data can check that the missing values are like those that are seen.", v.InProse(spec.Post), v.outcomeNoun())
	}
	if v.lacks(spec.Covariates...) {
		add("Missing covariates", "A missing covariate is filled in, and marked as missing. The assumptions above must hold given what is seen of the covariates. "+
			"The first does in a randomised trial; the others may not.")
	}
	if data.Imputations > 0 {
		add("Imputations", "The %d imputations are proper draws, from a model that holds whatever the analysis does: above all, each arm's own relation of the outcome to %s.",
			data.Imputations, v.InProse(spec.Post))
	}
	return append(list, v.timeAssumptions()...)
}
