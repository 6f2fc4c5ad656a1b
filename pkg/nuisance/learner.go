package nuisance

import (
	"slices"

	"github.com/strataboot/strataboot/internal/learn"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
)

// Learning asks for the shapes of the models to be learned from the data. Each
// regression that has no [Design] then gains whichever of these columns improve it
// by more than chance:
//
//   - a natural spline in a covariate, and for the outcome the square and cube of S;
//   - a score: the cross-fitted prediction, by the learners, of what it still misses.
//
// Under [LocationScale] the residual's shape may also differ among groups of rows.
// A [Model.Fit] refits every coefficient and shape, but keeps the columns and groups.
// That is enough for the efficient estimator, whose equation is insensitive to small
// errors in the models; [Model.Relearn] chooses them again.
type Learning struct {
	// Learners are applied in turn, each to what those before it leave over. If nil, they
	// are a series of smooth products and boosted trees.
	Learners []Learner
	// Joint also learns from the regressions of both arms together: curves in a few linear scores of the
	// covariates, and a score of their pooled residuals. The folds then follow from the rows' values, so
	// that neither [Options.Seed] nor, up to 50,000 rows, their order has any bearing.
	Joint bool
	// Extend also adds columns to the regressions that have a Design.
	Extend bool
	// Halved gives the learners only half of their rows, and the shapes half as many groups.
	// How far that moves an estimate shows how far more rows would move it the other way.
	Halved bool
	// Sharing, if not nil, takes the learners' work in [New]. No result depends on it.
	Sharing Sharing
}

// Sharing divides the learners' work among processes that each call [New] with the same
// study and options. They then meet the same steps in the same order.
type Sharing interface {
	// Divide returns every part of a step, as run gives it here or in another process. run may
	// be called from several goroutines, and keeps up to so many threads busy.
	Divide(step string, parts int, run func(part, threads int) ([]float64, error)) ([][]float64, error)
}

// Learner fits a regression function. It must be safe for concurrent use, and for
// results to repeat it must give the same task the same answer.
type Learner interface {
	// Learn returns nil if it finds nothing better than a constant.
	Learn(Task) (Predictor, error)
}

// Task asks for the function f of the covariates that minimises Σ Weight·(Y − f)².
// Other losses reach a [Learner] in this form, as steps of Newton's method.
type Task struct {
	// X holds every row of the study, and Rows lists those to learn from. Y, Weight and
	// Tune have one element for each of Rows.
	X         []Covariate
	Rows      []int32
	Y, Weight []float64
	// Tune marks about a sixth of the rows, in whole clusters, that a learner may set
	// aside to decide when to stop.
	Tune []bool
	// Threads is the number of goroutines that the learner may keep busy.
	Threads int
	// Stop is closed if the answer is no longer wanted.
	Stop <-chan struct{}
}

// Predictor is what a [Learner] found.
type Predictor interface {
	// Predict sets dst to the function's values at some rows of the study.
	Predict(dst []float64, rows []int32)
	// Importance returns each covariate's part of the fall in the sum of squares, or
	// nil if that is not known.
	Importance() []float64
}

// Part is one of the functions that can be learned.
type Part string

// The parts. All but Treatment belong to an arm.
const (
	Treatment = Part(selection.Treatment) // the log odds of treatment
	Location  = Part(selection.Location)  // the mean of S
	Scale     = Part(selection.Scale)     // the spread of S
	Shape     = Part(selection.Shape)     // the law of S less its mean, over its spread
	Mass      = Part(selection.Mass)      // under [Ordinal], the log odds of a value that has a regression of its own
	Outcome   = Part(selection.Outcome)   // the mean outcome

	Location2 = Part(selection.Location2) // the mean of T
	Scale2    = Part(selection.Scale2)    // the spread of T

	Missingness = Part(selection.Missingness) // the log odds that S or the outcome is missing
	Censoring   = Part(selection.Censoring)   // the log hazard of censoring
	Hazard      = Part(selection.Hazard)      // under [Options.Augmented], that of the event or of a competing one
)

// Form is a way in which a [Part] can depend on the data.
type Form string

// The forms.
const (
	Line      = Form(selection.Line)       // a scale that changes with a covariate
	Spline    = Form(selection.Spline)     // a curve in one covariate
	Score     = Form(selection.Prediction) // the learners' function of several
	Index     = Form(selection.Index)      // curves in a few linear scores of the covariates
	Curvature = Form(selection.Curvature)  // not a straight line in S or T; for Scale2, not constant in S; for Missingness, perhaps in the outcome
	Slope     = Form(selection.Slope)      // the slope in that variable varies with the covariates
	Groups    = Form(selection.Groups)     // the shape differs among groups of rows
	Jump      = Form(selection.Jump)       // the mean outcome jumps at a tied value of S
	Periods   = Form(selection.Periods)    // a hazard's coefficients change over time
)

// Lesson is something that was learned.
type Lesson struct {
	Part Part
	Arm  int
	Form Form
	// Covariates are those that it mostly depends on, the most important first.
	Covariates []string
}

// Lessons returns what was learned, in the order that it was. Without [Learning] it has only those of the form [Periods].
func (m *Model) Lessons() (lessons []Lesson) {
	for _, t := range slices.Concat(m.selected, m.periods) {
		lessons = append(lessons, Lesson{Part(t.Part), t.Arm, Form(t.Form), slices.Clone(t.Covariates)})
	}
	return lessons
}

// settings takes the split whose covariates the learners see.
func (l *Learning) settings(split *selection.Split, threads int) selection.Settings {
	s := selection.Settings{Split: split, Sharing: l.Sharing, Halved: l.Halved, Joint: l.Joint}
	if l.Learners == nil {
		s.Learners = selection.DefaultLearners(split.X, threads)
	}
	var covariates []Covariate
	for _, x := range split.X {
		covariates = append(covariates, Covariate(x))
	}
	for _, learner := range l.Learners {
		s.Learners = append(s.Learners, func(t learn.Task) (selection.Predictor, error) {
			// A predictor may keep its task, whose response and weights the next step overwrites.
			y, weight := slices.Clone(t.Y), slices.Clone(t.Weight)
			p, err := learner.Learn(Task{X: covariates, Rows: t.Rows, Y: y, Weight: weight, Tune: t.Tune, Threads: t.Threads, Stop: t.Stop})
			if p != nil && err == nil && t.Residuals != nil {
				fitted := make([]float64, len(t.Rows))
				p.Predict(fitted, t.Rows)
				simd.Axpy(t.Residuals, -1, fitted, t.Y)
			}
			return p, err
		})
	}
	return s
}
