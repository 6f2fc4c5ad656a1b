package job

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/job/study"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func analysisSpec(reps uint32, rho ...float64) *pb.Spec {
	a := option.Defaults()
	a.Reps, a.Rho = reps, rho
	option.Settle(a)
	return &pb.Spec{Kind: &pb.Spec_Analysis{Analysis: a}}
}

// runAll runs every shard, last first.
func runAll(t *testing.T, r *Runner, b *pb.Baseline, l *pb.Layout) (*Values, error) {
	t.Helper()
	record := &pb.Record{Spec: r.spec, Baseline: b, Layout: l}
	for index := Shards(l) - 1; index >= 0; index-- {
		batch, err := r.Run(t.Context(), ShardAt(l, index), nil)
		if err != nil {
			t.Fatal(err)
		}
		record.Batches = append(record.Batches, batch)
	}
	return Gather(record)
}

func TestNoValueDependsOnTheShards(t *testing.T) {
	spec := analysisSpec(7, 0, 0.3, 0.6)
	spec.GetAnalysis().Weight, spec.GetAnalysis().Surface = "s1 > s0", 2
	regime, _ := study.Find("1", 0)
	r, err := NewRunner(t.Context(), spec, &dataset.Set{Data: regime.Generate(120, 0, study.Source(1, 0)), Redundant: make([]bool, 2)}, Means{Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	b, err := r.Baseline(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	l, err := Split(spec, b, 2)
	if err != nil || l.ShardScenarios == 3 {
		t.Fatalf("costly scenarios were not divided: %v, %v", l, err)
	}
	want, _ := runAll(t, r, b, l)
	for _, size := range [][2]uint32{{7, 3}, {3, 2}, {1, 1}} {
		l.ShardUnits, l.ShardScenarios = size[0], size[1]
		if got, err := runAll(t, r, b, l); err != nil || len(got.Units) != 7 || !reflect.DeepEqual(got, want) {
			t.Errorf("shards of %v give other values (%v)", size, err)
		}
	}
}

// scripted gives each unit's number for each scenario, unless its function objects.
type scripted func(unit, scenario int) error

func (scripted) baseline() (*pb.Baseline, error) {
	return &pb.Baseline{Body: make([]*pb.Parameter, 1), Estimates: make([]float64, 2), StdErrors: make([]float64, 2)}, nil
}

func (s scripted) newUnitFunc(scenarios Range) (unitFunc, error) {
	return func(_ context.Context, dst []float64, unit int) ([]float64, error) {
		values := dst
		for scenario := scenarios.Low; scenario < scenarios.High; scenario++ {
			if err := s(unit, scenario); errors.Is(err, analysis.ErrNotFinite) {
				values = append(values, math.Inf(1))
			} else if err != nil {
				return dst, err
			} else {
				values = append(values, float64(unit))
			}
		}
		return values, nil
	}, nil
}

func runScript(t *testing.T, script scripted, shardScenarios uint32) (*Values, error) {
	t.Helper()
	b, _ := script.baseline()
	return runAll(t, &Runner{life: t.Context(), spec: analysisSpec(20, 0, 0.5), work: script}, b,
		&pb.Layout{Units: 20, Scenarios: 2, BodyWidth: 1, ShardUnits: 6, ShardScenarios: shardScenarios})
}

func TestFailuresAreCountedWithTheirReasons(t *testing.T) {
	for _, shardScenarios := range []uint32{1, 2} {
		got, err := runScript(t, func(unit, scenario int) error {
			switch {
			case unit == 3:
				panic("boom")
			case unit == 5:
				return analysis.ErrNotFinite
			case (unit == 8 && scenario == 1) || unit == 19:
				return errors.New("singular")
			}
			return nil
		}, shardScenarios)
		if err != nil || len(got.Units) != 16 || slices.Contains(got.Units, 8) || !slices.Equal(got.Columns[0], got.Columns[1]) || got.Columns[0][3] != 4 {
			t.Fatalf("got %v, %v", got, err)
		}
		if r := got.Reasons; len(r) != 3 || r[0].Name != "singular" || r[0].Count != 2 || r[2].Name != "internal error: boom" {
			t.Errorf("reasons %v", r)
		}
	}
	_, err := runScript(t, func(unit, _ int) error { return map[bool]error{true: errors.New("singular")}[unit%4 == 0] }, 2)
	if err == nil || !strings.Contains(err.Error(), "singular") {
		t.Errorf("a quarter failed, and the job gave %v", err)
	}
}

func TestRunStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	r, steps := &Runner{life: t.Context(), work: scripted(func(int, int) error { return nil })}, 0
	if _, err := r.Run(ctx, Shard{Units: Range{0, 100}, Scenarios: Range{0, 1}}, func() { steps++; cancel() }); !errors.Is(err, context.Canceled) || steps != 1 {
		t.Errorf("%d steps, and %v", steps, err)
	}
}

func TestCheckBatch(t *testing.T) {
	l := &pb.Layout{Units: 4, Scenarios: 1, BodyWidth: 1, ShardUnits: 2, ShardScenarios: 1}
	if err := CheckBatch(l, &pb.Batch{Shard: 1, Values: []float64{1}, Failures: []*pb.Failure{{Unit: 3, Reason: "x"}}}); err != nil {
		t.Error(err)
	}
	for name, b := range map[string]*pb.Batch{
		"index":     {Shard: math.MaxUint32, Values: []float64{1, 2}},
		"length":    {Values: []float64{1, 2, 3}},
		"NaN":       {Values: []float64{1, math.NaN()}},
		"unit":      {Values: []float64{1}, Failures: []*pb.Failure{{Unit: 2, Reason: "x"}}},
		"twice":     {Failures: []*pb.Failure{{Reason: "x"}, {Reason: "x"}}},
		"no reason": {Values: []float64{1}, Failures: []*pb.Failure{{}}},
	} {
		if CheckBatch(l, b) == nil {
			t.Errorf("a batch with a wrong %s passed", name)
		}
	}
}

func TestShardsAreShortAndFitTheLog(t *testing.T) {
	for _, seconds := range []float64{0, 1e-4, 0.004, 0.3, 60} {
		for _, reps := range []uint32{1, 2000, 100_000} {
			b := &pb.Baseline{Body: make([]*pb.Parameter, 33), Estimates: make([]float64, 330), StdErrors: make([]float64, 330), UnitSeconds: seconds}
			l, err := Split(analysisSpec(reps, make([]float64, 10)...), b, 2)
			if err != nil || l.ShardScenarios != 10 || float64(l.ShardUnits)*seconds > max(longShard, seconds) || l.ShardUnits*330*8 > MaxMessage {
				t.Errorf("%v s × %d: %v, %v", seconds, reps, l, err)
			}
		}
	}
}
