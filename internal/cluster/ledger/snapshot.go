package ledger

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"

	"google.golang.org/protobuf/encoding/protodelim"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// maxItem is far above a job of a million shards.
const maxItem = 256 << 20

// Snapshot captures the state, and returns a function that writes it. Commands
// may be applied in between.
func (l *Ledger) Snapshot() func(io.Writer) error {
	_, write := l.Capture()
	return write
}

// Capture is [Ledger.Snapshot], and also returns the jobs of that moment.
func (l *Ledger) Capture() ([]Job, func(io.Writer) error) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	items := []*pb.SnapshotItem{{Item: &pb.SnapshotItem_Header{Header: proto.CloneOf(l.header)}}}
	for _, e := range l.all {
		items = append(items, &pb.SnapshotItem{Item: &pb.SnapshotItem_Job{Job: e.stored}})
		for _, b := range e.batches {
			items = append(items, &pb.SnapshotItem{Item: &pb.SnapshotItem_Batch{Batch: b}})
		}
		if e.tally != nil && len(e.stored.Segments) > 0 {
			items = append(items, &pb.SnapshotItem{Item: &pb.SnapshotItem_Shards{Shards: e.tally.Summary()}})
		}
	}
	return views(l.all), func(w io.Writer) error {
		for _, item := range items {
			if _, err := protodelim.MarshalTo(w, item); err != nil {
				return err
			}
		}
		return nil
	}
}

// Restore replaces the whole state with a snapshot's, or on an error none of it.
func (l *Ledger) Restore(source io.Reader) error {
	fresh, r := New(), bufio.NewReader(source)
	var last *entry
	for {
		item := new(pb.SnapshotItem)
		err := protodelim.UnmarshalOptions{MaxSize: maxItem}.UnmarshalFrom(r, item)
		if errors.Is(err, io.EOF) {
			break
		}
		switch {
		case err != nil:
		case item.GetHeader().GetFormat() > Format:
			err = errors.New("it is from a newer release")
		case item.GetHeader() != nil:
			fresh.header = item.GetHeader()
		case item.GetJob() != nil:
			last = &entry{stored: item.GetJob()}
			if start := last.stored.Start; start != nil && last.stored.Ending == nil {
				last.tally = job.NewTally(last.stored.GetSubmission().GetSpec(), start.Layout)
			}
			fresh.add(last)
		case item.GetBatch() != nil && last != nil && last.stored.Start != nil:
			last.batches = append(last.batches, item.GetBatch())
			if last.tally != nil {
				err = last.tally.Add(item.GetBatch())
			}
		case item.GetShards() != nil && last != nil && last.tally != nil:
			last.tally = job.NewTally(last.stored.GetSubmission().GetSpec(), last.stored.Start.Layout)
			err = last.tally.Count(item.GetShards())
		default:
			err = errors.New("an item is unknown or out of place")
		}
		if err != nil {
			return fmt.Errorf("reading a snapshot: %w", err)
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.header, l.byID, l.all, l.active = fresh.header, fresh.byID, fresh.all, fresh.active
	return nil
}

// ForgetCluster drops the cluster's name and members, and keeps the jobs. One that lacks a segment
// starts again or, if it was done and so has no data left, fails; the ids of those are returned.
func (l *Ledger) ForgetCluster(has func(*pb.DataSet) bool, now *timestamppb.Timestamp) (lost []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.header.Cluster, l.header.Addresses, l.header.Index = "", nil, 0
	for _, e := range l.all {
		j := e.view()
		present := slices.DeleteFunc(slices.Clone(j.Segments), func(file *pb.DataSet) bool { return !has(file) })
		started := j.Start.GetSegment() == nil || has(j.Start.Segment)
		if started && len(present) == len(j.Segments) {
			continue
		}
		s := e.edit()
		s.Segments = present
		if !started || j.Ending == nil {
			s.Start, s.Segments, e.tally, e.batches = nil, nil, nil, nil
		}
		if j.State() == pb.JobState_JOB_STATE_DONE {
			lost = append(lost, j.Id)
			l.end(e, &pb.Command{Time: now}, &pb.Ending{
				State: pb.JobState_JOB_STATE_FAILED, Error: "its result was not whole in the copy from which the cluster was recovered; resume it",
			})
		}
		e.measure()
	}
	return lost
}
