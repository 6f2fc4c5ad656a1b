package diagnosis

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis/remainder"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// remainderRows are enough to estimate a bias (heuristic).
const remainderRows = 100_000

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
func (d *diagnosis) unsettled(l leftover, halved *nuisance.Model) bias {
	if l.rows == nil {
		return bias{}
	}
	rows, err := remainder.NewRows(halved, d.sampled(remainderRows))
	if err != nil {
		return bias{}
	}
	differences := remainder.Differences(l.rows, rows)
	differences = differences.HalfAligned()
	return l.largest(func(j judged) float64 {
		return j.bias(&differences)
	})
}
