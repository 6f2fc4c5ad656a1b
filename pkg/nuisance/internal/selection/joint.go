package selection

import "slices"

// LearnJointly offers some regressions, which have each learned for themselves, what they can learn only together:
// curves in linear scores of the covariates, and then a prediction from their pooled residuals. It reports whether any took one.
func (sel *Selector) LearnJointly(searches []*Search) (changed bool, err error) {
	indexes, err := sel.learnIndexes(workings(searches))
	if err == nil {
		changed, err = sel.offer(searches, indexes)
	}
	if err != nil {
		return changed, err
	}
	pooled, err := sel.learnPooled(workings(searches), Terms(searches))
	if err != nil {
		return changed, err
	}
	more, err := sel.offer(searches, pooled)
	return changed || more, err
}

// Terms returns those that some searches have taken.
func Terms(searches []*Search) (taken []Candidate) {
	for _, s := range searches {
		taken = append(taken, s.Taken...)
	}
	return taken
}

// offer reports whether any regression takes any of some predictions. If so, they all select their terms again: what
// they had learned alone may have been a poor stand-in, which would now add only noise.
func (sel *Selector) offer(searches []*Search, predictions []Candidate) (taken bool, err error) {
	wants := func(s *Search) bool { return s.columnBudget > 0 && slices.Min(s.test(predictions)) < termLevel }
	if len(predictions) == 0 || !slices.ContainsFunc(searches, wants) {
		return false, nil
	}
	for _, s := range searches {
		sel.Selected = slices.DeleteFunc(sel.Selected, func(t Term) bool {
			return t.Part == s.Part && t.Arm == s.Arm && (t.Form == Spline || t.Form == Prediction || t.Form == Index)
		})
	}
	for _, s := range searches {
		if err := s.reselect(predictions); err != nil {
			return true, s.Blame(err)
		}
	}
	return true, nil
}
