package selection

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// The rules of forward selection, all heuristic.
const (
	// A term is added if p < termLevel, and a learner's prediction if one-sided p < predictionLevel:
	// it must agree in sign with what it predicts.
	termLevel       = 0.002
	predictionLevel = 0.01
	// rowsPerColumn is the number of rows, or of rare outcomes, for each column added.
	rowsPerColumn = 15
	// Among more than manyCandidates, all that pass are added at once: to test them again after
	// each would cost too much.
	manyCandidates = 16
)

// Response is a regression but for its design.
type Response struct {
	Family     regression.Family
	Rows       sample.Span
	Y, Weights []float64
}

// Search is a regression under forward selection.
type Search struct {
	*Selector
	Part Part
	Arm  int
	// Fitted is the regression with the columns that it has now, and Beta its coefficients.
	Fitted *regression.Regression
	Beta   []float64
	Taken  []Candidate

	design       *regression.Design
	addColumn    func(name string, column *sample.Column)
	columnBudget int
	// post is nil unless the design holds post-treatment variables.
	post *regression.PostModel
}

// Search fits a regression as it starts. The search adds to the design.
func (sel *Selector) Search(part Part, arm int, d *regression.Design, y Response) (*Search, error) {
	return sel.start(part, arm, d, y, func(name string, column *sample.Column) { *d = d.With(name, column) })
}

// SearchPost is Search for a model that holds post-treatment variables.
func (sel *Selector) SearchPost(part Part, arm int, model *regression.PostModel, y Response) (*Search, error) {
	s, err := sel.start(part, arm, &model.Design, y, model.AddFree)
	s.post = model
	return s, err
}

// free returns the number of the first columns, which hold only covariates.
func (s *Search) free() int {
	if s.post != nil {
		return s.post.Free
	}
	return len(s.Beta)
}

func (sel *Selector) start(part Part, arm int, d *regression.Design, y Response, add func(string, *sample.Column)) (*Search, error) {
	s := &Search{Selector: sel, Part: part, Arm: arm, design: d, addColumn: add}
	s.Fitted = &regression.Regression{Family: y.Family, Rows: y.Rows, Y: y.Y, Weights: y.Weights}
	var rows, events float64
	for i, w := range y.Weights[y.Rows.Low:y.Rows.High] {
		rows, events = rows+w, events+w*y.Y[i]
	}
	switch y.Family {
	case regression.Logistic:
		rows = min(events, rows-events)
	case regression.Poisson:
		rows = events
	}
	s.columnBudget = int(rows / rowsPerColumn)
	return s, s.refit()
}

func (s *Search) refit() error {
	if err := s.Sample.Stopped(); err != nil {
		return err
	}
	s.Fitted.Design = *s.design
	s.Beta = regression.StartAt(s.Beta, nil, len(s.Fitted.Columns))
	return s.Solver.Solve(s.Fitted, s.Beta)
}

// LinearPredictor returns it at the places of both arms.
func (s *Search) LinearPredictor() []float64 {
	values := scratch.Column[float64](s.Sample.Rows())
	s.Fitted.Predict(values, s.Beta, 0)
	return values
}

// OwnPredictor returns it at the regression's own places.
func (s *Search) OwnPredictor() []float64 {
	values := scratch.Column[float64](s.Fitted.Rows.Len())
	s.Fitted.Predict(values, s.Beta, s.Fitted.Rows.Low)
	return values
}

func (s *Search) canTake(c Candidate) bool {
	return !c.Among(s.Taken) && len(c.Columns) <= s.columnBudget
}

func (s *Search) take(c Candidate) {
	s.Taken = append(s.Taken, c)
	s.columnBudget -= len(c.Columns)
	if c.Add != nil {
		c.Add()
		return
	}
	for _, column := range c.Columns {
		s.addColumn(strings.Join(c.Covariates, ":"), column)
	}
}

// Borrow takes another regression's terms untested. What moves S or the outcome belongs in the
// treatment model however weak its tie to treatment, since the bias is the product of the two
// omissions (Belloni, Chernozhukov and Hansen 2014); and likewise the other way round.
func (s *Search) Borrow(candidates ...Candidate) error {
	before := len(s.Taken)
	for _, c := range candidates {
		if c.Add == nil && s.canTake(c) {
			s.take(c)
		}
	}
	if len(s.Taken) == before {
		return nil
	}
	return s.refit()
}

// SelectForward takes the candidates that improve the fit by more than chance, the best first.
// One may stand out only once another has quietened the residuals.
func (s *Search) SelectForward(candidates ...Candidate) error {
	for {
		candidates = slices.DeleteFunc(slices.Clone(candidates), func(c Candidate) bool { return !s.canTake(c) })
		if len(candidates) == 0 {
			return nil
		}
		pValues, best := s.test(candidates), -1
		for k, p := range pValues {
			passes := p < termLevel || (candidates[k].OneSided && p < predictionLevel)
			if passes && (best < 0 || p < pValues[best]) {
				best = k
			}
		}
		if best < 0 {
			return nil
		}
		for k, c := range candidates {
			fits := len(c.Columns)+len(candidates[best].Columns) <= s.columnBudget
			if k == best || (len(candidates) > manyCandidates && pValues[k] < termLevel && fits) {
				s.take(c)
				s.Record(s.Part, s.Arm, c.Form, c.Covariates)
			}
		}
		if err := s.refit(); err != nil {
			return err
		}
	}
}

func (s *Search) test(candidates []Candidate) (pValues []float64) {
	additions := make([]regression.Addition, len(candidates))
	for k, c := range candidates {
		additions[k] = c.Addition
	}
	return s.Fitted.ScoreTests(s.Beta, additions, s.clusters())
}

// clusters joins the two runs of a cluster that has rows in both arms. Only joint learning does so, since
// jobs from before it must keep their values.
func (s *Search) clusters() (c regression.Clusters) {
	if s.Split.Cluster == nil {
		return c
	}
	c.Of = func(place int) int32 { return s.Split.Cluster[s.Sample.Order[place]] }
	if !s.Joint || s.Fitted.Rows.Len() < s.Sample.Rows() {
		return c
	}
	for place := range s.Sample.Rows() {
		c.Order = append(c.Order, int32(place))
	}
	slices.SortStableFunc(c.Order, func(a, b int32) int { return cmp.Compare(c.Of(int(a)), c.Of(int(b))) })
	return c
}

// Learn selects among some candidates, and then learns a prediction of what is left.
func (s *Search) Learn(candidates ...Candidate) error {
	if err := s.SelectForward(candidates...); err != nil {
		return err
	}
	return s.LearnPrediction()
}

// Leading names the covariates of the columns that move the fit most.
func (s *Search) Leading() []string {
	covariates := s.Sample.Study.X
	importance := make([]float64, len(covariates))
	for j, name := range s.Fitted.Names {
		for k, x := range covariates {
			holdsBoth := func(c Candidate) bool { return c.holds(s.Fitted.Columns[j]) && slices.Contains(c.Covariates, x.Name) }
			if name == x.Name || slices.ContainsFunc(s.Taken, holdsBoth) {
				importance[k] += s.Beta[j] * s.Beta[j]
			}
		}
	}
	return important(covariates, importance)
}

// Blame names the regression in an error.
func (s *Search) Blame(err error) error {
	return fmt.Errorf("the %s model of the %s arm: %w", s.Part, sample.ArmNames[s.Arm], err)
}
