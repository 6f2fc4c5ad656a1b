package selection

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Candidate is some columns that a regression may take, all or none.
type Candidate struct {
	regression.Addition
	Form       Form
	Covariates []string
	// Add, if not nil, gives the model what the columns stand for, in place of the columns
	// themselves. Such a candidate belongs to that model, and no other borrows it.
	Add func()
}

// NewCandidate returns one of plain columns.
func NewCandidate(form Form, covariates []string, columns ...*sample.Column) Candidate {
	return Candidate{Addition: regression.Addition{Columns: columns}, Form: form, Covariates: covariates}
}

// InPost returns the candidate of some terms in the post-treatment variables.
func InPost(s *sample.Sample, model *regression.PostModel, terms ...regression.PostTerm) Candidate {
	c := Candidate{Form: Curvature}
	c.Columns, c.Add = model.Propose(s, terms...)
	return c
}

func (c Candidate) holds(column *sample.Column) bool { return slices.Contains(c.Columns, column) }

// Among reports whether one of some candidates starts with the same column, or holds it.
func (c Candidate) Among(others []Candidate) bool {
	return slices.ContainsFunc(others, func(other Candidate) bool { return other.holds(c.Columns[0]) })
}

// Predicts reports whether the candidate is a learner's prediction, or a curve in one.
func (c Candidate) Predicts() bool { return c.Form == Prediction || c.Form == Index }

// Predictions returns those among some candidates, for another regression: there they may have either sign.
func Predictions(candidates []Candidate) (predictions []Candidate) {
	for _, c := range candidates {
		if c.Predicts() && !c.Among(predictions) {
			c.OneSided = false
			predictions = append(predictions, c)
		}
	}
	return predictions
}
