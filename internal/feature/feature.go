// Package feature has the one table of what cannot be combined. Each layer says which features it
// sees in use, and takes its refusal from here; a test holds the manual's table to it.
package feature

import "github.com/strataboot/strataboot/internal/message"

// Feature is something that an analysis may ask for, as a noun phrase.
type Feature string

// The features that are in some conflict.
const (
	SecondVariable    Feature = "a second post-treatment variable"
	MissingValues     Feature = "weights for missing values"
	Imputation        Feature = "a stack of imputations"
	CensoredOutcome   Feature = "a censored outcome"
	KnownPropensity   Feature = "a known probability of treatment"
	TreatmentFormula  Feature = "a formula for the treatment"
	Trimming          Feature = "trimming"
	KernelDensity     Feature = "the kernel density"
	OrdinalDensity    Feature = "the ordinal density"
	Survivors         Feature = "an effect among survivors"
	Monotonicity      Feature = "monotonicity"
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
	Advice message.Message
}

// Rules is the table. Features that no rule pairs go together.
var Rules = []Rule{
	{
		Feature: SecondVariable,
		Excludes: []Feature{
			KernelDensity, OrdinalDensity, BandwidthRule, Monotonicity, Survivors, Link, Gamma, Bins, Curves, Surfaces, NonPolynomial, WeightInPotential,
		},
	},
	{Feature: Survivors, Excludes: []Feature{CensoredOutcome, Bins, Curves, Surfaces}, Advice: message.Text("only the stratum that survives either way has an effect")},
	{Feature: Monotonicity, Excludes: []Feature{Gamma}, Advice: message.New("it has no ranks for a gamma to act on; use %s with a large odds ratio", message.Flag("copula", "plackett"))},
	{Feature: Imputation, Excludes: []Feature{MissingValues}, Advice: message.Text("impute every column that the analysis uses")},
	{Feature: MissingValues, Excludes: []Feature{FilledInModel}, Advice: message.New("use %s", message.Flag("imputation"))},
	{Feature: KnownPropensity, Excludes: []Feature{TreatmentFormula, Trimming}, Advice: message.Text("there is then no treatment model to shape or to trim by")},
}

// Used has the features that are in use, each with the words by which the user knows it.
type Used map[Feature]message.Message

// Add marks a feature if it is in use, under its own name.
func (u Used) Add(f Feature, inUse bool) { u.AddAs(f, inUse, message.Text(string(f))) }

// AddAs is Add with other words, such as a flag. The first that are given stay.
func (u Used) AddAs(f Feature, inUse bool, words message.Message) {
	if _, known := u[f]; inUse && !known {
		u[f] = words
	}
}

// Check refuses the first two features that a rule keeps apart.
func (u Used) Check() error {
	for _, rule := range Rules {
		for _, other := range rule.Excludes {
			if !u[rule.Feature].Empty() && !u[other].Empty() {
				return rule.refusal(u[rule.Feature], u[other])
			}
		}
	}
	return nil
}

func (r Rule) refusal(words, other message.Message) error {
	subject := words
	if len(words.Spans()) > 0 { // as in every fault of a flag
		subject = message.New("%s: it", words)
	}
	if r.Advice.Empty() {
		return message.Errorf("%s cannot be combined with %s", subject, other)
	}
	return message.Errorf("%s cannot be combined with %s; %s", subject, other, r.Advice)
}
