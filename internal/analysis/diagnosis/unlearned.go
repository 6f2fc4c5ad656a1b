package diagnosis

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// stillLearning is the move, in standard errors, from which learning counts as unfinished (heuristic).
const stillLearning = 0.75

// flexible returns the lessons that more rows would sharpen.
func (d *diagnosis) flexible() findings {
	return slices.DeleteFunc(d.Nuisance.Lessons(), func(l nuisance.Lesson) bool { return l.Form != nuisance.Score && l.Form != nuisance.Groups })
}

// refitHalved gives the analysis with the learners on half of their rows, if they found anything.
func (d *diagnosis) refitHalved() attempt {
	if len(d.flexible()) == 0 {
		return attempt{}
	}
	s := *d.Settings
	s.Nuisance = d.Settled(s.Nuisance)
	s.Nuisance.Learning = &nuisance.Learning{Halved: true}
	return d.refit(s, d.Set)
}

// unlearned asks whether the learners have learned enough. The bias that they leave falls
// no faster than as 1/n, so it is at least about what halving their rows adds to it.
func (d *diagnosis) unlearned(halved attempt) {
	if !halved.made() {
		return
	} else if halved.err != nil {
		d.report.Unlearned = math.NaN()
		d.warn("", "What was learned could not be checked on half the rows: %v.", halved.err)
		return
	}
	var m move
	for each := range d.moves(fitted{d.Prepared, d.result}, halved.fitted) {
		if each.errors > m.errors {
			m = each
		}
	}
	advice := "If you know how they act, add that function as a covariate."
	if d.anyPointMass() && !d.Tied() {
		advice = "A point mass is the hardest shape to follow, and matters most where rho is high; rely on the lower values."
	}
	d.report.Unlearned = m.errors
	if m.errors > stillLearning {
		d.warn(Learning, "The rows are too few to learn all of how %s act: learning from half of them moves %s in %s at %s by %.3g, which is %.1f standard errors, "+
			"so the truth may lie that far the other way, or further. %s",
			spelling.List(d.flexible().covariates()), m.term, m.target, m.where, m.change, m.errors, advice)
	}
}
