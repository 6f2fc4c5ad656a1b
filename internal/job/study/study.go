package study

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"slices"
	"strings"
	"sync"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/analysis/diagnosis"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The limits on a simulation.
const (
	maxSettings = 1000
	maxRows     = 10_000_000
	minRows     = 50
	maxReps     = 100_000
)

// Setting is one cell of a simulation.
type Setting struct {
	Regime string
	N      int
	Rho    float64
}

// Settings lists a simulation's cells. Unit u is sample u / len of setting
// u % len, so that any range of units costs about the same.
func Settings(s *pb.Simulation) []Setting {
	var list []Setting
	for _, rho := range s.Rho {
		for _, regime := range s.Regime {
			for _, n := range s.N {
				list = append(list, Setting{regime, int(n), rho})
			}
		}
	}
	return list
}

// SetAnalysis gives a simulation's samples the flags of a settled analysis.
func SetAnalysis(s *pb.Simulation, a *pb.Analysis) {
	s.Density, s.Bandwidth, s.Learn, s.Folds = a.Density, a.Bandwidth, a.Learn, a.Folds
	s.Reps, s.Seed, s.Resample, s.Level, s.Interval = a.Reps, a.Seed, a.Resample, a.Level, a.Interval
}

func template(s *pb.Simulation, rho []float64) *pb.Analysis {
	a := option.Defaults()
	a.Post, a.Rho, a.Reps, a.Trait = "s", rho, s.Reps, nil
	a.Density, a.Bandwidth, a.Folds, a.Resample, a.Level, a.Interval = s.Density, s.Bandwidth, s.Folds, s.Resample, s.Level, s.Interval
	option.Settle(a)
	a.Learn = s.Learn
	return a
}

// Check finds a simulation's faults.
func Check(s *pb.Simulation) error {
	switch count := float64(len(s.Regime)) * float64(len(s.N)) * float64(len(s.Rho)); {
	case count == 0 || s.Samples < 2:
		return errors.New("a simulation needs a regime, an n, a rho and at least 2 samples")
	case count > maxSettings:
		return fmt.Errorf("%.0f settings are over the limit of %d", count, maxSettings)
	case slices.Min(s.N) < minRows || slices.Max(s.N) > maxRows:
		return message.Errorf("%s must lie between %d and %d", message.Flag("n"), minRows, maxRows)
	case s.Reps == 1 || s.Reps > maxReps:
		return message.Errorf("%s must be 0, or between 2 and %d", message.Flag("reps"), maxReps)
	case !slices.Contains(targets, s.Target) || !slices.Contains(Terms, s.Term):
		return message.Errorf("%s must be one of %q, and %s one of %q", message.Flag("target"), targets, message.Flag("term"), Terms)
	}
	for _, setting := range Settings(s) {
		if _, err := Find(setting.Regime, setting.Rho); err != nil {
			return err
		}
		if !slices.Contains(TermsOf(setting.Regime), s.Term) {
			return message.Errorf("%s: the regime %s has no %s, which is 0 for everyone", message.Flag("term"), setting.Regime, s.Term)
		}
	}
	if method := bootstrap.Method(s.Interval); method.Check() == nil && !slices.Contains(VectorOf(s).Methods, method) {
		return fmt.Errorf("a simulation of numerical version 1 does not measure the %s interval", method)
	}
	_, err := option.Parse(template(s, s.Rho))
	return err
}

// Study runs a simulation's samples. It is safe for concurrent use.
type Study struct {
	Vector   Vector
	spec     *pb.Simulation
	settings []Setting
	numerics uint32
	// truths are worked out when first needed, since a simulated one takes a moment.
	truths map[Setting]func() [3][3]float64
}

// New checks a simulation and returns its study. Its samples are analysed as of a numerical version.
func New(s *pb.Simulation, numerics uint32) (*Study, error) {
	if err := Check(s); err != nil {
		return nil, err
	}
	study := &Study{Vector: VectorOf(s), spec: s, numerics: numerics, settings: Settings(s), truths: map[Setting]func() [3][3]float64{}}
	for _, setting := range study.settings {
		regime, _ := Find(setting.Regime, setting.Rho) // Check has tried it
		for _, rho := range study.rhos(setting) {
			study.truths[Setting{Regime: setting.Regime, Rho: rho}] = sync.OnceValue(func() [3][3]float64 { return regime.Truth(rho) })
		}
	}
	return study, nil
}

// FindFirstTruths works out those of the first setting, so that timing the first sample
// does not time them too.
func (s *Study) FindFirstTruths() {
	for _, rho := range s.rhos(s.settings[0]) {
		s.truths[Setting{Regime: s.settings[0].Regime, Rho: rho}]()
	}
}

// rhos lists a setting's true ρ and then, if there are replicates, the band's.
func (s *Study) rhos(setting Setting) []float64 {
	if s.spec.Reps == 0 {
		return []float64{setting.Rho}
	}
	return append([]float64{setting.Rho}, BandGrid[:]...)
}

// Run appends a unit's vector to dst. A sample depends on the seed, its setting
// and its number, but not on what other settings there are.
func (s *Study) Run(ctx context.Context, dst []float64, unit int) ([]float64, error) {
	setting := s.settings[unit%len(s.settings)]
	regime, _ := Find(setting.Regime, setting.Rho) // Check has tried it
	stream := fnv.New64a()
	_, _ = fmt.Fprint(stream, setting, unit/len(s.settings)) // a hash takes any write
	random := Source(s.spec.Seed, stream.Sum64())
	data := regime.Generate(setting.N, setting.Rho, random)
	rhos := s.rhos(setting)
	a := template(s.spec, rhos)
	a.Seed = random.Uint64()
	terms, set := TermsOf(regime.Name), &dataset.Set{Data: data, Redundant: make([]bool, len(data.X))}
	a.Model = strings.Join(terms[1:], " + ")
	out, err := s.analyse(ctx, a, set)
	if err != nil {
		return dst, err
	}
	out.terms = len(terms)
	for _, rho := range rhos {
		out.truths = append(out.truths, s.truths[Setting{Regime: regime.Name, Rho: rho}]())
	}
	return append(dst, s.score(out)...), nil
}

// sample is one sample's analysis. Scenario 0 has the true ρ.
type sample struct {
	*analysis.Baseline
	// replicates has those of each value of the vector, or is nil.
	replicates [][]float64
	// failed lists the checks that warned at the true ρ.
	failed []string
	truths [][3][3]float64 // by scenario
	// terms is the number in the working model, and stretch what widens an interval for its degrees of freedom.
	terms   int
	stretch float64
}

func (s *Study) analyse(ctx context.Context, a *pb.Analysis, set *dataset.Set) (out sample, err error) {
	settings, err := option.Parse(a)
	if err != nil {
		return out, err
	}
	settings.AsOf(s.numerics)
	prepared, err := analysis.Prepare(settings, set)
	if err != nil {
		return out, err
	}
	out.stretch = bootstrap.Stretch(a.Level, prepared.TrialFreedom())
	all, err := prepared.Slice(0, len(a.Rho))
	if err == nil {
		out.Baseline, _, err = all.Baseline()
	}
	if err == nil && Diagnosed(s.spec) {
		out.failed, err = failedChecks(prepared)
	}
	if err == nil && a.Reps > 0 {
		var replicates analysis.Replicates
		replicates, err = all.Bootstrap(ctx, int(a.Reps), 1)
		out.replicates = replicates.Columns
	}
	return out, err
}

// Diagnosed reports whether a simulation counts warnings.
func Diagnosed(s *pb.Simulation) bool { return s.Reps > 0 || s.Diagnose }

func failedChecks(p *analysis.Prepared) ([]string, error) {
	first, err := p.Slice(0, 1)
	if err != nil {
		return nil, err
	}
	_, result, err := first.Baseline()
	if err != nil {
		return nil, err
	}
	report, err := diagnosis.Run(first, result)
	if err != nil {
		return nil, err
	}
	return report.Failed, nil
}
