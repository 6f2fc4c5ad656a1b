package screen

import (
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
)

// checkSecond checks a second post-treatment variable, after the first. It takes the complete rows.
func (c *checker) checkSecond(s *analysis.Set) error {
	if s.T == nil {
		return nil
	}
	for arm := range 2 {
		for k, values := range s.Posts() {
			if count := len(distinct(values, s.Treated, arm == 1, 3)); count == 2 {
				return message.Errorf("%s needs two variables that are continuous, or else constant, in each arm, but %s takes only 2 values in the %s arm",
					message.Flag("post2"), message.Column(c.Posts[k].Column), analysis.ArmName(arm))
			}
		}
	}
	_, control := s.SecondConstant(0)
	if _, treated := s.SecondConstant(1); treated && control {
		return message.Errorf("%s: %s is constant in both arms", message.Flag("post2"), message.Column(c.Posts[1].Column))
	}
	if slices.Equal(s.T, s.S) || slices.Equal(s.T, s.Y) {
		return message.Errorf("%s: %s is a copy of the outcome or of the first post-treatment variable", message.Flag("post2"), message.Column(c.Posts[1].Column))
	}
	return c.checkOutliers(c.Posts[1].Column, s.T)
}

func (c *checker) checkPost(complete *analysis.Set) error {
	if len(distinct(complete.S, nil, false, 2)) < 2 {
		return message.Errorf("the post-treatment variable %s is %g in every complete row, so there are no strata to compare", message.Column(c.Posts[0].Column), complete.S[0])
	}
	_, control := complete.Constant(0)
	if _, treated := complete.Constant(1); treated && control {
		return message.Errorf("the post-treatment variable %s is constant in both arms, so everyone is in one stratum", message.Column(c.Posts[0].Column))
	}
	for arm := range 2 {
		if analysis.BarelyVaries(complete.Data, arm) {
			c.warn("%s has one value in all but a few rows of the %s arm. The data say next to nothing of how the effect varies with s%d, so leave that out of any %s.",
				message.Column(c.Posts[0].Column), analysis.ArmName(arm), arm, message.Flag("model"))
		}
	}
	return c.checkOutliers(c.Posts[0].Column, complete.S)
}
