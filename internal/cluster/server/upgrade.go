package server

import (
	"context"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/cluster/segment"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// raiseFormat moves the cluster to the latest format that every member has said that it can
// read. Such a member has marked its directory, which an older release then refuses.
func (l *leadership) raiseFormat(ctx context.Context) {
	if l.ledger.Format() == ledger.Format {
		return
	}
	l.changing.Lock()
	defer l.changing.Unlock()
	known, common := l.lastSurvey.Load().members, uint32(ledger.Format)
	for _, v := range l.node.Members() {
		i := slices.IndexFunc(known, func(m *pb.Member) bool { return m.Id == v.ID })
		if i < 0 {
			return
		}
		common = min(common, known[i].Format)
	}
	if common > l.ledger.Format() && l.apply(ctx, &pb.Command{Change: &pb.Command_Format{Format: common}}) == nil {
		l.config.Log.Info("every member reads a later format, and the cluster now writes it", "format", common)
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
		err = l.change(ctx, j, &pb.Command{Change: &pb.Command_Move{Move: move}}, cause{})
	}
	return err
}

// requireShared refuses a call that an older member could not follow.
func (l *leadership) requireShared() error {
	if l.ledger.Format() < ledger.SharedFormat {
		return status.Error(codes.FailedPrecondition, "that needs every coordinator to run this release; finish the upgrade first")
	}
	return nil
}
