// Package ledger is the state machine that the coordinators replicate: the jobs,
// and the hashes of the segments that hold their results.
//
//	         start            last seal
//	QUEUED ────────▶ RUNNING ────────────▶ DONE
//	   │                │
//	   └───────┬────────┘
//	           ▼  end, or over 20% of the units failed
//	  FAILED or CANCELLED
//
// A job in any state can be deleted. One that has ended can expire, or be resumed: it then has a new
// number, and is QUEUED or RUNNING again with the shards that it had. Every
// command may be applied twice to no further effect, because a leader that loses
// its place cannot know whether its command went through. Applying reads no
// clock and depends on no map's order.
//
// In format 1 the baselines and batches are themselves in the log. A cluster keeps to
// that while any member is of a release that knows no other, and then moves them out.
package ledger

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Format is the latest format of the log and its snapshots.
const Format = 3

// SharedFormat is the first with users, and in which a job that is stopped keeps its shards and can be resumed.
const SharedFormat = 3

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
	tally  *job.Tally // while it runs
	// batches are those that came through the log, and have not been moved.
	batches []*pb.Batch
	size    Size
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
	if err := proto.Unmarshal(data, c); err != nil || c.Change == nil || c.GetFormat() > Format {
		panic(fmt.Sprintf("entry %d of the raft log is damaged, or is from a newer version; upgrade this node or replace its data directory", index))
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.header.Index = index
	if c.Uptime.AsDuration() > l.header.Uptime.AsDuration() {
		l.header.Uptime = c.Uptime
	}
	switch change := c.Change.(type) {
	case *pb.Command_Submit:
		return l.submit(c, change.Submit)
	case *pb.Command_Expire:
		l.remove(func(e *entry) bool {
			return e.stored.Ended != nil && e.stored.Ended.AsTime().Before(change.Expire.AsTime())
		})
	case *pb.Command_Format:
		l.header.Format = max(l.header.Format, change.Format)
	case *pb.Command_Found:
		if l.header.Cluster == "" {
			l.header.Cluster = change.Found
		}
	case *pb.Command_Address:
		l.header.Addresses = slices.DeleteFunc(l.header.Addresses, func(a *pb.Address) bool { return a.Node == change.Address.Node })
		if change.Address.Addr != "" {
			l.header.Addresses = append(l.header.Addresses, change.Address)
		}
	case *pb.Command_Revoke:
		l.revoke(change.Revoke)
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

func (l *Ledger) revoke(r *pb.Revocation) {
	i := slices.IndexFunc(l.header.Revocations, func(earlier *pb.Revocation) bool { return earlier.User == r.User })
	if i < 0 {
		l.header.Revocations = append(l.header.Revocations, r)
	} else if r.Before.AsTime().After(l.header.Revocations[i].Before.AsTime()) {
		l.header.Revocations[i] = r
	}
}

func (l *Ledger) add(e *entry) {
	e.measure()
	l.byID[e.stored.Id], l.all = e, append(l.all, e)
	if e.stored.Ending == nil {
		l.active = append(l.active, e)
	}
}

func (l *Ledger) remove(unwanted func(*entry) bool) {
	for _, e := range l.all {
		if unwanted(e) {
			delete(l.byID, e.stored.Id)
		}
	}
	l.all, l.active = slices.DeleteFunc(l.all, unwanted), slices.DeleteFunc(l.active, unwanted)
}

// edit replaces the stored job with a shallow copy, and returns that.
func (e *entry) edit() *pb.StoredJob {
	s := e.stored
	e.stored = &pb.StoredJob{
		Id: s.Id, Number: s.Number, Submission: s.Submission, Submitted: s.Submitted, Start: s.Start, Segments: s.Segments,
		Ending: s.Ending, Ended: s.Ended, EndedUptime: s.EndedUptime, Completed: s.Completed, Failed: s.Failed, Usage: s.Usage, FinishedUnits: s.FinishedUnits,
	}
	return e.stored
}

func (l *Ledger) change(c *pb.Command) error {
	e := l.byID[c.Job]
	switch {
	case e == nil || (c.Number != 0 && c.Number != e.stored.Number && l.header.Format > 1): // format 1 knows no numbers
		return ErrNoJob
	case c.GetDelete():
		l.remove(func(other *entry) bool { return other == e })
		return nil
	case c.GetMove() != nil:
		e.move(c.GetMove())
		return nil
	case c.GetResume() != nil:
		return l.resume(e, c)
	case e.stored.Ending != nil:
		return nil
	}
	if c.Usage.GetCoreSeconds() > e.stored.Usage.GetCoreSeconds() {
		e.edit().Usage = c.Usage
	}
	if c.GetEnd() != nil {
		l.end(e, c, c.GetEnd())
		return nil
	}
	if err := e.advance(c); err != nil {
		return fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	l.endIfSettled(e, c)
	return nil
}

// resume replaces a job that has ended. The new number puts it last in line, and voids whatever
// workers still have of it.
func (l *Ledger) resume(old *entry, c *pb.Command) error {
	if old.stored.Ending == nil {
		return nil
	}
	r, submission := c.GetResume(), proto.CloneOf(old.stored.Submission)
	submission.Spec = r.Spec
	e := &entry{stored: &pb.StoredJob{
		Id: old.stored.Id, Number: l.header.Submitted + 1, Submission: submission, Submitted: old.stored.Submitted,
		Start: r.Start, Segments: r.Segments, Usage: old.stored.Usage, FinishedUnits: old.view().Finished(),
	}}
	if r.Start != nil {
		e.tally = job.NewTally(r.Spec, r.Start.Layout)
		if err := e.tally.Count(r.Shards); err != nil {
			return fmt.Errorf("%w: %w", ErrInvalid, err)
		}
	}
	l.header.Submitted++
	l.remove(func(other *entry) bool { return other == old })
	l.add(e)
	if e.tally != nil {
		l.endIfSettled(e, c)
	}
	return nil
}

// endIfSettled ends a running job that has every shard, or too many failures.
func (l *Ledger) endIfSettled(e *entry, c *pb.Command) {
	if err := e.tally.Err(); err != nil {
		l.end(e, c, &pb.Ending{State: pb.JobState_JOB_STATE_FAILED, Error: err.Error(), ErrorMarkup: wire.Markup(message.Of(err))})
	} else if e.tally.Left() == 0 {
		l.end(e, c, &pb.Ending{State: pb.JobState_JOB_STATE_DONE})
	}
}

// advance takes a job's baseline, or some of its shards.
func (e *entry) advance(c *pb.Command) (err error) {
	switch start := c.GetStart(); {
	case start != nil && e.tally != nil:
		return nil
	case start != nil && (start.Layout.GetShardUnits() == 0 || start.Layout.GetShardScenarios() == 0):
		return errors.New("the layout has empty shards")
	case start != nil:
		e.edit().Start, e.tally = start, job.NewTally(e.stored.GetSubmission().GetSpec(), start.Layout)
		e.measure()
		return nil
	case e.tally == nil:
		return errors.New("the job has no baseline")
	}
	left := e.tally.Left()
	if batch := c.GetBatch(); batch != nil {
		err = e.tally.Add(batch)
		if e.tally.Left() < left {
			e.batches = append(e.batches, batch)
		}
		return err
	}
	err = e.tally.Count(c.GetSeal().GetShards())
	if e.tally.Left() < left {
		// Readers hold shorter slices of the same array, and never append.
		s := e.edit()
		s.Segments = append(s.Segments, c.GetSeal().Segment)
		e.measure()
	}
	return err
}

func (e *entry) move(m *pb.Move) {
	if !e.view().InLog || int(m.Batches) != len(e.batches) {
		return
	}
	s := e.edit()
	s.Start, s.Segments, e.batches = m.Start, slices.Concat(m.Segments, s.Segments), nil
	e.measure()
}

func (l *Ledger) end(e *entry, c *pb.Command, ending *pb.Ending) {
	s := e.edit()
	s.Ending, s.Ended, s.EndedUptime = ending, c.Time, l.header.Uptime
	if e.tally != nil {
		s.Completed, s.Failed, e.tally = uint32(e.tally.Completed), uint32(e.tally.Failed), nil
	}
	if ending.State != pb.JobState_JOB_STATE_DONE && l.header.Format < SharedFormat {
		s.Start, s.Segments, e.batches = nil, nil, nil
	}
	e.measure()
	l.active = slices.DeleteFunc(l.active, func(other *entry) bool { return other == e })
}
