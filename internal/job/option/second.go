package option

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const defaultModelOfBoth = defaultModel + " + t1 + t0"

func secondFlags(a *pb.Analysis, s *Settings) []flag {
	post := text(&a.Post2, "post2", "", "the `column` of a second variable, which comes after the first; the default model is then "+defaultModelOfBoth, func(column string) error {
		s.Post2 = column
		if column == "" {
			return nil
		}
		return refuseWithSecond(a)
	})
	rho := numbers(&a.Rho2, "rho2", "the parameter of the copula that joins its t1 and t0, given s1 and s0 (default independence)", func(values []float64) error {
		for _, rho := range values {
			if _, err := copula.New(s.Copula, rho); err != nil {
				return err
			}
		}
		return cmp.Or(needs(len(values) > 0 && a.Post2 == "", message.Flag("post2")), needs(len(values) == 0 && a.Post2 != "", message.Text("a value")))
	})
	rho.settle = func() {
		if a.Post2 != "" && len(a.Rho2) == 0 {
			a.Rho2 = []float64{copula.Family(a.Copula).Independence()}
		}
	}
	return []flag{post, rho}
}

// refuseWithSecond names the first flag that cannot go with a second variable. The formulas are
// checked as they are compiled.
func refuseWithSecond(a *pb.Analysis) error {
	tilted := func(gamma float64) bool { return gamma != 0 }
	for _, f := range []struct {
		flag  message.Message
		given bool
	}{
		{message.Flag("density", "kernel"), a.Density == string(nuisance.Kernel)},
		{message.Flag("bandwidth"), a.Bandwidth != string(nuisance.CV)},
		{message.Flag("link", a.Link), a.Link != string(estimate.Identity)},
		{message.Flag("gamma1"), slices.ContainsFunc(a.Gamma1, tilted)},
		{message.Flag("gamma0"), slices.ContainsFunc(a.Gamma0, tilted)},
		{message.Flag("change-bins"), len(a.ChangeBins) > 0},
		{message.Flag("curve"), a.Curve != ""},
		{message.Flag("surface"), a.Surface > 0},
		{message.Flag("missing", "weight"), a.Missing == "weight"},
		{message.Flag("status"), a.Status != ""},
	} {
		if f.given {
			return message.Errorf("it cannot be combined with %s", f.flag)
		}
	}
	return nil
}

// GridSize returns the number of scenarios that share their gammas: the values of ρ, times any of ρ₂.
func GridSize(a *pb.Analysis) int { return len(a.GetRho()) * max(len(a.GetRho2()), 1) }

// Where names a scenario's copulas, as in "rho = 0.5".
func (s *Settings) Where(at Scenario) string {
	if s.Post2 == "" {
		return fmt.Sprintf("rho = %g", at.Rho)
	}
	return fmt.Sprintf("rho = %g, rho2 = %g", at.Rho, at.Rho2)
}

// PotentialValues names those of a stratum: each variable's, by arm.
func (s *Settings) PotentialValues() []string {
	if s.Post2 == "" {
		return []string{"s0", "s1"}
	}
	return []string{"s0", "s1", "t0", "t1"}
}

// ErrHalfSecond is the fault of a stratum that lacks a potential value of the second variable.
var ErrHalfSecond = errors.New("give all of s1, s0, t1 and t0, as in s1=2,s0=1,t1=0,t0=0")

// WithSecond reads t1 and t0 as potential values. Without a second variable they may be covariates.
func (s Stratum) WithSecond() (_ Stratum, err error) {
	for arm, name := range []string{"t0", "t1"} {
		k := slices.IndexFunc(s.covariates, func(a assignment) bool { return a.name == name })
		if k < 0 {
			return s, ErrHalfSecond
		} else if s.T[arm], err = s.covariates[k].number(); err != nil {
			return s, err
		}
		s.covariates = slices.Delete(slices.Clone(s.covariates), k, k+1)
	}
	return s, nil
}
