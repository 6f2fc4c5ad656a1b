package second

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/density/locationscale"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
)

// Mean is an arm's regression of T on S and the covariates, as it is learned.
type Mean struct {
	Search *selection.Search
	model  *regression.PostModel
	ofS    *selection.Search
}

// LearnMean learns it as an outcome is learned, but with splines in S. It starts from a design
// in the covariates, and borrows from the arm's learned mean of S.
func LearnMean(sel *selection.Selector, d regression.Design, ofS *selection.Search) (_ *Mean, err error) {
	s, arm := sel.Sample, ofS.Arm
	m, rows := &Mean{model: linearInS(s, d), ofS: ofS}, s.Arms[arm]
	y := selection.Response{Family: regression.LeastSquares, Rows: rows, Y: s.T[rows.Low:], Weights: sel.PostWeights}
	if m.Search, err = sel.SearchPost(selection.Location2, arm, m.model, y); err == nil {
		err = m.learn()
	}
	return m, inArm(arm, err)
}

func (m *Mean) learn() error {
	search := m.Search
	if search.Sample.ConstantT[search.Arm] != nil {
		return nil
	}
	var splines []selection.Candidate
	for _, stage := range splinesInS(search.Sample, search.Arm) {
		splines = append(splines, selection.InPost(search.Sample, m.model, stage...))
	}
	if err := search.Borrow(m.ofS.Taken...); err != nil {
		return err
	}
	if err := m.refine(splines); err != nil {
		return err
	}
	if err := search.Learn(search.Curves...); err != nil {
		return err
	}
	if err := m.refine(splines); err != nil {
		return err
	}
	if search.Sample.Constant[search.Arm] != nil {
		return nil
	}
	meanOfS := m.ofS.LinearPredictor()
	return search.LearnSlope(m.model, 0, meanOfS, meanOfS)
}

// refine tries each spline in S only once the coarser ones are in.
func (m *Mean) refine(splines []selection.Candidate) error {
	for _, spline := range splines {
		err := m.Search.SelectForward(append(slices.Clip(m.Search.Curves), spline)...)
		if err != nil || !spline.Among(m.Search.Taken) {
			return err
		}
	}
	return nil
}

// Terms returns those that it took.
func (m *Mean) Terms() []selection.Candidate { return m.Search.Taken }

// Fitted returns the mean at each place: at its own S, and at its mean of S.
func (m *Mean) Fitted() (fitted, givenCovariates []float64) {
	s := m.ofS.LinearPredictor()
	places, mean, work := make([]int, len(s)), make([]float64, len(s)), new(regression.Work)
	for place := range places {
		places[place] = place
	}
	m.model.Offsets(mean, m.Search.Beta, places, work)
	m.model.AddTermsAt(mean, m.Search.Beta, places, [2][]float64{s}, work)
	return m.Search.LinearPredictor(), mean
}

// Learned returns the model that has these means. Unless it is normal, its scales are learned too.
func Learned(sel *selection.Selector, means [2]*Mean, normal bool) (*Model, error) {
	s := sel.Sample
	m := &Model{sample: s, normal: normal}
	for arm, mean := range means {
		scale := freeOfS(s, regression.InterceptOnly())
		m.mean[arm], m.scale[arm] = mean.model, scale
		if normal || s.ConstantT[arm] != nil {
			continue
		}
		inS := []selection.Candidate{selection.InPost(s, scale, scale.Power(1, 0))}
		if stages := splinesInS(s, arm); stages != nil {
			inS = append(inS, selection.InPost(s, scale, append(stages[0], scale.Power(1, 0))...))
		}
		if _, err := locationscale.LearnScale(sel, selection.Scale2, scale, mean.Search, inS...); err != nil {
			return nil, inArm(arm, err)
		}
	}
	return m, nil
}
