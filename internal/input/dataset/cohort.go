package dataset

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/analysis/screen"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// checkCohort looks at the rows of the two arms before any is dropped, for what only the dropped ones can show. Any status has its codes.
func (c *checker) checkCohort(t *table.Table, otherArm, dropped []bool) {
	a := c.analysis
	if a.Status == "" && a.SamplingWeights == "" {
		return
	}
	var people []int
	for person := range dropped {
		if !otherArm[person] && !math.IsNaN(t.Columns[0].Values[person]) {
			people = append(people, person)
		}
	}
	if a.Landmark > 0 {
		c.checkLandmark(c.cohortOf(t, people))
		people = slices.DeleteFunc(people, func(person int) bool { return t.Columns[2].Values[person] <= a.Landmark })
	}
	cohort, used := c.cohortOf(t, people), make([]bool, len(people))
	for row, person := range people {
		used[row] = !dropped[person]
	}
	if cohort.Event != nil {
		cohort.FillConstants()
		c.warnings = append(c.warnings, screen.Unassayed(cohort, a.Post)...)
	}
	c.warnings = append(c.warnings, screen.Sampled(cohort, used, screen.Study{Weights: a.SamplingWeights, Horizon: a.Horizon})...)
}

// cohortOf returns some people of a table, without their covariates.
func (c *checker) cohortOf(t *table.Table, people []int) *Set {
	a := c.analysis
	values := func(name string) []float64 {
		if name == "" {
			return nil
		}
		return analysis.Picked(named(t, name).Values, people)
	}
	s := &Set{Data: nuisance.Data{
		Treated: indicators(values(t.Columns[0].Name)), S: values(t.Columns[1].Name), Y: values(t.Columns[2].Name),
		T: values(a.Post2), Weights: values(a.SamplingWeights), Cluster: analysis.Numbered(values(a.ClusterBy)),
	}}
	if a.Status != "" {
		setStatus(s, values(a.Status), len(a.Competing) > 0)
	}
	return s
}

func (c *checker) checkLandmark(everyone *Set) {
	if slices.ContainsFunc(everyone.Weights, func(w float64) bool { return !(w > 0) }) { // they are not those of the whole cohort
		everyone.Weights = nil
	}
	early, warnings := screen.Landmark(everyone, c.analysis.Landmark)
	c.warnings = append(c.warnings, warnings...)
	for _, arm := range []int{1, 0} {
		own := &pb.EarlyExits{Arm: analysis.ArmName(arm), Events: early[arm].Events, Competing: early[arm].Competing, Censored: early[arm].Censored}
		c.summary.BeforeLandmark = append(c.summary.BeforeLandmark, own)
	}
}
