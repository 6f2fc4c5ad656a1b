// Package job divides a spec into shards, runs them, and gathers them into a
// record. A run in one process and a run on a cluster share all of it, which is
// why they give the same bits.
package job

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/pkg/nuisance"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Numerics is the version of the numerical code. Raise it with any change that moves a
// replicate's value by more than rounding, its weights or its place in the vector, so that no
// job mixes the two. Rounding differs between kinds of processor too, and a job may mix those.
const Numerics = 6

// OldestNumerics is the earliest version whose jobs this code runs to within rounding.
// Their specs lack the fields that ask for anything later, or are known by their version.
const OldestNumerics = 1

// Serves reports whether a worker may run a job.
func Serves(w *pb.WorkerInfo, spec *pb.Spec) bool {
	return spec.Numerics <= w.Numerics && spec.Numerics >= cmp.Or(w.OldestNumerics, w.Numerics)
}

// RecordFormat is the latest version of [pb.Record].
const RecordFormat = 2

// FormatOf returns the earliest version that holds a job's record. A reader of the first would
// take the values at a trait share, and those of strata, for usual ones, and would describe the later designs wrongly.
func FormatOf(spec *pb.Spec, b *pb.Baseline) uint32 {
	a, ofStratum := spec.GetAnalysis(), func(p *pb.Parameter) bool { return p.Kind == pb.Parameter_KIND_STRATUM }
	laterDesign := len(a.GetCompeting()) > 0 || a.GetLandmark() != 0 || a.GetSummary() == string(nuisance.TimeLost) || a.GetPropensityColumn() != ""
	if laterDesign || len(a.GetTrait()) > 0 || a.GetSurvivors() || slices.ContainsFunc(b.GetBody(), ofStratum) {
		return 2
	}
	return 1
}

// The limits on a job.
const (
	MaxUnits = analysis.MaxReplicates
	// MaxProduct bounds units × scenarios, and MaxValues units × the vector's length.
	MaxProduct = 1_000_000
	MaxValues  = 72_000_000
	// MaxWidth bounds the vector, so that a baseline fits one message.
	MaxWidth = 34_500
)

// InvalidError is a fault of a job's flags or data.
type InvalidError struct{ Err error }

func (e InvalidError) Error() string { return e.Err.Error() }
func (e InvalidError) Unwrap() error { return e.Err }

// Invalid marks an error as an [InvalidError]; nil stays nil.
func Invalid(err error) error {
	if err == nil {
		return nil
	}
	return InvalidError{err}
}

// LimitError is a job that is too large.
type LimitError string

func (e LimitError) Error() string { return string(e) }

func limitf(format string, args ...any) error {
	return Invalid(LimitError(fmt.Sprintf(format, args...)))
}

// Size returns a spec's numbers of units and of scenarios. They are float64 so
// that no spec can overflow them.
func Size(spec *pb.Spec) (units, scenarios float64) {
	if s := spec.GetSimulation(); s != nil {
		return float64(s.Samples) * float64(len(s.Regime)) * float64(len(s.N)) * float64(len(s.Rho)), 1
	}
	a := spec.GetAnalysis()
	return float64(a.GetReps()), option.GridOf(a).Size()
}

// Check finds the faults of a spec that need no data.
func Check(spec *pb.Spec) error {
	switch units, scenarios := Size(spec); {
	case units > MaxUnits:
		return limitf("%.0f replicates or samples are over the limit of %d", units, MaxUnits)
	case scenarios > analysis.MaxScenarios:
		return limitf("%v", option.GridOf(spec.GetAnalysis()).CheckSize())
	case units*scenarios > MaxProduct:
		return limitf("%.0f replicates × %.0f values of rho are over the limit of %d on their product", units, scenarios, MaxProduct)
	case spec.GetSimulation() != nil:
		return Invalid(study.Check(spec.GetSimulation()))
	case spec.GetAnalysis() != nil:
		_, err := option.Parse(spec.GetAnalysis())
		return Invalid(err)
	}
	return Invalid(errors.New("the job is neither an analysis nor a simulation"))
}

func checkWidth(spec *pb.Spec, head, body int) error {
	units, scenarios := Size(spec)
	switch width := float64(head) + scenarios*float64(body); {
	case width > MaxWidth:
		return limitf("%.0f estimates are over the limit of %d; ask for fewer values of rho, fewer terms or a smaller surface", width, MaxWidth)
	case width*units > MaxValues:
		return limitf("%.0f replicates of %.0f estimates are over the limit of %d values", units, width, MaxValues)
	}
	return nil
}

// Declare finds the faults of a submission that need its data but no fit, and gives it its size and its cost.
// A simulation has no data set.
func Declare(s *pb.Submission, set *dataset.Set) error {
	if set == nil {
		return nil
	}
	settings, err := option.Parse(s.Spec.GetAnalysis())
	if err != nil {
		return Invalid(err)
	}
	settings.AsOf(s.Spec.Numerics)
	shape, err := analysis.Check(settings, set)
	if err != nil {
		return Invalid(err)
	}
	if err := checkWidth(s.Spec, shape.LeastWidth, 0); err != nil {
		return err
	}
	if leastBaseline(shape) > maxBaseline {
		return errLargeBaseline
	}
	cost := costOf(settings, shape)
	s.LeastWidth, s.DesignColumns = uint32(shape.LeastWidth), uint32(shape.Columns)
	s.Cost = &pb.Cost{SharedBytes: cost.Shared, ThreadBytes: cost.Thread, FitBytes: cost.Fit, LoadSeconds: cost.Load, UnitSeconds: cost.Unit}
	return nil
}

// CheckDeclared refuses a submission whose own account of its size is over a limit, or is no size.
func CheckDeclared(s *pb.Submission) error {
	const most = 1 << 50 // bytes or seconds; far above any job, and far below an overflow
	c := s.Cost
	if max(c.GetSharedBytes(), c.GetThreadBytes(), c.GetFitBytes()) > most || !(min(c.GetLoadSeconds(), c.GetUnitSeconds()) >= 0 && max(c.GetLoadSeconds(), c.GetUnitSeconds()) < most) {
		return Invalid(errors.New("the job's cost is out of range"))
	}
	return checkWidth(s.Spec, int(s.LeastWidth), 0)
}
