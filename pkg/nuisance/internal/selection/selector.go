// Package selection chooses the terms of the nuisance regressions from the data.
//
// A [Search] is one regression under forward selection. It takes a [Candidate] if a score test
// asks for it. The candidates are splines in the covariates; whatever its caller proposes; and
// the learners' cross-fitted prediction of what the regression still misses, which users know
// as a score. A [Selector] has what all the searches of one model share, and [Selector.LearnJointly]
// learns from several at once.
package selection

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Part is one of the functions that can be learned.
type Part string

// The parts, which package nuisance documents.
const (
	Treatment   Part = "treatment"
	Location    Part = "location"
	Scale       Part = "scale"
	Shape       Part = "shape"
	Mass        Part = "mass"
	Outcome     Part = "outcome"
	Location2   Part = "location2"
	Scale2      Part = "scale2"
	Missingness Part = "missingness"
	Censoring   Part = "censoring"
	Hazard      Part = "hazard"
)

// Form is a way in which a part can depend on the data.
type Form string

// The forms, which package nuisance documents.
const (
	Line       Form = "linear"
	Spline     Form = "spline"
	Prediction Form = "score"
	Index      Form = "index"
	Curvature  Form = "curvature"
	Slope      Form = "slope"
	Groups     Form = "groups"
	Jump       Form = "jump"
	Periods    Form = "periods"
)

// Term describes something that was selected.
type Term struct {
	Part       Part
	Arm        int
	Form       Form
	Covariates []string
}

// Settings say how predictions are learned.
type Settings struct {
	Split    *Split
	Learners []Learner
	// Sharing is nil if all the work is done here.
	Sharing Sharing
	// Halved gives the learners only half of their rows.
	Halved bool
	// Joint says that the regressions also learn together, and that the split is invariant.
	Joint bool
}

// Selector learns a model's regressions under one set of weights.
type Selector struct {
	Settings
	Sample *sample.Sample
	// Weights are by place. PostWeights and OutcomeWeights take their place in the regressions of
	// those variables, and differ from them where values are missing.
	Weights, PostWeights, OutcomeWeights []float64
	// Lines has each covariate's linear columns, and Curves the other columns of its spline.
	Lines, Curves []Candidate
	Selected      []Term
	Solver        regression.Solver

	linear regression.Design
}

// NewSelector takes the design that is linear in every covariate, and a resample or nil.
func NewSelector(s *sample.Sample, linear regression.Design, settings Settings, resample []float64) *Selector {
	weights := s.Weights(new([]float64), resample)
	sel := &Selector{Settings: settings, Sample: s, Weights: weights, PostWeights: weights, OutcomeWeights: weights, linear: linear}
	sel.Solver.Threads = s.Threads
	if sel.Sharing == nil || resample != nil {
		sel.Sharing = unshared{max(s.Threads, 1)}
	}
	for j, curves := range linear.Curves(s) {
		k := slices.IndexFunc(s.Study.X, func(x sample.Covariate) bool { return x.Name == linear.Names[j] })
		if linear.Columns[j] == nil || !sample.Same(sel.Split.X[k].Values, s.Study.X[k].Values) {
			continue // the split hides it
		}
		sel.Lines = withColumns(sel.Lines, Line, linear.Names[j], linear.Columns[j])
		sel.Curves = withColumns(sel.Curves, Spline, linear.Names[j], curves...)
	}
	return sel
}

// withColumns gives some columns to the last of some candidates, or to a new one if that is of another covariate.
func withColumns(list []Candidate, form Form, covariate string, columns ...*sample.Column) []Candidate {
	switch last := len(list) - 1; {
	case len(columns) == 0:
	case last >= 0 && list[last].Covariates[0] == covariate:
		list[last].Columns = append(list[last].Columns, columns...)
	default:
		list = append(list, NewCandidate(form, []string{covariate}, columns...))
	}
	return list
}

// Fork returns a selector whose further selections leave this one's alone. It is for trying one of several rivals.
func (sel *Selector) Fork() *Selector {
	fork := new(*sel)
	fork.Selected = slices.Clone(sel.Selected)
	return fork
}

// Record notes a selection, or adds covariates to one like it.
func (sel *Selector) Record(part Part, arm int, form Form, covariates []string) {
	k := slices.IndexFunc(sel.Selected, func(t Term) bool { return t.Part == part && t.Arm == arm && t.Form == form })
	if k < 0 {
		k = len(sel.Selected)
		sel.Selected = append(sel.Selected, Term{Part: part, Arm: arm, Form: form})
	}
	term := &sel.Selected[k]
	for _, name := range covariates {
		if !slices.Contains(term.Covariates, name) {
			term.Covariates = append(term.Covariates, name)
		}
	}
}

// Forget drops the selections of a part that the model turns out not to use.
func (sel *Selector) Forget(part Part) {
	sel.Selected = slices.DeleteFunc(sel.Selected, func(t Term) bool { return t.Part == part })
}
