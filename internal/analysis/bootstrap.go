package analysis

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/strataboot/strataboot/internal/parallel"
)

// MaxReplicates bounds those of an analysis.
const MaxReplicates = 1_000_000

// Replicates are those that did not fail, in order.
type Replicates struct {
	// Columns has, for each place in the vector, a value for each of them.
	Columns [][]float64
	Failed  int
	// Reason is the commonest for which one failed.
	Reason string
}

// Bootstrap runs so many replicates in this process, on some goroutines. No result depends on their number.
func (s *Slice) Bootstrap(ctx context.Context, count, threads int) (Replicates, error) {
	vectors, failures := make([][]float64, count), make([]error, count)
	var next atomic.Int64
	parallel.Each(threads, threads, func(int) {
		r := s.NewReplicator()
		for index := int(next.Add(1)) - 1; index < count && ctx.Err() == nil; index = int(next.Add(1)) - 1 {
			vectors[index], failures[index] = r.Run(make([]float64, 0, s.width()), index)
		}
	})
	if err := ctx.Err(); err != nil {
		return Replicates{}, err
	}
	r, reasons := Replicates{Columns: make([][]float64, s.width())}, map[string]int{}
	for index, vector := range vectors {
		for place, v := range vector {
			r.Columns[place] = append(r.Columns[place], v)
		}
		if err := failures[index]; err != nil {
			r.Failed++
			reasons[err.Error()]++
			if reasons[err.Error()] > reasons[r.Reason] {
				r.Reason = err.Error()
			}
		}
	}
	if TooManyFailures(r.Failed, count) {
		return r, fmt.Errorf("too many replicates failed: %s", r.Reason)
	}
	return r, nil
}

// width returns the length of the slice's part of the vector.
func (s *Slice) width() int {
	if s.low > 0 {
		return len(s.Scenarios()) * len(s.body)
	}
	return len(s.head) + len(s.Scenarios())*len(s.body)
}
