package ledger

import (
	"slices"
	"time"

	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// BaselineShard stands for a job's baseline where a shard's index would. The indices below
// it stand for help with its learning.
const BaselineShard = -1

// Job is a job at one moment. Its message must not be changed.
type Job struct {
	*pb.StoredJob
	// Completed and Failed count its units.
	Completed, Failed int
	// Left counts the shards that a running job lacks.
	Left int
	// InLog says that its baseline or some batches came through the log, and are in memory.
	InLog bool
	Size  Size
}

// State returns where the job stands.
func (j Job) State() pb.JobState {
	switch {
	case j.Ending != nil:
		return j.Ending.State
	case j.Start != nil:
		return pb.JobState_JOB_STATE_RUNNING
	}
	return pb.JobState_JOB_STATE_QUEUED
}

// Units returns the number of units that the job asked for.
func (j Job) Units() int {
	units, _ := job.Size(j.Submission.GetSpec())
	return int(units)
}

// Finished returns the units that it had when it was last done, or 0 if it never was.
func (j Job) Finished() uint32 {
	if j.State() == pb.JobState_JOB_STATE_DONE {
		return uint32(j.Units())
	}
	return j.FinishedUnits
}

// Files returns the segments of its baseline and its batches.
func (j Job) Files() []*pb.DataSet {
	if baseline := j.Start.GetSegment(); baseline != nil {
		return append([]*pb.DataSet{baseline}, j.Segments...)
	}
	return j.Segments
}

func (e *entry) view() Job {
	j := Job{StoredJob: e.stored, Completed: int(e.stored.Completed), Failed: int(e.stored.Failed), Size: e.size}
	j.InLog = len(e.batches) > 0 || (j.Start != nil && j.Start.Segment == nil)
	if e.tally != nil {
		j.Completed, j.Failed, j.Left = e.tally.Completed, e.tally.Failed, e.tally.Left()
	}
	return j
}

func views(entries []*entry) []Job {
	jobs := make([]Job, len(entries))
	for i, e := range entries {
		jobs[i] = e.view()
	}
	return jobs
}

// Job returns a job, or [ErrNoJob].
func (l *Ledger) Job(id string) (Job, error) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	if e := l.byID[id]; e != nil {
		return e.view(), nil
	}
	return Job{}, ErrNoJob
}

// All returns every job, oldest first.
func (l *Ledger) All() []Job {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return views(l.all)
}

// Active returns the jobs that have not ended, oldest first.
func (l *Ledger) Active() []Job {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return views(l.active)
}

// Needs reports whether a job awaits a shard, or its baseline.
func (l *Ledger) Needs(id string, shard int) bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	switch e := l.byID[id]; {
	case e == nil || e.stored.Ending != nil:
		return false
	case e.tally == nil:
		return shard <= BaselineShard
	default:
		return shard >= 0 && shard < job.Shards(e.stored.Start.Layout) && !e.tally.Has(shard)
	}
}

// Batches returns a job, and those of its batches that are in no segment.
func (l *Ledger) Batches(id string) (Job, []*pb.Batch, error) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	if e := l.byID[id]; e != nil {
		return e.view(), slices.Clone(e.batches), nil
	}
	return Job{}, nil, ErrNoJob
}

// Format returns the format that the cluster writes.
func (l *Ledger) Format() uint32 {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return max(l.header.Format, 1)
}

// Uptime returns how long the cluster had run at the last command that said.
func (l *Ledger) Uptime() time.Duration {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.header.Uptime.AsDuration()
}

// Cluster returns the cluster's id, or "" before it has one.
func (l *Ledger) Cluster() string {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.header.Cluster
}

// Index returns the place in the log of the last command applied.
func (l *Ledger) Index() uint64 {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.header.Index
}

// Address returns where a coordinator serves clients, or "".
func (l *Ledger) Address(node string) string {
	l.mu.RLock()
	defer l.mu.RUnlock()
	if i := slices.IndexFunc(l.header.Addresses, func(a *pb.Address) bool { return a.Node == node }); i >= 0 {
		return l.header.Addresses[i].Addr
	}
	return ""
}

// Revoked reports whether a certificate of a user, made at some time, is refused.
func (l *Ledger) Revoked(user string, issued time.Time) bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return slices.ContainsFunc(l.header.Revocations, func(r *pb.Revocation) bool { return r.User == user && !issued.After(r.Before.AsTime()) })
}
