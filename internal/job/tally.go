package job

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/strataboot/strataboot/internal/job/analysis"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/estimate"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Tally gathers a job's batches, each once. A unit fails if it does in any
// slice of the scenarios, and is complete when it has every slice.
type Tally struct {
	layout  *pb.Layout
	batches []*pb.Batch
	advice  string
	// Completed and Failed count the units of the ranges that have every slice.
	Completed, Failed int
}

// NewTally returns an empty tally.
func NewTally(spec *pb.Spec, l *pb.Layout) *Tally {
	return &Tally{layout: l, batches: make([]*pb.Batch, Shards(l)), advice: Steadier(spec)}
}

// Has reports whether a shard is done.
func (t *Tally) Has(shard int) bool { return t.batches[shard] != nil }

// Batches returns a batch, or nil, for each shard.
func (t *Tally) Batches() []*pb.Batch { return slices.Clone(t.batches) }

// Done reports whether every shard is.
func (t *Tally) Done() bool { return t.Completed+t.Failed == int(t.layout.Units) }

// Add takes a batch, unless its shard has one already.
func (t *Tally) Add(b *pb.Batch) error {
	if err := CheckBatch(t.layout, b); err != nil || t.Has(int(b.Shard)) {
		return err
	}
	t.batches[b.Shard] = b
	count := slicesOf(t.layout)
	if group := t.batches[int(b.Shard)/count*count:][:count]; !slices.Contains(group, nil) {
		failed := len(failures(group))
		t.Failed += failed
		t.Completed += ShardAt(t.layout, int(b.Shard)).Units.Len() - failed
	}
	return nil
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

// Reasons counts the failed units by reason, commonest first.
func (t *Tally) Reasons() []*pb.Count {
	counts := map[string]uint64{}
	for _, reason := range failures(t.batches) {
		counts[reason]++
	}
	var list []*pb.Count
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
	return fmt.Errorf("more than 20%% of the %d replicates failed, so no interval could be trusted. The commonest reason: %s. %s",
		t.layout.Units, t.Reasons()[0].Name, t.advice)
}

// Steadier says how to steady the replicates of a job, by what it does not do already.
func Steadier(spec *pb.Spec) string {
	a := spec.GetAnalysis()
	switch {
	case a == nil:
		return "Use larger samples, or simpler models"
	case a.GetResample() != string(bootstrap.Bayesian) && a.GetSamplingWeights() == "":
		return "Use simpler models; or, with few rows, --resample bayesian keeps every row in every replicate"
	case a.GetLink() != string(estimate.Identity):
		return "Use simpler models, or the identity link, which needs fewer events"
	}
	return "Use simpler models, or fewer covariates"
}

// Values are a finished job's units that did not fail, in order.
type Values struct {
	Units []int
	// Columns has, for each place in the vector, a value for each of Units.
	Columns [][]float64
	Reasons []*pb.Count
}

// Gather checks a record and returns its values.
func Gather(r *pb.Record) (*Values, error) {
	if r.Format > RecordFormat {
		return nil, fmt.Errorf("the record has format %d, and this program reads up to %d; upgrade it", r.Format, RecordFormat)
	}
	l, b := r.GetLayout(), r.GetBaseline()
	units, scenarios := Size(r.GetSpec())
	if l.GetShardUnits() == 0 || l.GetShardScenarios() == 0 || units != float64(l.Units) || scenarios != float64(l.Scenarios) ||
		len(b.GetHead()) != int(l.HeadWidth) || len(b.GetBody()) != int(l.BodyWidth) ||
		len(b.GetEstimates()) != Width(l) || len(b.GetStdErrors()) != Width(l) || Shards(l) != len(r.Batches) {
		return nil, errors.New("the record is damaged or incomplete: its parts do not agree")
	}
	t := NewTally(r.Spec, l)
	for _, batch := range r.Batches {
		if err := t.Add(batch); err != nil {
			return nil, fmt.Errorf("the record is damaged: %w", err)
		}
	}
	if !t.Done() {
		return nil, errors.New("the record is incomplete")
	}
	failed := failures(t.batches)
	v := &Values{Columns: make([][]float64, Width(l)), Reasons: t.Reasons()}
	for k := range v.Columns {
		v.Columns[k] = make([]float64, 0, t.Completed)
	}
	for index, batch := range t.batches {
		s, values, own := ShardAt(l, index), batch.Values, batch.Failures
		for unit := s.Units.Low; unit < s.Units.High; unit++ {
			if len(own) > 0 && int(own[0].Unit) == unit {
				own = own[1:]
				continue
			}
			if failed[uint32(unit)] == "" {
				for k, value := range values[:s.Columns.Len()] {
					v.Columns[s.Columns.Low+k] = append(v.Columns[s.Columns.Low+k], value)
				}
				if s.Scenarios.Low == 0 {
					v.Units = append(v.Units, unit)
				}
			}
			values = values[s.Columns.Len():]
		}
	}
	return v, t.Err()
}
