package server

import (
	"context"
	"slices"

	"github.com/strataboot/strataboot/internal/cluster/consensus"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/cluster/segment"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// raiseFormat moves the cluster to the latest format once every member has said that it can
// read it. Such a member has marked its directory, which an older release then refuses.
func (l *leadership) raiseFormat(ctx context.Context) {
	if l.ledger.Format() == ledger.Format {
		return
	}
	l.changing.Lock()
	defer l.changing.Unlock()
	known := l.lastSurvey.Load().members
	if slices.ContainsFunc(l.node.Members(), func(v consensus.Member) bool {
		return !slices.ContainsFunc(known, func(m *pb.Member) bool { return m.Id == v.ID && m.Format >= ledger.Format })
	}) {
		return
	}
	if l.apply(ctx, &pb.Command{Change: &pb.Command_Format{Format: ledger.Format}}) == nil {
		l.config.Log.Info("every member reads the latest format, and the cluster now writes it", "format", ledger.Format)
	}
}

// moveResults takes out of the ledger the results that format 1 put there.
func (l *leadership) moveResults(ctx context.Context) {
	for _, j := range l.ledger.All() {
		if !j.InLog || l.ledger.Format() == 1 {
			continue
		}
		if err := l.move(ctx, j.Id); err != nil {
			l.config.Log.Warn("a job's results could not yet be moved out of the log", "job", j.Id, "error", err)
			sleep(ctx, 5*surveyInterval)
			return
		}
	}
}

func (l *leadership) move(ctx context.Context, id string) error {
	j, batches, err := l.ledger.Batches(id)
	if err != nil || !j.InLog {
		return err
	}
	move := &pb.Move{Start: j.Start, Batches: uint32(len(batches))}
	if j.Start.Segment == nil {
		var done func()
		move.Start, done, err = l.sealStart(ctx, j.Start)
		defer done()
	}
	var data []byte
	for i := 0; i < len(batches) && err == nil; i++ {
		if data, err = segment.Append(data, batches[i]); err == nil && (len(data) >= segment.Size || i == len(batches)-1) {
			d, failure := l.store.putSegment(ctx, data)
			defer d.done()
			move.Segments, data, err = append(move.Segments, d.DataSet), nil, failure
		}
	}
	if err == nil {
		err = l.change(ctx, j, &pb.Command{Change: &pb.Command_Move{Move: move}})
	}
	return err
}
