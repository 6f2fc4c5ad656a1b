package job

import (
	"cmp"
	"errors"
	"maps"
	"math/big"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/estimate"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// maxReasons bounds the reasons for failure that a summary or a tally counts.
const maxReasons = 8

// Tally counts a job's shards, each once. A unit fails if it does in any slice of the
// scenarios, and is complete when it has every slice.
type Tally struct {
	layout       *pb.Layout
	advice       message.Message
	done, failed big.Int // a bit for each shard, and for each unit
	shards       int
	reasons      []*pb.Count
	// Completed and Failed count the units of the ranges that have every slice.
	Completed, Failed int
}

// NewTally returns an empty tally.
func NewTally(spec *pb.Spec, l *pb.Layout) *Tally { return &Tally{layout: l, advice: Steadier(spec)} }

// Has reports whether a shard is done.
func (t *Tally) Has(shard int) bool { return t.done.Bit(shard) == 1 }

// Left returns the number of shards that are not.
func (t *Tally) Left() int { return Shards(t.layout) - t.shards }

// Add takes a batch, unless its shard is done.
func (t *Tally) Add(b *pb.Batch) error {
	if err := CheckBatch(t.layout, b); err != nil || t.Has(int(b.Shard)) {
		return err
	}
	return t.Count(Summarise(b))
}

// Count takes those of some shards that are not yet done, and leaves the tally as it was on an error.
func (t *Tally) Count(s *pb.Shards) error {
	if slices.ContainsFunc(s.GetDone(), func(shard uint32) bool { return int(shard) >= Shards(t.layout) }) || !slices.IsSorted(s.GetFailedUnits()) {
		return errors.New("a shard is out of range, or a failure out of order")
	}
	before := t.shards
	for _, index := range s.GetDone() {
		if t.Has(int(index)) {
			continue
		}
		units := ShardAt(t.layout, int(index)).Units
		first, _ := slices.BinarySearch(s.FailedUnits, uint32(units.Low))
		for ; first < len(s.FailedUnits) && int(s.FailedUnits[first]) < units.High; first++ {
			t.failed.SetBit(&t.failed, int(s.FailedUnits[first]), 1)
		}
		t.done.SetBit(&t.done, int(index), 1)
		t.shards++
		if count := slicesOf(t.layout); ones(&t.done, Range{int(index) / count * count, (int(index)/count + 1) * count}) == count {
			failed := ones(&t.failed, units)
			t.Completed, t.Failed = t.Completed+units.Len()-failed, t.Failed+failed
		}
	}
	if t.shards > before && len(s.Reasons) > 0 {
		counts := map[string]uint64{}
		for _, c := range slices.Concat(t.reasons, s.Reasons) {
			counts[c.Name] += c.Count
		}
		t.reasons = ranked(counts)[:min(len(counts), maxReasons)]
	}
	return nil
}

func ones(bits *big.Int, among Range) (count int) {
	for i := among.Low; i < among.High; i++ {
		count += int(bits.Bit(i))
	}
	return count
}

// Summary returns what [Tally.Count] needs to make a new tally like this one.
func (t *Tally) Summary() *pb.Shards {
	list := func(bits *big.Int) (set []uint32) {
		for i := range bits.BitLen() {
			if bits.Bit(i) == 1 {
				set = append(set, uint32(i))
			}
		}
		return set
	}
	return &pb.Shards{Done: list(&t.done), FailedUnits: list(&t.failed), Reasons: t.reasons}
}

// Summarise returns some batches without their values.
func Summarise(batches ...*pb.Batch) *pb.Shards {
	failed := failures(batches)
	s := &pb.Shards{FailedUnits: slices.Sorted(maps.Keys(failed)), Reasons: reasons(failed)}
	s.Reasons = s.Reasons[:min(len(s.Reasons), maxReasons)]
	for _, b := range batches {
		s.Done = append(s.Done, b.Shard)
	}
	return s
}

// failures returns each failed unit's first reason.
func failures(batches []*pb.Batch) map[uint32]string {
	reasons := map[uint32]string{}
	for _, b := range slices.Backward(batches) {
		for _, f := range b.GetFailures() {
			reasons[f.Unit] = f.Reason
		}
	}
	return reasons
}

func reasons(failed map[uint32]string) []*pb.Count {
	counts := map[string]uint64{}
	for _, reason := range failed {
		counts[reason]++
	}
	return ranked(counts)
}

// ranked puts the commonest first.
func ranked(counts map[string]uint64) (list []*pb.Count) {
	for _, reason := range slices.Sorted(maps.Keys(counts)) {
		list = append(list, &pb.Count{Name: reason, Count: counts[reason]})
	}
	slices.SortStableFunc(list, func(a, b *pb.Count) int { return cmp.Compare(b.Count, a.Count) })
	return list
}

// Err is not nil once so many units have failed that the job has.
func (t *Tally) Err() error {
	if !analysis.TooManyFailures(t.Failed, int(t.layout.Units)) {
		return nil
	}
	commonest := "none was given"
	if len(t.reasons) > 0 {
		commonest = t.reasons[0].Name
	}
	return message.Errorf("more than 20%% of the %d replicates failed, so no interval could be trusted. The commonest reason: %s. %s", t.layout.Units, commonest, t.advice)
}

// Steadier says how to steady the replicates of a job, by what it does not do already.
func Steadier(spec *pb.Spec) message.Message {
	a := spec.GetAnalysis()
	switch {
	case a == nil:
		return message.Text("Use larger samples, or simpler models")
	case a.GetResample() != string(bootstrap.Bayesian) && a.GetSamplingWeights() == "":
		return message.New("Use simpler models; or, with few rows, %s keeps every row in every replicate", message.Flag("resample", "bayesian"))
	case a.GetLink() != string(estimate.Identity):
		return message.Text("Use simpler models, or the identity link, which needs fewer events")
	}
	return message.Text("Use simpler models, or fewer covariates")
}
