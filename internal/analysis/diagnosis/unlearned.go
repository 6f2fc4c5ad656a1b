package diagnosis

import (
	"cmp"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// The limits are in standard errors of an estimate, and were set in the worlds of docs/coverage.md.
const (
	// unsettledBias is that of the bias that the learners' unsettled part would cause. A linear score's error falls
	// quickly with the rows, so half of them overstate it; unsettledIndex is for models that have no other kind.
	unsettledBias  = 0.45
	unsettledIndex = 0.8
	// missedBias is that of the bias which the products of the covariates show. It must also be missedSignal of its own errors.
	missedBias   = 0.5
	missedSignal = 3.3
	// stillLearning is that of an estimate's move when the learners lose half their rows, which has more noise; and
	// stillLearningAlone is the same where the other two cannot be had.
	stillLearning      = 2
	stillLearningAlone = 0.75
)

// flexible returns the lessons that more rows would sharpen.
func (d *diagnosis) flexible() findings {
	return slices.DeleteFunc(d.Nuisance.Lessons(), func(l nuisance.Lesson) bool {
		return !slices.Contains([]nuisance.Form{nuisance.Score, nuisance.Index, nuisance.Groups}, l.Form)
	})
}

// halving is the analysis with the learners on half of their rows, or why it failed. It is empty if it was not called for.
type halving struct {
	model  *nuisance.Model
	result *estimate.Result
	err    error
}

// refitHalved is called for if the learners found anything.
func (d *diagnosis) refitHalved() (h halving) {
	if len(d.flexible()) > 0 {
		h.model, h.result, h.err = d.Halved()
	}
	return h
}

// unlearned asks whether the models have learned enough.
func (d *diagnosis) unlearned(l leftover, halved halving) {
	missed := l.missed()
	var unsettled bias
	var m move
	if halved.err != nil {
		d.report.Unlearned = math.NaN()
		d.warn("", "What was learned could not be checked on half the rows: %v.", halved.err)
	} else if halved.model != nil {
		unsettled, m = d.unsettled(l, halved.model), d.largestMove(halved.result)
	}
	d.report.Unlearned = max(d.report.Unlearned, missed.errors, unsettled.errors)
	advice, covariates := d.learningAdvice(), cmp.Or(spelling.List(d.flexible().covariates()), "the covariates")
	switch {
	case missed.errors > missedBias:
		d.warn(Learning, "The models miss some of how the covariates act together: their residuals show a bias in %s of about %.2g, which is %.1f standard errors, "+
			"and the whole bias may be larger. %s", missed.of, missed.size, missed.errors, advice)
	case unsettled.errors > d.toleratedUnsettled():
		d.warn(Learning, "The rows are too few to learn all of how %s act. Errors as large as what the models change when they learn from half of the rows would bias %s "+
			"by %.2g, which is %.1f standard errors, and the whole bias may be larger. %s", covariates, unsettled.of, unsettled.size, unsettled.errors, advice)
	case m.errors > stillLearning || (l.rows == nil && m.errors > stillLearningAlone):
		d.report.Unlearned = max(d.report.Unlearned, m.errors)
		d.warn(Learning, "The rows are too few to learn all of how %s act: learning from half of them moves %s in %s at %s by %.3g, which is %.1f standard errors, "+
			"so the truth may lie that far the other way, or further. %s", covariates, m.term, m.target, m.where, m.change, m.errors, advice)
	}
}

func (d *diagnosis) toleratedUnsettled() float64 {
	if slices.ContainsFunc(d.flexible(), func(l nuisance.Lesson) bool { return l.Form == nuisance.Score }) {
		return unsettledBias
	}
	return unsettledIndex
}

func (d *diagnosis) largestMove(to *estimate.Result) (largest move) {
	for m := range d.moves(fitted{d.Prepared, d.result}, to) {
		if m.errors > largest.errors {
			largest = m
		}
	}
	return largest
}

func (d *diagnosis) learningAdvice() string {
	if d.anyPointMass() && !d.Tied() {
		return "A point mass is the hardest shape to follow, and matters most where rho is high; rely on the lower values."
	}
	return "If you know how they act, add that function as a covariate."
}
