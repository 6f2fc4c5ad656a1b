package diagnosis

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/analysis/remainder"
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

// remainderRows are enough to estimate a bias (heuristic).
const remainderRows = 100_000

// flexible returns the lessons that more rows would sharpen.
func (d *diagnosis) flexible() findings {
	return slices.DeleteFunc(d.Nuisance.Lessons(), func(l nuisance.Lesson) bool {
		return !slices.Contains([]nuisance.Form{nuisance.Score, nuisance.Index, nuisance.Groups}, l.Form)
	})
}

// refitHalved gives the analysis with the learners on half of their rows, if they found anything.
func (d *diagnosis) refitHalved() attempt {
	if len(d.flexible()) == 0 {
		return attempt{}
	}
	s := *d.Settings
	s.Nuisance = d.Settled(s.Nuisance)
	s.Nuisance.Learning = &nuisance.Learning{Joint: s.Nuisance.Learning.Joint, Halved: true}
	return d.refit(s, d.Set)
}

// judged is an estimate whose bias is a known function of the models' errors.
type judged struct {
	name     string
	stdError float64
	bias     func(*remainder.Errors) float64
}

// leftover is the fit as package remainder takes it. It is empty where that does not apply.
type leftover struct {
	rows     *remainder.Rows
	products remainder.Products
	judged   []judged
}

func (d *diagnosis) findLeftover() leftover {
	if o := &d.Settings.Nuisance; o.Learning == nil || o.Survivors || !d.Planar() {
		return leftover{}
	}
	rows, err := remainder.NewRows(d.Nuisance, d.sampled(remainderRows))
	if err != nil {
		return leftover{}
	}
	average := judged{"the average effect", d.result.Means.StdError(estimate.Effect, 0), remainder.AverageEffect}
	return leftover{rows, remainder.NewProducts(rows, d.Nuisance), append(d.judgedSlopes(rows.Law()), average)}
}

// judgedSlopes returns those of the plane, which stands for any other working model.
func (d *diagnosis) judgedSlopes(law remainder.Law) (list []judged) {
	if d.Constant(0) || d.Constant(1) {
		return nil
	}
	planes := d.planes()
	for k := range planes {
		c, scenario := &planes[k], d.Scenarios()[k]
		eta, correlation := c.Values[estimate.EIF][estimate.Effect], math.Sin(d.Copulas(k).Copula.Tau()*math.Pi/2)
		for arm := 0; arm < 2 && !scenario.Tilted(); arm++ {
			list = append(list, judged{
				name: fmt.Sprintf("the effect's slope in s%d at %s", arm, d.Settings.Where(scenario)), stdError: c.StdError(estimate.Effect, 2-arm),
				bias: func(e *remainder.Errors) float64 { return law.Slopes(e, [2]float64{eta[2], eta[1]}, correlation)[arm] },
			})
		}
	}
	return list
}

// planes returns the default model's coefficients in each scenario, or nil if they cannot be had.
func (d *diagnosis) planes() []estimate.Coefficients {
	plane, own := estimate.Linear(), d.Analysis.Models[estimate.Effect]
	if slices.Equal(own.Names(), plane.Names()) && own.Weight.Name == "" {
		return d.result.Projections
	}
	a := estimate.Analysis{Models: [3]*estimate.Model{plane, plane, plane}, Folds: d.Analysis.Folds}
	for k := range d.Scenarios() {
		a.Scenarios = append(a.Scenarios, d.Copulas(k))
	}
	plan, err := estimate.NewPlan(d.Nuisance, a)
	if err != nil {
		return nil
	}
	result, err := plan.Estimate()
	if err != nil {
		return nil
	}
	return result.Projections
}

// bias is that of an estimate, and its size in the estimate's standard errors.
type bias struct {
	of           string
	size, errors float64
}

// largest returns the largest of some biases. of gives each, or 0.
func (l leftover) largest(of func(judged) float64) (worst bias) {
	for _, j := range l.judged {
		if size := of(j); math.Abs(size)/j.stdError > worst.errors {
			worst = bias{j.name, size, math.Abs(size) / j.stdError}
		}
	}
	return worst
}

// missed returns the bias that the products of the covariates show beyond chance.
func (l leftover) missed() bias {
	return l.largest(func(j judged) float64 {
		size, noise := l.products.Apply(j.bias)
		if math.Abs(size) < missedSignal*noise {
			return 0
		}
		return size
	})
}

// unsettled returns the bias of errors as large as what the learners change when they lose half their rows.
func (d *diagnosis) unsettled(l leftover, halved *analysis.Prepared) bias {
	if l.rows == nil {
		return bias{}
	}
	rows, err := remainder.NewRows(halved.Nuisance, d.sampled(remainderRows))
	if err != nil {
		return bias{}
	}
	differences := remainder.Differences(l.rows, rows)
	differences = differences.HalfAligned()
	return l.largest(func(j judged) float64 {
		return j.bias(&differences)
	})
}

// unlearned asks whether the models have learned enough.
func (d *diagnosis) unlearned(l leftover, halved attempt) {
	missed := l.missed()
	var unsettled bias
	var m move
	if halved.err != nil {
		d.report.Unlearned = math.NaN()
		d.warn("", "What was learned could not be checked on half the rows: %v.", halved.err)
	} else if halved.made() {
		unsettled, m = d.unsettled(l, halved.Prepared), d.largestMove(halved.fitted)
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

func (d *diagnosis) largestMove(to fitted) (largest move) {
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
