package job

import (
	"errors"
	"fmt"
	"math"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The times and counts are heuristic, and the sizes follow from the limit on a message.
const (
	// A shard should take from shortShard to longShard seconds: dispatch is then
	// cheap, and a lost shard costs little. Within that, a job should have
	// shardsPerThread, so that it spreads over the workers and has a short tail.
	shortShard      = 0.1
	longShard       = 2.0
	shardsPerThread = 16
	// costlySlice is the most costly scenarios that share a nuisance fit.
	costlySlice = 5
	// MaxMessage keeps a batch, and maxBaseline a baseline, within a message.
	MaxMessage  = 500 << 10
	maxBaseline = 900 << 10
	// MaxReason bounds the text of a failure, in bytes.
	MaxReason = 300
)

var errLargeBaseline = limitf("the full-sample result is over the limit of %d KiB; ask for fewer values of rho, fewer terms or a smaller surface", maxBaseline>>10)

// leastBaseline returns the bytes of a baseline that are certain: each value with its error and its acceleration, and the names of a surface's.
func leastBaseline(shape analysis.Shape) int { return 20*shape.LeastWidth + 32*shape.SurfaceWidth }

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// trim leaves out of a baseline what replicates will give, and what it can spare if it is too large.
func trim(b *pb.Baseline, replicated bool) {
	const room = maxBaseline - 64 // for the time of a unit
	if proto.Size(b) > room {
		b.TraitCovariances = nil
	}
	if replicated || proto.Size(b) > room {
		b.Covariances = nil
	}
	if proto.Size(b) > room {
		b.Diagonal = nil
	}
}

// Split checks a baseline against its spec, and divides the job into shards
// for the threads at hand. No result depends on the division.
func Split(spec *pb.Spec, b *pb.Baseline, threads int) (*pb.Layout, error) {
	if err := checkWidth(spec, len(b.Head), len(b.Body)); err != nil {
		return nil, err
	}
	u, s := Size(spec)
	units, scenarios := int(u), int(s)
	switch width := len(b.Head) + scenarios*len(b.Body); {
	case width == 0 || len(b.Estimates) != width || len(b.StdErrors) != width:
		return nil, errors.New("the baseline's estimates do not match its parameters")
	case !(b.UnitSeconds >= 0) || math.IsInf(b.UnitSeconds, 0):
		return nil, errors.New("the baseline's time for a unit is not a duration")
	case proto.Size(b) > maxBaseline:
		return nil, errLargeBaseline
	}
	slice, wanted := scenarios, shardsPerThread*max(threads, 2)
	if b.CostlyScenarios {
		slices := max(ceilDiv(scenarios, costlySlice), int(min(b.UnitSeconds/longShard, s)), wanted/max(units, 1))
		slice = ceilDiv(scenarios, min(slices, scenarios))
	}
	seconds := max(b.UnitSeconds*float64(slice)/s, 1e-6)
	size := min(max(u*float64(ceilDiv(scenarios, slice))/float64(wanted), shortShard/seconds), longShard/seconds)
	l := &pb.Layout{
		Units: uint32(units), Scenarios: uint32(scenarios), HeadWidth: uint32(len(b.Head)), BodyWidth: uint32(len(b.Body)), ShardScenarios: uint32(slice),
	}
	l.ShardUnits = uint32(max(1, min(size, float64(mostUnits(l)))))
	return l, nil
}

// mostUnits returns as many as a shard can have, for its batch to fit a message. A failed unit has a reason in place of its values.
func mostUnits(l *pb.Layout) uint32 {
	return max(1, (MaxMessage-64)/max(8*(l.HeadWidth+l.ShardScenarios*l.BodyWidth), MaxReason+16))
}

// Range is the whole numbers from Low up to High.
type Range struct{ Low, High int }

// Len returns how many there are.
func (r Range) Len() int { return r.High - r.Low }

// Shard is a range of units for a slice of the scenarios.
type Shard struct {
	Index            int
	Units, Scenarios Range
	// Columns are the places in the vector that it fills.
	Columns Range
}

func slicesOf(l *pb.Layout) int { return ceilDiv(int(l.Scenarios), int(l.ShardScenarios)) }

// Shards returns the number of shards.
func Shards(l *pb.Layout) int { return ceilDiv(int(l.Units), int(l.ShardUnits)) * slicesOf(l) }

// Width returns the length of the vector.
func Width(l *pb.Layout) int { return int(l.HeadWidth) + int(l.Scenarios)*int(l.BodyWidth) }

// ShardAt returns a shard by its index.
func ShardAt(l *pb.Layout, index int) Shard {
	part := func(i int, size, total uint32) Range { return Range{i * int(size), min((i+1)*int(size), int(total))} }
	s := Shard{
		Index: index, Units: part(index/slicesOf(l), l.ShardUnits, l.Units), Scenarios: part(index%slicesOf(l), l.ShardScenarios, l.Scenarios),
	}
	s.Columns.High = int(l.HeadWidth) + s.Scenarios.High*int(l.BodyWidth)
	if s.Scenarios.Low > 0 {
		s.Columns.Low = int(l.HeadWidth) + s.Scenarios.Low*int(l.BodyWidth)
	}
	return s
}

// CheckBatch makes sure that a batch is what its shard calls for.
func CheckBatch(l *pb.Layout, b *pb.Batch) error {
	if int(b.Shard) >= Shards(l) {
		return fmt.Errorf("there is no shard %d", b.Shard)
	}
	s := ShardAt(l, int(b.Shard))
	next := s.Units.Low
	for _, f := range b.Failures {
		if int(f.Unit) < next || int(f.Unit) >= s.Units.High || f.Reason == "" || len(f.Reason) > MaxReason {
			return fmt.Errorf("shard %d has a failure that is out of order, out of range or without a fit reason", b.Shard)
		}
		next = int(f.Unit) + 1
	}
	if want := (s.Units.Len() - len(b.Failures)) * s.Columns.Len(); len(b.Values) != want {
		return fmt.Errorf("shard %d has %d values, not %d", b.Shard, len(b.Values), want)
	}
	if !finite(b.Values) {
		return fmt.Errorf("shard %d has a value that is not a finite number", b.Shard)
	}
	return nil
}

func finite(values []float64) bool {
	for _, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return false
		}
	}
	return true
}

// Clip shortens text to at most size bytes of valid UTF-8.
func Clip(text string, size int) string {
	return wire.Clip(message.Text(text), size).String()
}
