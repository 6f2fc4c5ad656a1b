package job

import (
	"errors"
	"fmt"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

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
	t, batches := NewTally(r.Spec, l), make([]*pb.Batch, len(r.Batches))
	for _, batch := range r.Batches {
		if err := t.Add(batch); err != nil {
			return nil, fmt.Errorf("the record is damaged: %w", err)
		}
		batches[batch.Shard] = batch
	}
	if t.Left() > 0 {
		return nil, errors.New("the record is incomplete")
	}
	failed := failures(batches)
	v := &Values{Columns: make([][]float64, Width(l)), Reasons: reasons(failed)}
	for k := range v.Columns {
		v.Columns[k] = make([]float64, 0, t.Completed)
	}
	for index, batch := range batches {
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
