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
	pooled, err := sel.learnPooled(searches)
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

// reselect gives up every term that is plain columns, and selects anew among those and some more. The
// predictions come first, since each may stand for many splines.
func (s *Search) reselect(more []Candidate) error {
	predictions, splines := slices.Clone(more), []Candidate(nil)
	var kept []Candidate
	for _, c := range s.Taken {
		switch {
		case c.Add != nil:
			kept = append(kept, c)
			continue
		case c.Predicts():
			c.OneSided = false
			predictions = append(predictions, c)
		default:
			splines = append(splines, c)
		}
		s.columnBudget += len(c.Columns)
		*s.design = s.design.Without(c.Columns)
		if s.post != nil {
			s.post.Free -= len(c.Columns)
		}
	}
	s.Taken = kept
	if err := s.refit(); err != nil {
		return err
	}
	if err := s.SelectForward(predictions...); err != nil {
		return err
	}
	if err := s.SelectForward(splines...); err != nil || s.Part != Outcome {
		return err
	}
	return s.retestPost()
}

// retestPost selects the outcome's curves and jumps in S anew. A curve in S may have stood in for one in the
// covariates, and would be extrapolated to the far values that S takes in the other arm's rows.
func (s *Search) retestPost() error {
	inPost := func(form Form) bool { return form == Curvature || form == Jump }
	var kept, dropped []Candidate
	for _, c := range s.Taken {
		if !inPost(c.Form) {
			kept = append(kept, c)
			continue
		}
		dropped, s.columnBudget = append(dropped, c), s.columnBudget+len(c.Columns)
		for _, column := range c.Columns {
			s.post.DropTerm(column)
		}
	}
	if dropped == nil {
		return nil
	}
	s.Taken = kept
	s.Selected = slices.DeleteFunc(s.Selected, func(t Term) bool { return t.Part == s.Part && t.Arm == s.Arm && inPost(t.Form) })
	if err := s.refit(); err != nil {
		return err
	}
	return s.SelectForward(dropped...)
}
