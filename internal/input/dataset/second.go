package dataset

import (
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
)

// checkSecond checks a second post-treatment variable, after the first.
func (c *checker) checkSecond(s *Set) error {
	if s.T == nil {
		return nil
	}
	a := c.analysis
	for arm := range 2 {
		for k, values := range [][]float64{s.S, s.T} {
			if count := len(distinct(values, s.Treated, arm == 1, 3)); count == 1 || count == 2 {
				return message.Errorf("%s needs two variables that are continuous in both arms, but %s takes only %d value(s) in the %s arm",
					message.Flag("post2"), message.Column([]string{a.Post, a.Post2}[k]), count, analysis.ArmName(arm))
			}
		}
	}
	if slices.Equal(s.T, s.S) || slices.Equal(s.T, s.Y) {
		return message.Errorf("%s: %s is a copy of the outcome or of the first post-treatment variable", message.Flag("post2"), message.Column(a.Post2))
	}
	return c.checkOutliers(a.Post2, s.T)
}
