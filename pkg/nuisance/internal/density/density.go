// Package density is what the laws of S given the covariates have in common. Each kind of law is
// a package below this one, with a [Builder].
//
// The estimators need two things of a law: its quantiles at some normal scores, the [Nodes], in both
// arms for every row; and the normal score Φ⁻¹(F(S | X)) of what a row shows.
package density

import (
	"errors"
	"fmt"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
)

// ErrConstant means that a variable has no spread left to estimate.
var ErrConstant = errors.New("the post-treatment variable does not vary given the covariates")

// Input is what a model is made from.
type Input struct {
	Sample *sample.Sample
	// Formula is nil unless the user gave one. Design has its columns, or else is linear in every covariate.
	Formula *regression.Formula
	Design  regression.Design
	// Selector is nil unless the model may learn. Means then has each arm's learned mean of S.
	Selector *selection.Selector
	Means    [2]*selection.Search
	// Previous, if a resample is learning anew, has the laws of the full sample.
	Previous [2]Law
}

// Builder makes a kind of model.
type Builder func(Input) (Model, error)

// Model is what is fixed about a density over all fits. It is safe for concurrent use.
type Model interface {
	Nodes() Nodes
	// SharedShape reports whether its laws set [Values.Shape], for which the estimators have quicker sums.
	SharedShape() bool
	// NewLaws returns storage for one fit. full has the full sample's laws, unless this is to be its fit.
	NewLaws(full [2]Law) [2]Law
}

// Grouped is a model under which rows differ in their shape. The sample is sorted by its
// groups, so that the rows of a block share one.
type Grouped interface {
	// Groups returns their number, and the group of a place. There may be only one.
	Groups() (count int, of func(place int) int)
	Regrouped(*sample.Regrouping) Model
}

// Tied is a model whose laws give the chance of each of some cells, in [Values.Cells], in place of quantiles.
type Tied interface {
	Axes() [2]*cells.Axis
	// Hurdles returns an arm's values that have a regression of their own.
	Hurdles(arm int) []float64
}

// Law is one arm's fitted law. It is not safe for concurrent use.
type Law interface {
	// Fit takes a weight for each place. An error fails the replicate.
	Fit(weights []float64, work *Work) error
	// Evaluate sets dst for some rows, and their scores if they are of the law's own arm.
	Evaluate(dst *Values, rows Rows, work *Work)
	// View returns a law that can be evaluated beside this one, while neither is fitted.
	View() Law
}

// Work is one goroutine's storage.
type Work struct {
	regression.Work
	// FullSample says that the weights being fitted are those of no resample.
	FullSample bool
}

// Rows are a few of one arm and one group.
type Rows struct {
	Arm    int
	Places []int // rising
	// S has their values, and Score is for their normal scores.
	S, Score []float64
	// Seen is for a [Tied] law to set, in the same case.
	Seen *cells.Seen
}

// Values is a law at some rows. A law sets Quantiles, or the next three, or Cells; and may keep their storage.
type Values struct {
	// Quantiles has all the nodes of the first row, then those of the second, and so on.
	Quantiles []float64
	// Row i's quantile at node j is Location[i] + Scale[i]·Shape[j].
	Location, Scale, Shape []float64
	Cells                  cells.Law
}

// InArm names an arm's density in an error; nil stays nil.
func InArm(arm int, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the density of the %s arm: %w", sample.ArmNames[arm], err)
}
