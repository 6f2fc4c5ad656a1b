package analysis

import (
	"errors"
	"math"
	"slices"

	core "github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/analysis/screen"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// set returns the study as the command line would have made it from a file. It changes none of the caller's columns.
// Under Survivors the outcomes where S is 0 are still the caller's, for [Options.screen] to look at and replace.
func (o Options) set(data nuisance.Data) (*core.Set, error) {
	if err := o.checkNames(data.X); err != nil {
		return nil, err
	}
	s, keepMissing := &core.Set{Data: data}, o.Missing == WeightMissing
	if s.Stratum == nil || len(s.StratumUnits) > int(slices.Max(append([]int32{0}, s.Stratum...))) { // or else the check names the fault
		s.StratumUnits = core.RenumberedUnits(s.StratumUnits, s.Stratum)
	}
	for _, codes := range []*[]int32{&s.Cluster, &s.Stratum} {
		if len(*codes) > 0 && slices.Min(*codes) >= 0 { // or else the check names the fault
			*codes = core.Numbered(*codes)
		}
	}
	if o.Survivors {
		s.Y = core.SurvivorsOutcomes(s.S, s.Y)
	}
	if keepMissing {
		s.FillCovariates()
	}
	if err := s.Check(keepMissing); err != nil {
		if !keepMissing && hasMissing(s.Data) {
			err = errors.Join(err, message.Errorf("leave out the rows that have NaN, or keep them with %s", message.Flag("missing", string(WeightMissing))))
		}
		return nil, err
	}
	s.Y, s.X = data.Y, slices.Clone(s.X)
	s.FillConstants()
	for k, x := range s.X {
		if x.Levels != nil {
			s.X[k].Values = slices.Clone(x.Values)
			s.X[k].Levels = core.DropUnusedLevels(s.X[k].Values, x.Levels)
		}
	}
	return s, nil
}

// atRisk returns the rows that are at risk after any landmark, and what is found of the others.
func (o Options) atRisk(data nuisance.Data) (_ nuisance.Data, early [2]screen.EarlyExits, warnings []message.Message, err error) {
	if o.Landmark == 0 {
		return data, early, nil, nil
	}
	everyone := &core.Set{Data: data}
	everyone.X = nuisance.FillCovariates(data.X)
	if err := everyone.Check(true); err != nil {
		return data, early, nil, err
	}
	if !slices.ContainsFunc(data.Y, func(time float64) bool { return time > o.Landmark }) {
		return data, early, nil, message.Errorf("%s: no row is still at risk after %g", message.Flag("landmark"), o.Landmark)
	}
	everyone.X = data.X
	early, warnings = screen.Landmark(everyone, o.Landmark)
	return everyone.Domain(func(row int) bool { return !(data.Y[row] >= 0 && data.Y[row] <= o.Landmark) }).Data, early, warnings, nil
}

func hasNaN(values []float64) bool { return slices.ContainsFunc(values, math.IsNaN) }

func hasMissingCovariate(data nuisance.Data) bool {
	return slices.ContainsFunc(data.X, func(x nuisance.Covariate) bool { return hasNaN(x.Values) })
}

func hasMissing(data nuisance.Data) bool {
	return hasNaN(data.S) || hasNaN(data.T) || hasNaN(data.Y) || hasMissingCovariate(data)
}

// checkNames refuses those that a formula could not tell apart.
func (o Options) checkNames(covariates []nuisance.Covariate) error {
	for k, x := range covariates {
		switch {
		case slices.ContainsFunc(covariates[:k], func(u nuisance.Covariate) bool { return u.Name == x.Name }):
			return message.Errorf("two covariates are called %s", message.Column(x.Name))
		case x.Name == "":
			return message.Errorf("covariate %d has no name", k)
		case o.OutcomeModel != "" && (x.Name == firstColumn || x.Name == secondColumn):
			return message.Errorf("in %s, %s is a post-treatment variable; rename the covariate", message.Flag("outcome-model"), message.Column(x.Name))
		}
	}
	return nil
}

// screen makes the command line's checks of a study. Under Survivors it gives the others' outcomes their stand-in.
func (o Options) screen(s *core.Set, posts core.Variables) (screen.Findings, error) {
	var warnings []message.Message
	if o.Survivors {
		if screen.Varies(s.Subset(func(row int) bool { return s.S[row] == 0 }).Y) {
			warnings = append(warnings, screen.IgnoredOutcomes("Y", posts[0].Column))
		}
		s.Y = core.SurvivorsOutcomes(s.S, s.Y)
	}
	binary := !slices.ContainsFunc(s.Y, func(y float64) bool { return y != 0 && y != 1 && !math.IsNaN(y) })
	if s.Event != nil {
		binary = o.Summary == "" || o.Summary == nuisance.Risk
		warnings = screen.Unassayed(s, posts[0].Column)
	}
	found, err := screen.Run(s, screen.Study{
		Posts: posts, Outcome: "Y", Cluster: "Cluster", Stratum: "Stratum", Weights: "Weights", Horizon: o.Horizon, BinaryOutcome: binary,
		Survivors: o.Survivors,
	})
	found.Warnings = append(warnings, found.Warnings...)
	return found, err
}
