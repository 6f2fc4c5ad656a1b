package ledger

import (
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// BaselineShard stands for a job's baseline where a shard's index would.
const BaselineShard = -1

// Job is a job at one moment. Its message must not be changed.
type Job struct {
	*pb.StoredJob
	// Completed and Failed count its units.
	Completed, Failed int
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

// Bytes returns the memory that a job holds, or will once it has all its batches.
func Bytes(j *pb.StoredJob) int64 {
	size := int64(proto.Size(j))
	if l := j.Start.GetLayout(); l != nil {
		size += 8 * int64(l.Units) * int64(job.Width(l))
	}
	return size
}

// Bytes returns that of all the jobs.
func (l *Ledger) Bytes() (total int64) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	for _, e := range l.all {
		total += e.bytes
	}
	return total
}

func (e *entry) view() Job {
	if e.tally == nil {
		return Job{e.stored, int(e.stored.Completed), int(e.stored.Failed)}
	}
	return Job{e.stored, e.tally.Completed, e.tally.Failed}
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
		return shard == BaselineShard
	default:
		return shard >= 0 && shard < job.Shards(e.stored.Start.Layout) && !e.tally.Has(shard)
	}
}

// Record returns a job, and its record if it is done.
func (l *Ledger) Record(id string) (Job, *pb.Record, error) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	e := l.byID[id]
	if e == nil {
		return Job{}, nil, ErrNoJob
	}
	j := e.view()
	if j.State() != pb.JobState_JOB_STATE_DONE {
		return j, nil, nil
	}
	return j, &pb.Record{
		Format: job.RecordFormat, Spec: j.Submission.Spec, Data: j.Submission.Data,
		Baseline: j.Start.Baseline, Layout: j.Start.Layout, Batches: e.tally.Batches(),
	}, nil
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
