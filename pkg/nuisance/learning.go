package nuisance

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/missing"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/outcome"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/second"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
)

// searches are the regressions that have been learned so far.
type searches struct {
	*selection.Selector
	// meansOfS and later may take more terms. later has the means of T and the outcomes.
	meansOfS, later []*selection.Search
	// shared has the terms that all of those took.
	shared []selection.Candidate
}

// mayLearn reports whether a regression may gain terms.
func (d *draft) mayLearn(given *Design) bool { return given == nil || d.options.Learning.Extend }

// learn selects the terms of all that does not depend on the kind of density. The order is what is missing;
// in each arm the mean of S, that of any T, and the outcome; and then the treatment. So each can
// borrow from those before it.
func (d *draft) learn(linear regression.Design) (err error) {
	s := &searches{Selector: selection.NewSelector(d.sample, linear, d.learning, d.resample)}
	var ofMissing missing.Searches
	if d.missing != nil {
		if ofMissing, err = d.missing.Learn(s.Selector); err != nil {
			return err
		}
	}
	for arm := range d.outcome {
		if err := d.learnArm(s, arm); err != nil {
			return err
		}
	}
	// The bias comes from structure that two regressions share, and such structure is
	// best learned from all of them.
	for _, search := range slices.Concat(s.meansOfS, s.later) {
		if err := search.SelectForward(selection.Predictions(s.shared)...); err != nil {
			return search.Blame(err)
		}
	}
	if d.options.Learning.Joint {
		if err := s.learnJointly(); err != nil {
			return err
		}
	}
	if err := ofMissing.Borrow(s.shared); err != nil {
		return err
	}
	if d.mayLearn(d.options.TreatmentModel) {
		if err := d.learnTreatment(s); err != nil {
			return err
		}
	}
	d.selected = s.Selected
	if d.mayLearn(d.options.DensityModel) {
		d.input.Selector = s.Selector
	}
	return nil
}

// learnJointly may change any term, and so lets each later regression borrow again from its arm's mean of S.
func (s *searches) learnJointly() error {
	all := slices.Concat(s.meansOfS, s.later)
	changed, err := s.LearnJointly(all)
	if err != nil || !changed {
		return err
	}
	for _, search := range s.later {
		own := slices.DeleteFunc(slices.Clone(s.meansOfS), func(mean *selection.Search) bool { return mean.Arm != search.Arm })
		if err := search.Borrow(selection.Terms(own)...); err != nil {
			return search.Blame(err)
		}
	}
	s.shared = selection.Terms(all)
	return nil
}

func (d *draft) learnArm(s *searches, arm int) error {
	means, err := d.learnMeans(s, arm)
	if err != nil || !d.mayLearn(d.options.OutcomeModel) {
		return err
	}
	model, search, err := d.outcome[arm].Learn(s.Selector, arm, means, d.possibleJumps(arm))
	if err != nil {
		return err
	}
	d.outcome[arm] = model
	s.later, s.shared = append(s.later, search), append(s.shared, search.Taken...)
	return nil
}

// learnMeans returns that of S, which is fitted even if it may not learn; and that of T, if it may.
func (d *draft) learnMeans(s *searches, arm int) ([]outcome.PostMean, error) {
	rows := d.sample.Arms[arm]
	y := selection.Response{Family: regression.LeastSquares, Rows: rows, Y: d.sample.S[rows.Low:], Weights: s.PostWeights}
	ofS, err := s.Search(selection.Location, arm, new(d.input.Design), y)
	d.input.Means[arm] = ofS
	means := []outcome.PostMean{meanOfS{ofS}}
	if err != nil || !d.mayLearn(d.options.DensityModel) {
		return means, density.InArm(arm, err)
	}
	switch {
	case d.sample.Constant[arm] != nil:
	case d.ordinal != nil:
		return means, density.InArm(arm, d.learnOrdinal(s, ofS))
	default:
		if err := ofS.Learn(s.Curves...); err != nil {
			return nil, density.InArm(arm, err)
		}
		s.meansOfS, s.shared = append(s.meansOfS, ofS), append(s.shared, ofS.Taken...)
	}
	if d.sample.T == nil {
		return means, nil
	}
	ofT, err := second.LearnMean(s.Selector, d.input.Design, ofS)
	if err != nil {
		return nil, err
	}
	d.meansOfT[arm] = ofT
	if d.sample.ConstantT[arm] == nil {
		s.later, s.shared = append(s.later, ofT.Search), append(s.shared, ofT.Terms()...)
	}
	return append(means, ofT), nil
}

// learnOrdinal learns that law's regressions in place of the mean of S, which borrows their terms.
func (d *draft) learnOrdinal(s *searches, ofS *selection.Search) error {
	own, err := d.ordinal.Learn(s.Selector, ofS.Arm)
	if err != nil {
		return err
	}
	var taken []selection.Candidate
	for _, search := range own {
		taken = append(taken, search.Taken...)
	}
	s.meansOfS, s.shared = append(s.meansOfS, own...), append(s.shared, taken...)
	return ofS.Borrow(taken...)
}

// learnTreatment also gives the outcomes what the treatment model finds for itself.
func (d *draft) learnTreatment(s *searches) error {
	own, err := d.treatment.Learn(s.Selector, s.shared)
	if err != nil {
		return err
	}
	for _, search := range s.later {
		if err := search.Borrow(own...); err != nil {
			return err
		}
	}
	return nil
}

// meanOfS is an [outcome.PostMean] that holds only covariates.
type meanOfS struct{ search *selection.Search }

func (m meanOfS) Terms() []selection.Candidate { return m.search.Taken }

func (m meanOfS) Fitted() (fitted, givenCovariates []float64) {
	fitted = m.search.LinearPredictor()
	return fitted, fitted
}
