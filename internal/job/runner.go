package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// unitFunc appends a unit's values to dst, or gives the reason why it has none.
// It is not safe for concurrent use.
type unitFunc func(ctx context.Context, dst []float64, unit int) ([]float64, error)

// work is what differs between kinds of job.
type work interface {
	baseline() (*pb.Baseline, error)
	newUnitFunc(scenarios Range) (unitFunc, error)
}

// Runner runs one job's baseline and shards. It is safe for concurrent use, and
// each shard uses one core.
type Runner struct {
	life context.Context
	spec *pb.Spec
	work work

	mu sync.Mutex
	// idle holds no more storage than was ever in use at once.
	idle []idleFunc
}

type idleFunc struct {
	scenarios Range
	run       unitFunc
}

// Means is what a job's first fit has to work with.
type Means struct {
	Threads int
	// Sharing, if not nil, divides the learning with other processes.
	Sharing nuisance.Sharing
	// Stage, if not nil, is told of each step as it starts.
	Stage func(string)
}

func (m Means) begin(stage string) {
	if m.Stage != nil {
		m.Stage(stage)
	}
}

// NewRunner fits what all of a job's units share. A simulation has no data set. The context
// is that of the runner's whole life: its end cuts short every fit, the baseline's too.
func NewRunner(life context.Context, spec *pb.Spec, set *dataset.Set, means Means) (*Runner, error) {
	if err := Check(spec); err != nil {
		return nil, err
	}
	if s := spec.GetSimulation(); s != nil {
		samples, err := study.New(s, spec.Numerics)
		return &Runner{life: life, spec: spec, work: simulationWork{samples}}, Invalid(err)
	}
	settings, err := option.Parse(spec.GetAnalysis())
	if err != nil {
		return nil, Invalid(err)
	}
	settings.AsOf(spec.Numerics)
	settings.Nuisance.Threads, settings.Nuisance.Stop = means.Threads, life.Done()
	if learning := settings.Nuisance.Learning; learning != nil {
		learning.Sharing = means.Sharing
		defer func() { learning.Sharing = nil }() // the checks of the baseline are one process's work
	}
	means.begin("Fitting the models")
	prepared, err := analysis.Prepare(settings, set)
	if err = cmp.Or(life.Err(), Invalid(err)); err != nil {
		return nil, err
	}
	whole := prepared
	for _, shorten := range []func(*analysis.Prepared) *analysis.Prepared{(*analysis.Prepared).Shortened, (*analysis.Prepared).WithoutStrata} {
		if head, body := prepared.Widths(); checkWidth(spec, head, body) != nil {
			prepared = shorten(prepared)
		}
	}
	head, body := prepared.Widths()
	_, scenarios := Size(spec)
	w := &analysisWork{prepared: prepared, shortened: prepared != whole, means: means, all: Range{0, int(scenarios)}, slices: map[Range]*analysis.Slice{}}
	return &Runner{life: life, spec: spec, work: w}, checkWidth(spec, head, body)
}

// Baseline runs the first step of the job, and times a few units.
func (r *Runner) Baseline(ctx context.Context) (*pb.Baseline, error) {
	b, err := r.work.baseline()
	units, scenarios := Size(r.spec)
	if err = cmp.Or(r.life.Err(), err); err == nil {
		trim(b, units > 0)
		_, err = Split(r.spec, b, 1) // one that is too large could not even be reported
	}
	if err != nil || units == 0 {
		return b, err
	}
	all := Range{0, int(scenarios)}
	run, err := r.take(all)
	if err != nil {
		return nil, err
	}
	start, count := time.Now(), 0
	for ; count < int(units) && (count == 0 || time.Since(start) < 20*time.Millisecond); count++ {
		if _, err := guarded(ctx, run, nil, count); errors.Is(err, errPanic) {
			return b, nil
		}
	}
	b.UnitSeconds = time.Since(start).Seconds() / float64(count)
	r.put(all, run)
	return b, cmp.Or(ctx.Err(), r.life.Err())
}

func (r *Runner) take(scenarios Range) (unitFunc, error) {
	r.mu.Lock()
	var found idleFunc
	if len(r.idle) > 0 {
		i := max(slices.IndexFunc(r.idle, func(f idleFunc) bool { return f.scenarios == scenarios }), 0)
		found = r.idle[i]
		r.idle = slices.Delete(r.idle, i, i+1)
	}
	r.mu.Unlock()
	if found.scenarios == scenarios {
		return found.run, nil
	}
	return r.work.newUnitFunc(scenarios)
}

func (r *Runner) put(scenarios Range, run unitFunc) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.idle = append(r.idle, idleFunc{scenarios, run})
}

var errPanic = errors.New("internal error")

// guarded runs a unit, and makes a panic its failure.
func guarded(ctx context.Context, run unitFunc, dst []float64, unit int) (values []float64, err error) {
	defer func() {
		if p := recover(); p != nil {
			values, err = dst, fmt.Errorf("%w: %v", errPanic, p)
		}
	}()
	if values, err = run(ctx, dst, unit); err == nil && !finite(values[len(dst):]) {
		return dst, analysis.ErrNotFinite
	}
	return values, err
}

// Run runs a shard, calling step, unless it is nil, after each unit.
func (r *Runner) Run(ctx context.Context, s Shard, step func()) (*pb.Batch, error) {
	run, err := r.take(s.Scenarios)
	batch := &pb.Batch{Shard: uint32(s.Index), Values: make([]float64, 0, s.Units.Len()*s.Columns.Len())}
	for unit := s.Units.Low; unit < s.Units.High && err == nil; unit++ {
		var failure error
		if batch.Values, failure = guarded(ctx, run, batch.Values, unit); failure != nil {
			batch.Failures = append(batch.Failures, &pb.Failure{Unit: uint32(unit), Reason: Clip(failure.Error(), MaxReason)})
		}
		if step != nil {
			step()
		}
		if err = cmp.Or(ctx.Err(), r.life.Err()); err == nil && errors.Is(failure, errPanic) {
			run, err = r.work.newUnitFunc(s.Scenarios) // its storage may be in any state
		}
	}
	if err = cmp.Or(r.life.Err(), err); err != nil {
		return nil, err
	}
	r.put(s.Scenarios, run)
	return batch, nil
}
