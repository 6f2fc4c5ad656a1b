package scheduler

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Failure is a job that must fail, and why.
type Failure struct {
	Job    ledger.Job
	Reason string
}

// Lost counts the leases of a job that a worker did not renew.
type Lost struct {
	Job    ledger.Job
	Worker string
	Leases int
}

// Expire ends the leases that were not renewed. It returns those, and the jobs that have now lost
// a task with too many workers, or that no worker has the memory for.
func (s *Scheduler) Expire() (expired []Lost, failed []Failure) {
	s.mu.Lock()
	defer s.mu.Unlock()
	deadline := s.now().Add(-s.life)
	var silent []string
	for _, q := range s.refresh() {
		counts := map[string]int{}
		for shard := range q.leases {
			needed := s.jobs.Needs(q.job.Id, shard)
			s.release(q, shard, func(l lease) bool {
				if !needed || !l.renewed.Before(deadline) {
					return !needed
				}
				counts[l.worker]++
				// A worker that was heard from since merely never learnt of its lease.
				if w := s.workers[l.worker]; shard >= ledger.BaselineShard && (w == nil || w.lastSeen.Sub(l.renewed) < s.life/2) {
					lost := loss{worker: &pb.WorkerInfo{Id: l.worker}, at: l.renewed, silent: true}
					if w != nil {
						lost.worker = w.info
					}
					q.losses[shard], silent = append(q.losses[shard], lost), append(silent, l.worker)
				}
				return true
			})
		}
		for _, worker := range slices.Sorted(maps.Keys(counts)) {
			expired = append(expired, Lost{q.job, worker, counts[worker]})
		}
		if s.outgrown(q) {
			failed = append(failed, Failure{q.job, q.shortage() + ", and none has more. Start a worker with more memory and resume the job, or use simpler models"})
		} else if len(s.worst(q)) >= MaxAttempts {
			failed = append(failed, Failure{q.job, cmp.Or(s.deaths(q), fmt.Sprintf("workers failed %d times on the same part of this job", MaxAttempts))})
		}
		maps.DeleteFunc(q.resting, func(_ string, until time.Time) bool { return until.Before(s.now()) })
	}
	maps.DeleteFunc(s.workers, func(id string, w *worker) bool { return w.lastSeen.Before(deadline) || slices.Contains(silent, id) })
	return expired, failed
}
