// Package ledger is the state machine that the coordinators replicate: the jobs,
// and their finished shards.
//
//	         start            last batch
//	QUEUED ────────▶ RUNNING ────────────▶ DONE
//	   │                │
//	   └───────┬────────┘
//	           ▼  end, or over 20% of the units failed
//	  FAILED or CANCELLED
//
// A job in any state can be deleted, and one that has ended can expire. Every
// command may be applied twice to no further effect, because a leader that loses
// its place cannot know whether its command went through. Applying reads no
// clock and depends on no map's order.
package ledger

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The ways in which a command is refused.
var (
	ErrNoJob   = errors.New("there is no such job")
	ErrKeyUsed = errors.New("the key was used for a different job")
	ErrInvalid = errors.New("invalid command")
)

// entry is a job. Its stored message is replaced and never changed, so that
// snapshots and readers can share it.
type entry struct {
	stored *pb.StoredJob
	tally  *job.Tally // while it runs, and once it is done
	bytes  int64
}

// Ledger is safe for concurrent use.
type Ledger struct {
	mu     sync.RWMutex
	header *pb.SnapshotHeader
	byID   map[string]*entry
	// all and active are in order of submission.
	all, active []*entry
}

// New returns an empty ledger.
func New() *Ledger { return &Ledger{header: new(pb.SnapshotHeader), byID: map[string]*entry{}} }

// Apply carries out an encoded [pb.Command]. It panics at one that it does not
// know, for going on would leave this node with a state of its own.
func (l *Ledger) Apply(index uint64, data []byte) error {
	c := new(pb.Command)
	if err := proto.Unmarshal(data, c); err != nil || c.Change == nil {
		panic(fmt.Sprintf("entry %d of the raft log is damaged, or is from a newer version; upgrade this node or replace its data directory", index))
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.header.Index = index
	switch change := c.Change.(type) {
	case *pb.Command_Submit:
		return l.submit(c, change.Submit)
	case *pb.Command_Expire:
		l.remove(func(e *entry) bool {
			return e.stored.Ended != nil && e.stored.Ended.AsTime().Before(change.Expire.AsTime())
		})
	case *pb.Command_Found:
		if l.header.Cluster == "" {
			l.header.Cluster = change.Found
		}
	case *pb.Command_Address:
		l.header.Addresses = slices.DeleteFunc(l.header.Addresses, func(a *pb.Address) bool { return a.Node == change.Address.Node })
		if change.Address.Addr != "" {
			l.header.Addresses = append(l.header.Addresses, change.Address)
		}
	default:
		return l.change(c)
	}
	return nil
}

func (l *Ledger) submit(c *pb.Command, s *pb.Submission) error {
	if e := l.byID[c.Job]; e != nil {
		if !proto.Equal(e.stored.Submission, s) {
			return ErrKeyUsed
		}
		return nil
	}
	l.header.Submitted++
	l.add(&entry{stored: &pb.StoredJob{Id: c.Job, Number: l.header.Submitted, Submission: s, Submitted: c.Time}})
	return nil
}

func (l *Ledger) add(e *entry) {
	e.bytes = Bytes(e.stored)
	l.byID[e.stored.Id], l.all = e, append(l.all, e)
	if e.stored.Ending == nil {
		l.active = append(l.active, e)
	}
}

func (l *Ledger) remove(doomed func(*entry) bool) {
	for _, e := range l.all {
		if doomed(e) {
			delete(l.byID, e.stored.Id)
		}
	}
	l.all, l.active = slices.DeleteFunc(l.all, doomed), slices.DeleteFunc(l.active, doomed)
}

// edit replaces the stored job with a shallow copy, and returns that.
func (e *entry) edit() *pb.StoredJob {
	s := e.stored
	e.stored = &pb.StoredJob{Id: s.Id, Number: s.Number, Submission: s.Submission, Submitted: s.Submitted, Start: s.Start}
	return e.stored
}

func (l *Ledger) change(c *pb.Command) error {
	e := l.byID[c.Job]
	switch {
	case e == nil:
		return ErrNoJob
	case c.GetDelete():
		l.remove(func(other *entry) bool { return other == e })
		return nil
	case e.stored.Ending != nil:
		return nil
	case c.GetEnd() != nil:
		l.end(e, c, c.GetEnd())
		return nil
	case c.GetStart() != nil && e.tally == nil:
		layout := c.GetStart().Layout
		if layout.GetShardUnits() == 0 || layout.GetShardScenarios() == 0 {
			return fmt.Errorf("%w: the layout has empty shards", ErrInvalid)
		}
		e.edit().Start, e.tally = c.GetStart(), job.NewTally(e.stored.GetSubmission().GetSpec(), layout)
		e.bytes = Bytes(e.stored)
	case c.GetStart() != nil:
	case e.tally == nil || c.GetBatch() == nil:
		return fmt.Errorf("%w: the job has no baseline", ErrInvalid)
	default:
		if err := e.tally.Add(c.GetBatch()); err != nil {
			return fmt.Errorf("%w: %w", ErrInvalid, err)
		}
	}
	if err := e.tally.Err(); err != nil {
		l.end(e, c, &pb.Ending{State: pb.JobState_JOB_STATE_FAILED, Error: err.Error()})
	} else if e.tally.Done() {
		l.end(e, c, &pb.Ending{State: pb.JobState_JOB_STATE_DONE})
	}
	return nil
}

func (l *Ledger) end(e *entry, c *pb.Command, ending *pb.Ending) {
	s := e.edit()
	s.Ending, s.Ended = ending, c.Time
	if e.tally != nil {
		s.Completed, s.Failed = uint32(e.tally.Completed), uint32(e.tally.Failed)
	}
	if ending.State != pb.JobState_JOB_STATE_DONE {
		s.Start, e.tally = nil, nil
	}
	e.bytes = Bytes(s)
	l.active = slices.DeleteFunc(l.active, func(other *entry) bool { return other == e })
}
