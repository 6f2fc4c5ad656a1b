package scheduler

import (
	"maps"
	"slices"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Workers lists the workers by id.
func (s *Scheduler) Workers() []*pb.WorkerStatus {
	s.mu.Lock()
	defer s.mu.Unlock()
	var list []*pb.WorkerStatus
	for _, id := range slices.Sorted(maps.Keys(s.workers)) {
		status := &pb.WorkerStatus{Info: s.workers[id].info, Leases: s.leases(s.workers[id])}
		status.Jobs, status.HeldBytes = s.heldBytes(s.workers[id])
		list = append(list, status)
	}
	return list
}

func (s *Scheduler) leases(w *worker) (total uint32) {
	for _, count := range s.running[w.info.Id] {
		total += uint32(count)
	}
	return total
}

// maxNamed bounds the workers that are remembered as having run a job.
const maxNamed = 8

// Helped names the first workers that had tasks of the job of a number.
func (s *Scheduler) Helped(number uint64) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if q := s.queues[number]; q != nil {
		return slices.Clone(q.helped)
	}
	return nil
}

// Running lists the workers that have a lease on the job of a number.
func (s *Scheduler) Running(number uint64) (workers []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id, running := range s.running {
		if running[s.queues[number]] > 0 {
			workers = append(workers, id)
		}
	}
	return workers
}

// Fitting reports whether a worker has the baseline of the job of a number.
func (s *Scheduler) Fitting(number uint64) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	q := s.queues[number]
	return q != nil && len(q.leases[ledger.BaselineShard]) > 0
}
