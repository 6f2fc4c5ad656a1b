package scheduler

import (
	"fmt"
	"math"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/spelling"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// measured takes what a worker reports of a job, which may have ended and so be nil.
func (q *queue) measured(w *pb.WorkerInfo, u *pb.Usage) {
	if q == nil || u == nil || !(u.CoreSeconds >= 0) || math.IsInf(u.CoreSeconds, 0) {
		return
	}
	total := &pb.Usage{PeakBytes: q.usage.GetPeakBytes(), Threads: q.usage.GetThreads(), CoreSeconds: q.usage.GetCoreSeconds() + u.CoreSeconds}
	total.FirstFit = q.usage.GetFirstFit() || u.FirstFit
	if u.PeakBytes > total.PeakBytes {
		total.PeakBytes, total.Threads = u.PeakBytes, w.Threads
	}
	q.usage, q.cost = total, q.reckoned.Corrected(total)
}

// Measured takes what a worker reports of the job of a number.
func (s *Scheduler) Measured(w *pb.WorkerInfo, number uint64, u *pb.Usage) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.queues[number] == nil { // as just after an election
		s.refresh()
	}
	s.queues[number].measured(w, u)
}

// Usage returns all that the unfinished job of a number has used, or nil.
func (s *Scheduler) Usage(number uint64) *pb.Usage {
	s.mu.Lock()
	defer s.mu.Unlock()
	if q := s.queues[number]; q != nil {
		return q.usage
	}
	return nil
}

// Cost returns what a job is reckoned to take, as corrected by what workers have measured.
func (s *Scheduler) Cost(j ledger.Job) job.Cost {
	return job.Reckon(j.Submission).Corrected(s.Usage(j.Number))
}

// GiveBack takes back a job from a worker whose memory was running out. If that had other jobs, this one is from now on
// run alone. Otherwise it goes only to larger workers. No attempt is counted.
func (s *Scheduler) GiveBack(w *pb.WorkerInfo, t *pb.Task, alone bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refresh()
	q := s.queues[t.Number]
	if q == nil {
		return
	}
	q.solitary = true
	if alone {
		q.tooSmall = max(q.tooSmall, w.MemoryBytes)
	}
	s.release(q, int(t.Shard), func(l lease) bool { return l.worker == w.Id })
}

// mayHold reports whether so much memory is clearly more than any that was too little for a job.
func (q *queue) mayHold(memory uint64) bool { return float64(memory) > 1.1*float64(q.tooSmall) }

// outgrown reports whether a job was too large for a worker, and no larger one is there or may be about to return.
func (s *Scheduler) outgrown(q *queue) bool {
	if q.tooSmall == 0 || len(q.leases) > 0 || s.roomiest(q) != nil || s.now().Sub(s.began) <= s.life {
		return false
	}
	return !q.mayHold(q.fittedMemory) || s.now().Sub(q.fitted) > returnTime
}

func (q *queue) shortage() string {
	return fmt.Sprintf("the job needs more memory than a worker with %s could give it (it is reckoned to need %s)",
		spelling.Bytes(q.tooSmall), spelling.Bytes(q.cost.Memory(int(max(q.usage.GetThreads(), 1)))))
}
