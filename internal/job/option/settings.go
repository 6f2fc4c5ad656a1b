package option

import (
	"fmt"
	"iter"
	"slices"

	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Settings are an analysis's flags, checked and typed.
type Settings struct {
	// Post2 is empty unless there is a second post-treatment variable.
	Post, Post2 string
	Covariates  []string

	Copula    copula.Family
	Scenarios []Scenario
	// Additive says that the gammas are added to the mean outcome.
	Additive bool

	// Models and Weights are indexed by [estimate.Target].
	Models, Weights [3]Formula
	Link            estimate.Link
	Strata          []Stratum
	// Surface is the number of cells along each axis, or 0 for no surfaces.
	Surface int
	// Cuts are those of the bins of s1 − s0, in order. Curve is empty for none.
	Cuts  []float64
	Curve estimate.Axis

	// Nuisance lacks what needs the data: the designs, and fixed bandwidths.
	Nuisance                                   nuisance.Options
	TreatmentModel, OutcomeModel, DensityModel Formula
	Folds                                      int
	// Relearn says that each replicate learns the models anew.
	Relearn    bool
	bandwidths []assignment

	Seed     uint64
	Scheme   bootstrap.Scheme
	Level    float64
	Interval bootstrap.Method

	// FirstVersion marks a spec of numerical version 1, whose vector must stay as it was.
	FirstVersion bool
}

// Scenario is one point of the grid of assumptions.
type Scenario struct{ Rho, Rho2, Gamma1, Gamma0 float64 }

// Tilted reports whether it departs from principal ignorability.
func (s Scenario) Tilted() bool { return s.Gamma1 != 0 || s.Gamma0 != 0 }

// Formula is the source of one that parses, or is empty.
type Formula struct {
	Source string
	flag   string
}

// Given reports whether there is a formula.
func (f Formula) Given() bool { return f.Source != "" }

// Flag returns the flag that gave it.
func (f Formula) Flag() message.Message { return message.Flag(f.flag) }

// Blame names the formula's flag in an error; nil stays nil.
func (f Formula) Blame(err error) error { return blame(f.Flag(), err) }

func allFlags(a *pb.Analysis, s *Settings) (flags []flag) {
	for _, section := range declare(a, s) {
		flags = append(flags, section.flags...)
	}
	return flags
}

// Defaults returns an analysis with every default but those that [Settle] gives.
func Defaults() *pb.Analysis {
	a := new(pb.Analysis)
	for _, f := range allFlags(a, new(Settings)) {
		f.reset()
	}
	return a
}

// Settle gives an analysis the defaults that depend on its other flags.
func Settle(a *pb.Analysis) {
	for _, f := range allFlags(a, new(Settings)) {
		if f.settle != nil {
			f.settle()
		}
	}
}

// Sections yields each heading of the help, with a function that binds the flags
// under it to a.
func Sections(a *pb.Analysis) iter.Seq2[string, func(*pflag.FlagSet)] {
	return func(yield func(string, func(*pflag.FlagSet)) bool) {
		for _, section := range declare(a, new(Settings)) {
			bind := func(set *pflag.FlagSet) {
				for _, f := range section.flags {
					f.bind(set)
				}
			}
			if !yield(section.title, bind) {
				return
			}
		}
	}
}

// Bind binds the named flags to a, for a command that takes only some.
func Bind(set *pflag.FlagSet, a *pb.Analysis, names ...string) {
	flags := allFlags(a, new(Settings))
	for _, name := range names {
		flags[slices.IndexFunc(flags, func(f flag) bool { return f.name == name })].bind(set)
	}
}

// Parse finds the faults of a settled analysis that need no data.
func Parse(a *pb.Analysis) (*Settings, error) {
	s := new(Settings)
	for _, f := range allFlags(a, s) {
		if err := f.parse(); err != nil {
			return nil, err
		}
	}
	if count := float64(GridSize(a)) * float64(len(a.Gamma1)) * float64(len(a.Gamma0)); count > MaxScenarios {
		return nil, fmt.Errorf("%.0f values of rho (times those of rho2 or gamma) are over the limit of %d", count, MaxScenarios)
	}
	rho2s := a.Rho2
	if s.Post2 == "" {
		rho2s = []float64{0}
	}
	for _, gamma0 := range a.Gamma0 {
		for _, gamma1 := range a.Gamma1 {
			for _, rho := range a.Rho {
				for _, rho2 := range rho2s {
					s.Scenarios = append(s.Scenarios, Scenario{rho, rho2, gamma1, gamma0})
				}
			}
		}
	}
	return s, nil
}

// Naming lists the flags that keep some nuisance model from being learned.
func (s *Settings) Naming() (flags []message.Message) {
	switch o := &s.Nuisance; {
	case o.Selector != nuisance.CV && o.Density != nuisance.Auto:
		flags = []message.Message{message.Flag("density"), message.Flag("bandwidth")}
	case o.Selector != nuisance.CV:
		flags = []message.Message{message.Flag("bandwidth")}
	case o.Density != nuisance.Simplest:
		flags = []message.Message{message.Flag("density")}
	}
	for _, f := range []Formula{s.TreatmentModel, s.OutcomeModel, s.DensityModel} {
		if f.Given() {
			flags = append(flags, f.Flag())
		}
	}
	if s.Nuisance.Learning == nil {
		flags = append(flags, message.Flag("learn", "off"))
	}
	return flags
}
