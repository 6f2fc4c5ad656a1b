package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/pkg/nuisance"
)

// learned has a line for each model that learning changed, with both arms together.
func (v view) learned() (lines [][]string) {
	if v.Settings.Nuisance.Learning == nil && len(v.Nuisance.Learned) == 0 {
		return nil
	}
	for _, model := range v.learnableModels() {
		if lessons := v.lessonsOf(model); lessons != nil {
			lines = append(lines, []string{"", model.name + ": " + strings.Join(lessons, "; ")})
		}
	}
	if lines == nil {
		lines = [][]string{{"", "nothing: the linear models fit as well as any"}}
	}
	lines[0][0] = "Learned"
	if v.Settings.Relearn {
		lines = append(lines, []string{"", "and again in each replicate"})
	}
	return lines
}

// learnableModel is a nuisance model, or one part of a density.
type learnableModel struct {
	part nuisance.Part
	// name is what a reader is shown.
	name string
	// curvesIn says which values from after the treatment it may curve in.
	curvesIn string
}

func (v view) learnableModels() []learnableModel {
	models := []learnableModel{{nuisance.Treatment, "treatment", v.Words.Post}}
	for _, post := range v.Posts() {
		for _, part := range post.Parts {
			models = append(models, learnableModel{part, v.partName(part) + " of " + v.Name(post.Column), v.Words.Post})
		}
	}
	posts := v.PostNames("or")
	return append(models,
		learnableModel{nuisance.Outcome, "outcome", posts},
		learnableModel{nuisance.Censoring, "censoring", posts},
		learnableModel{nuisance.Hazard, "hazard of the event", posts},
		learnableModel{nuisance.Missingness, "missingness", posts + " or in the outcome"})
}

// partName says what a part of a density describes.
func (v view) partName(part nuisance.Part) string {
	switch {
	case part == nuisance.Mass && v.discrete() && len(v.massValues(anyMass)) == 2:
		return "log odds"
	case part == nuisance.Mass:
		return "chance of a point mass"
	case part == nuisance.Shape:
		return "shape"
	case part == nuisance.Scale || part == nuisance.Scale2:
		return "spread"
	case v.tied():
		return "location"
	}
	return "mean"
}

// lessonsOf has a phrase for each form of term that a model took.
func (v view) lessonsOf(model learnableModel) (phrases []string) {
	wordings := []struct {
		form    nuisance.Form
		opening string
		// ofCovariates says that the opening is followed by some.
		ofCovariates bool
	}{
		{nuisance.Curvature, "a curve in " + model.curvesIn, false},
		{nuisance.Groups, "differs by ", true},
		{nuisance.Index, "a curve in a linear score of ", true},
		{nuisance.Jump, "a jump at a tied value of " + v.Words.Post, false},
		{nuisance.Line, "a trend in ", true},
		{nuisance.Periods, "not proportional", false},
		{nuisance.Score, "a function of ", true},
		{nuisance.Slope, "a slope that varies with ", true},
		{nuisance.Spline, "a curve in ", true},
	}
	for _, phrase := range wordings {
		covariates, found := v.learnedCovariates(model.part, phrase.form)
		if found && phrase.ofCovariates {
			phrases = append(phrases, phrase.opening+cmp.Or(strings.Join(v.names(covariates), ", "), "the covariates"))
		} else if found {
			phrases = append(phrases, phrase.opening)
		}
	}
	return phrases
}

// learnedCovariates joins those of a model's lessons of one form, in either arm.
func (v view) learnedCovariates(part nuisance.Part, form nuisance.Form) (covariates []string, found bool) {
	for _, lesson := range v.Nuisance.Learned {
		if lesson.Model != string(part) || lesson.Form != string(form) {
			continue
		}
		found = true
		for _, name := range lesson.Covariates {
			if !slices.Contains(covariates, name) {
				covariates = append(covariates, name)
			}
		}
	}
	return covariates, found
}
