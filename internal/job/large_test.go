package job_test

import (
	"math"
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/jobtest"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// leanRows are just enough for lean fits.
const leanRows = 50_001

// runLarge returns a job's baseline, and the values of all its replicates.
func runLarge(t *testing.T, set *dataset.Set, numerics uint32, threads int, flags string) (*pb.Baseline, []float64) {
	t.Helper()
	spec := &pb.Spec{Numerics: numerics, Kind: &pb.Spec_Analysis{Analysis: jobtest.Analysis(t, "--rho 0.5 --trait none --reps 4 "+flags)}}
	record, err := job.RunLocal(t.Context(), spec, set, threads, func(job.Progress) {})
	if err != nil {
		t.Fatal(err)
	}
	var values []float64
	for _, b := range record.Batches {
		values = append(values, b.Values...)
	}
	return record.Baseline, values
}

func TestALargeJobMovesOnlyByRoundingFromAnEarlierVersions(t *testing.T) {
	set := jobtest.Sample(t, "linear", leanRows, nil)
	then, earlier := runLarge(t, set, 5, 2, "--density location-scale")
	now, later := runLarge(t, set, job.Numerics, 2, "--density location-scale")
	earlier, later = slices.Concat(then.Estimates, earlier), slices.Concat(now.Estimates, later)
	worst := 0.0
	for i := range later {
		if e := then.StdErrors[i%len(then.StdErrors)]; e > 0 {
			worst = max(worst, math.Abs(later[i]-earlier[i])/e)
		}
	}
	if !(worst > 0 && worst < 0.01) {
		t.Errorf("a value moves by %v standard errors", worst)
	}
}

func TestALargeJobLearnsTheSameBitsOnAnyThreads(t *testing.T) {
	set := jobtest.Sample(t, "products", leanRows, nil)
	one, want := runLarge(t, set, job.Numerics, 1, "")
	three, got := runLarge(t, set, job.Numerics, 3, "")
	if !slices.EqualFunc(slices.Concat(three.Estimates, got), slices.Concat(one.Estimates, want), sameBits) {
		t.Error("three threads give other bits")
	}
	if !slices.ContainsFunc(one.Lessons, func(l *pb.Lesson) bool { return l.Form == "score" }) {
		t.Errorf("it learns %v", one.Lessons)
	}
}

func TestALargeJobHasTheSameBitsInAnyShards(t *testing.T) {
	set := jobtest.Sample(t, "linear", leanRows, nil)
	spec := &pb.Spec{Numerics: job.Numerics, Kind: &pb.Spec_Analysis{Analysis: jobtest.Analysis(t, "--rho 0,0.5 --density location-scale --reps 4")}}
	local := job.Local{Threads: 2, Report: func(job.Progress) {}}
	first, err := local.Finish(t.Context(), &pb.Record{Spec: spec}, set)
	if err != nil {
		t.Fatal(err)
	}
	inShards := func(units, scenarios uint32) []float64 {
		layout := proto.CloneOf(first.Layout)
		layout.ShardUnits, layout.ShardScenarios = units, scenarios
		record, err := local.Finish(t.Context(), &pb.Record{Spec: spec, Baseline: first.Baseline, Layout: layout}, set)
		if err != nil {
			t.Fatal(err)
		}
		values, err := job.Gather(record)
		if err != nil || len(record.Batches) != int(4/units*2/scenarios) {
			t.Fatalf("%d shards: %v", len(record.Batches), err)
		}
		return slices.Concat(values.Columns...)
	}
	if !slices.EqualFunc(inShards(1, 1), inShards(4, 2), sameBits) {
		t.Error("eight shards give other bits than one")
	}
}

func sameBits(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
