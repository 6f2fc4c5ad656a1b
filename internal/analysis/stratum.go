package analysis

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Stratum is a value of each post-treatment variable in each arm, and perhaps values of covariates.
type Stratum struct {
	Name string
	// Values has one for each of [Settings.PotentialValues]. It is NaN where none was given: only the
	// data can say whether it is needed.
	Values     []float64
	covariates []assignment
}

// ParseStratum reads one such as "s1=2,s0=1".
func (s *Settings) ParseStratum(text string) (Stratum, error) {
	names := s.PotentialValues()
	at := Stratum{Name: text, Values: slices.Repeat([]float64{math.NaN()}, len(names))}
	given, err := assignments(text)
	if err != nil {
		return at, err
	}
	for _, g := range given {
		if k := slices.Index(names, g.name); k < 0 {
			at.covariates = append(at.covariates, g)
		} else if at.Values[k], err = g.number(); err != nil {
			return at, err
		}
	}
	if len(at.covariates) == len(given) || slices.ContainsFunc(at.Values, func(v float64) bool { return math.IsInf(v, 0) }) {
		return at, s.incompleteStratum()
	}
	return at, nil
}

func (s *Settings) incompleteStratum() error {
	if len(s.Posts) == 1 {
		return errors.New("give both s1 and s0, as in s1=2,s0=1")
	}
	return errors.New("give all of s1, s0, t1 and t0, as in s1=2,s0=1,t1=0,t0=0")
}

// CompleteStratum returns a stratum's values with those that are constant filled in, or an error if it lacks others.
func (s *Settings) CompleteStratum(values []float64, constant func(variable, arm int) (float64, bool)) ([]float64, error) {
	values = slices.Clone(values)
	for k, given := range values {
		if value, is := constant(k/2, k%2); is && math.IsNaN(given) {
			values[k] = value
		}
	}
	if slices.ContainsFunc(values, math.IsNaN) {
		return nil, s.incompleteStratum()
	}
	return values, nil
}

// Blame names the stratum in an error.
func (s Stratum) Blame(err error) error { return Blame(message.FlagAs("at", s.Name, s.Name), err) }

// Covariates returns the stratum's value of each covariate, or NaN where it gives none.
func (s Stratum) Covariates(covariates []nuisance.Covariate) (values []float64, err error) {
	values = slices.Repeat([]float64{math.NaN()}, len(covariates))
	for _, g := range s.covariates {
		switch k := slices.IndexFunc(covariates, func(x nuisance.Covariate) bool { return x.Name == g.name }); {
		case k < 0:
			err = fmt.Errorf("%s is not s1, s0 or a covariate", spelling.Quote(g.name))
		case covariates[k].Levels == nil:
			values[k], err = g.number()
		default:
			if values[k] = float64(slices.Index(covariates[k].Levels, g.text)); values[k] < 0 {
				err = fmt.Errorf("the levels of %s are %s", spelling.Quote(g.name), spelling.List(covariates[k].Levels))
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return values, nil
}
