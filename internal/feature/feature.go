// Package feature has the one table of what cannot be combined. Each layer says which features it
// sees in use, and takes its refusal from here; a test holds the manual's table to it.
package feature

// Feature is something that an analysis may ask for, as a noun phrase.
type Feature string

// The features that are in some conflict.
const (
	SecondVariable    Feature = "a second post-treatment variable"
	ConstantArm       Feature = "a post-treatment variable that is constant in an arm"
	MissingValues     Feature = "weights for missing values"
	Imputation        Feature = "a stack of imputations"
	CensoredOutcome   Feature = "a censored outcome"
	KnownPropensity   Feature = "a known probability of treatment"
	TreatmentFormula  Feature = "a formula for the treatment"
	Trimming          Feature = "trimming"
	KernelDensity     Feature = "the kernel density"
	BandwidthRule     Feature = "a choice of bandwidths"
	Link              Feature = "a link or a custom working model"
	NonPolynomial     Feature = "a term that is not a polynomial"
	WeightInPotential Feature = "a weight in the potential values"
	FilledInModel     Feature = "a working model or weight in a covariate that has missing values"
	Gamma             Feature = "departures from principal ignorability"
	Bins              Feature = "bins"
	Curves            Feature = "curves"
	Surfaces          Feature = "surfaces"
)

// Rule says that a feature goes with none of some others.
type Rule struct {
	Feature  Feature
	Excludes []Feature
	// Advice, unless it is empty, is the way out.
	Advice string
}

// Rules is the table. Features that no rule pairs go together.
var Rules = []Rule{
	{
		Feature: SecondVariable,
		Excludes: []Feature{
			KernelDensity, BandwidthRule, Link, Gamma, Bins, Curves, Surfaces, MissingValues, CensoredOutcome,
			ConstantArm, NonPolynomial, WeightInPotential,
		},
	},
	{Feature: Imputation, Excludes: []Feature{MissingValues}, Advice: "impute every column that the analysis uses"},
	{Feature: MissingValues, Excludes: []Feature{FilledInModel}, Advice: "impute that covariate instead"},
	{Feature: KnownPropensity, Excludes: []Feature{TreatmentFormula, Trimming}, Advice: "there is then no treatment model to shape or to trim by"},
}

// Used says which features are in use.
type Used map[Feature]bool

// Add marks a feature if it is in use, and otherwise leaves it as it was.
func (u Used) Add(f Feature, inUse bool) { u[f] = u[f] || inUse }

// Conflict is two features that a rule keeps apart.
type Conflict struct {
	Feature, With Feature
	Advice        string
}

func (c *Conflict) Error() string {
	text := string(c.Feature) + " cannot be combined with " + string(c.With)
	if c.Advice != "" {
		text += "; " + c.Advice
	}
	return text
}

// Check returns the first [Conflict] among the features, or nil.
func (u Used) Check() error {
	for _, rule := range Rules {
		for _, other := range rule.Excludes {
			if u[rule.Feature] && u[other] {
				return &Conflict{rule.Feature, other, rule.Advice}
			}
		}
	}
	return nil
}
