package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job/analysis"
	"github.com/strataboot/strataboot/internal/job/diagnosis"
	"github.com/strataboot/strataboot/internal/job/option"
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

// The names of what a sample's vector holds, in their order there.
var (
	Estimators = []string{"eif", "tp+pd", "pd+om"}
	Methods    = []bootstrap.Method{bootstrap.Percentile, bootstrap.Normal, bootstrap.Basic, bootstrap.BC}
	targets    = []string{"eta1", "eta0", "tau"}
	terms      = []string{"(Intercept)", "s1", "s0"}
)

// bandGrid holds the values of ρ that a band must cover at once.
var bandGrid = []float64{0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9}

// A sample's vector starts with these.
const (
	Truth = iota
	// AnalyticCovered is 1 if eif ± z analytic errors holds the truth.
	AnalyticCovered
	// Warned is 1 if any check failed; one value for each of diagnosis.Checks follows.
	Warned
)

// Then come, for each estimator, its error and for each method these.
const (
	Covered = iota
	Length
	BandCovered
	// AllCovered is the share of the nine coefficients whose intervals cover.
	AllCovered
	measures
)

// ErrorAt returns the place of an estimator's estimate less the truth.
func ErrorAt(estimator int) int {
	return Warned + 1 + len(diagnosis.Checks) + estimator*(1+len(Methods)*measures)
}

// MeasureAt returns the place of a measure of an estimator's intervals.
func MeasureAt(estimator, method, measure int) int {
	return ErrorAt(estimator) + 1 + method*measures + measure
}

// Width is the length of a sample's vector.
func Width() int { return ErrorAt(len(Estimators)) }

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

func template(s *pb.Simulation, rho []float64) *pb.Analysis {
	a := option.Defaults()
	a.Post, a.Covariates, a.Rho, a.Reps = "s", []string{"x1", "x2"}, rho, s.Reps
	a.Density, a.Bandwidth, a.Folds, a.Resample, a.Level, a.Interval = s.Density, s.Bandwidth, s.Folds, s.Resample, s.Level, s.Interval
	option.Settle(a)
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
		return fmt.Errorf("--n must lie between %d and %d", minRows, maxRows)
	case s.Reps == 1 || s.Reps > maxReps:
		return fmt.Errorf("--reps must be 0, or between 2 and %d", maxReps)
	case !slices.Contains(targets, s.Target) || !slices.Contains(terms, s.Term):
		return fmt.Errorf("--target must be one of %q, and --term one of %q", targets, terms)
	}
	for _, setting := range Settings(s) {
		if _, err := Find(setting.Regime, setting.Rho); err != nil {
			return err
		}
	}
	_, err := option.Parse(template(s, s.Rho))
	return err
}

// Study runs a simulation's samples. It is safe for concurrent use.
type Study struct {
	spec     *pb.Simulation
	settings []Setting
	truths   map[Setting][3][3]float64
}

// New checks a simulation and returns its study.
func New(s *pb.Simulation) (*Study, error) {
	if err := Check(s); err != nil {
		return nil, err
	}
	study := &Study{spec: s, settings: Settings(s), truths: map[Setting][3][3]float64{}}
	for _, setting := range study.settings {
		regime, _ := Find(setting.Regime, setting.Rho) // Check has tried it
		for _, rho := range study.rhos(setting) {
			key := Setting{Regime: setting.Regime, Rho: rho}
			if _, known := study.truths[key]; !known {
				study.truths[key] = regime.Truth(rho)
			}
		}
	}
	return study, nil
}

// rhos lists a setting's true ρ and then, if there are replicates, the band's.
func (s *Study) rhos(setting Setting) []float64 {
	if s.spec.Reps == 0 {
		return []float64{setting.Rho}
	}
	return append([]float64{setting.Rho}, bandGrid...)
}

// Run appends a unit's vector to dst. A sample depends on the seed, its setting
// and its number, but not on what other settings there are.
func (s *Study) Run(ctx context.Context, dst []float64, unit int) ([]float64, error) {
	setting := s.settings[unit%len(s.settings)]
	regime, _ := Find(setting.Regime, setting.Rho) // Check has tried it
	stream := fnv.New64a()
	_, _ = fmt.Fprint(stream, setting, unit/len(s.settings)) // a hash takes any write
	random := Source(s.spec.Seed, stream.Sum64())
	set := &dataset.Set{Data: regime.Generate(setting.N, setting.Rho, random), Redundant: make([]bool, 2)}

	rhos := s.rhos(setting)
	a := template(s.spec, rhos)
	a.Seed = random.Uint64()
	option.SettleDensity(a, len(set.S), len(set.X))
	baseline, replicates, err := analyse(ctx, a, set)
	if err != nil {
		return dst, err
	}
	out := make([]float64, Width())
	s.score(out, baseline, replicates, func(scenario int) [3][3]float64 { return s.truths[Setting{Regime: regime.Name, Rho: rhos[scenario]}] })
	return append(dst, out...), nil
}

// analyse returns the baseline, and the replicates of each value of its vector.
func analyse(ctx context.Context, a *pb.Analysis, set *dataset.Set) (*pb.Baseline, [][]float64, error) {
	settings, err := option.Parse(a)
	if err != nil {
		return nil, nil, err
	}
	prepared, err := analysis.Prepare(settings, set)
	if err != nil {
		return nil, nil, err
	}
	all, err := prepared.Slice(0, len(a.Rho))
	if err != nil {
		return nil, nil, err
	}
	baseline, result, err := all.Baseline()
	if err != nil || a.Reps == 0 {
		return baseline, nil, err
	}
	if err := diagnosis.Run(all, baseline, result); err != nil {
		return nil, nil, err
	}
	replicator, columns := all.NewReplicator(), make([][]float64, len(baseline.Estimates))
	var values []float64
	var failure error
	for index := range int(a.Reps) {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		if values, err = replicator.Run(values[:0], index); err != nil {
			failure = cmp.Or(failure, err)
		}
		for k, v := range values {
			columns[k] = append(columns[k], v)
		}
	}
	if analysis.TooManyFailures(int(a.Reps)-len(columns[0]), int(a.Reps)) {
		return nil, nil, fmt.Errorf("too many replicates failed: %w", failure)
	}
	return baseline, columns, nil
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// score compares a sample's analysis with the truth. Scenario 0 has the true ρ.
func (s *Study) score(out []float64, b *pb.Baseline, replicates [][]float64, truth func(scenario int) [3][3]float64) {
	target, term, level := slices.Index(targets, s.spec.Target), slices.Index(terms, s.spec.Term), s.spec.Level
	place := func(scenario, estimator, target, term int) int {
		return len(b.Head) + scenario*len(b.Body) + (estimator*len(targets)+target)*len(terms) + term
	}
	out[Truth] = truth(0)[target][term]
	for e := range Estimators {
		out[ErrorAt(e)] = b.Estimates[place(0, e, target, term)] - out[Truth]
	}
	out[AnalyticCovered] = indicator(math.Abs(out[ErrorAt(0)]) <= distuv.UnitNormal.Quantile((1+level)/2)*b.StdErrors[place(0, 0, target, term)])
	if replicates == nil {
		return
	}
	out[Warned] = indicator(len(b.Diagnostics.Failed) > 0)
	for k, check := range diagnosis.Checks {
		out[Warned+1+k] = indicator(slices.Contains(b.Diagnostics.Failed, check))
	}
	for e := range Estimators {
		for k := range len(targets) * len(terms) {
			t, a := k/len(terms), k%len(terms)
			d := bootstrap.NewDistribution(b.Estimates[place(0, e, t, a)], replicates[place(0, e, t, a)])
			for m, method := range Methods {
				low, high := d.Interval(method, level)
				covered := indicator(low <= truth(0)[t][a] && truth(0)[t][a] <= high)
				out[MeasureAt(e, m, AllCovered)] += covered / float64(len(targets)*len(terms))
				if t == target && a == term {
					out[MeasureAt(e, m, Covered)], out[MeasureAt(e, m, Length)] = covered, high-low
				}
			}
		}
		var estimates []float64
		var columns [][]float64
		for k := range bandGrid {
			at := place(1+k, e, target, term)
			estimates, columns = append(estimates, b.Estimates[at]), append(columns, replicates[at])
		}
		band := bootstrap.NewBand(estimates, columns)
		for m, method := range Methods {
			low, high := band.Limits(method, level)
			covered := true
			for k := range bandGrid {
				v := truth(1 + k)[target][term]
				covered = covered && low[k] <= v && v <= high[k]
			}
			out[MeasureAt(e, m, BandCovered)] = indicator(covered)
		}
	}
}
