package ledger

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"google.golang.org/protobuf/encoding/protodelim"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Snapshot captures the state, and returns a function that writes it. Commands
// may be applied in between.
func (l *Ledger) Snapshot() func(io.Writer) error {
	l.mu.RLock()
	defer l.mu.RUnlock()
	items := []*pb.SnapshotItem{{Item: &pb.SnapshotItem_Header{Header: proto.CloneOf(l.header)}}}
	for _, e := range l.all {
		items = append(items, &pb.SnapshotItem{Item: &pb.SnapshotItem_Job{Job: e.stored}})
		if e.tally == nil {
			continue
		}
		for _, b := range e.tally.Batches() {
			if b != nil {
				items = append(items, &pb.SnapshotItem{Item: &pb.SnapshotItem_Batch{Batch: b}})
			}
		}
	}
	return func(w io.Writer) error {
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
		err := protodelim.UnmarshalFrom(r, item)
		if errors.Is(err, io.EOF) {
			break
		}
		switch {
		case err != nil:
		case item.GetHeader() != nil:
			fresh.header = item.GetHeader()
		case item.GetJob() != nil:
			last = &entry{stored: item.GetJob()}
			if start := last.stored.Start; start != nil {
				last.tally = job.NewTally(last.stored.GetSubmission().GetSpec(), start.Layout)
			}
			fresh.add(last)
		case item.GetBatch() != nil && last != nil && last.tally != nil:
			err = last.tally.Add(item.GetBatch())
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

// Disown forgets the cluster and its members, and keeps the jobs.
func (l *Ledger) Disown() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.header.Cluster, l.header.Addresses = "", nil
}
