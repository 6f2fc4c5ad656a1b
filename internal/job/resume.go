package job

import (
	"errors"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/message"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// WithReps returns the spec of a job that is resumed with so many replicates; 0 leaves it as it was.
// It cannot have fewer than it once finished with.
func WithReps(spec *pb.Spec, reps, finished uint32) (*pb.Spec, error) {
	a := spec.GetAnalysis()
	switch {
	case reps == 0:
		return spec, nil
	case a == nil:
		return nil, Invalid(message.Errorf("a simulation can be finished but not extended, so leave out %s", message.Flag("reps")))
	case reps < finished:
		return nil, Invalid(message.Errorf("the job has %d replicates already; %s is the number to have in all, not the number to add", finished, message.Flag("reps")))
	}
	spec = proto.CloneOf(spec)
	if reps != a.Reps {
		Amend(spec, "reps")
	}
	spec.GetAnalysis().Reps = reps
	return spec, Check(spec)
}

// Amend notes that a flag no longer has the value of the call that a spec records.
func Amend(spec *pb.Spec, flag string) {
	if o := spec.GetOrigin(); o.GetCall() != "" && !slices.Contains(o.Amended, flag) {
		o.Amended = append(o.Amended, flag)
	}
}

// CarryLayout returns a record's layout for a spec that differs from its own at most in the number of replicates.
// Each whole shard keeps its index. It returns nil if the job must start from nothing.
func CarryLayout(r *pb.Record, to *pb.Spec) (*pb.Layout, error) {
	units, _ := Size(to)
	before := float64(r.Layout.GetUnits())
	// The baseline has other contents without replicates for an error, and may have more with fewer replicates.
	otherBaseline := min(units, before) < 2 || (units < before && r.Baseline.GetShortened())
	if r.Layout == nil || (units != before && (otherBaseline || corrected(r.Spec))) {
		return nil, nil
	}
	l := proto.CloneOf(r.Layout)
	l.Units = uint32(units)
	return l, checkWidth(to, int(l.HeadWidth), int(l.BodyWidth))
}

// corrected reports whether a released version may have given a job other values than this code does, so that the two
// must not be mixed. "Upgrading" in docs/cluster.md has both cases.
func corrected(spec *pb.Spec) bool {
	a := spec.GetAnalysis()
	spline := strings.Contains(a.GetModel()+a.GetModel1()+a.GetModel0()+a.GetModelTau(), "ns")
	marks := a.GetMissing() == "weight" && a.TreatmentModel+a.OutcomeModel+a.DensityModel != ""
	return (spec.Numerics == 1 && spline) || (spec.Numerics <= 2 && marks)
}

// Carry returns what holds of a record, whole or not, for such a spec. A replicate depends only on its index, so
// that is every batch but those of a last range that changes its length.
func Carry(earlier *pb.Record, spec *pb.Spec) (*pb.Record, error) {
	r := &pb.Record{Spec: spec, Data: earlier.Data}
	if earlier.Baseline == nil {
		return r, nil
	}
	err := CheckStart(earlier.Spec, earlier.Baseline, earlier.Layout)
	if err == nil {
		r.Layout, err = CarryLayout(earlier, spec)
	}
	if err != nil || r.Layout == nil {
		return r, err
	}
	r.Baseline = earlier.Baseline
	r.Batches = slices.DeleteFunc(slices.Clone(earlier.Batches), func(b *pb.Batch) bool { return CheckBatch(r.Layout, b) != nil })
	return r, nil
}

// CheckStart makes sure that a baseline and a layout from elsewhere are those of a spec.
func CheckStart(spec *pb.Spec, b *pb.Baseline, l *pb.Layout) error {
	if b == nil {
		return errors.New("the job has no baseline")
	}
	own, err := Split(spec, b, 1)
	if err != nil {
		return err
	}
	own.ShardUnits, own.ShardScenarios = l.GetShardUnits(), l.GetShardScenarios()
	if !proto.Equal(own, l) || l.ShardUnits == 0 || l.ShardScenarios == 0 || l.ShardScenarios > l.Scenarios || l.ShardUnits > mostUnits(l) {
		return errors.New("the job's layout does not agree with its baseline")
	}
	return nil
}

// Kept counts the shards that a record has. It returns nil if that has no layout yet.
func Kept(r *pb.Record) *Tally {
	if r.GetLayout().GetShardUnits() == 0 || r.Layout.ShardScenarios == 0 {
		return nil
	}
	t := NewTally(r.Spec, r.Layout)
	for _, b := range r.Batches {
		_ = t.Add(b) // one that does not fit is not counted
	}
	return t
}

// Extends reports whether a job asks for every unit of an earlier one, from the same data.
func Extends(r, earlier *pb.Record) bool {
	units, _ := Size(r.Spec)
	before, _ := Size(earlier.Spec)
	return units >= before && r.Data.GetSha256() == earlier.Data.GetSha256() && proto.Equal(unitSpec(r.Spec), unitSpec(earlier.Spec))
}

// unitSpec leaves out of a spec what no unit's values depend on.
func unitSpec(spec *pb.Spec) *pb.Spec {
	spec = proto.CloneOf(spec)
	spec.Origin = nil
	if a := spec.GetAnalysis(); a != nil {
		a.Data, a.Reps, a.Level, a.Interval, a.Label = "", 0, 0, "", nil
	}
	return spec
}
