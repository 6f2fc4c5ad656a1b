package server

import (
	"context"
	"fmt"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// maxMemory bounds the ledger. Only results that are in the log, as in format 1, come near it.
const maxMemory = 1 << 30

// resultLimit returns the bytes of results that the cluster keeps, or 0 if that is unknown. By default that is half of the
// smallest disk's room, which leaves the other half to the data sets.
func (l *leadership) resultLimit() int64 {
	if l.config.MaxResultBytes > 0 {
		return l.config.MaxResultBytes
	}
	return int64(l.lastSurvey.Load().room / 2)
}

// checkRoom refuses a job that would take the cluster over a limit by growing from one size to another.
// The default limit moves with the disks, so it never fails a job that has been acknowledged.
func (l *leadership) checkRoom(from, to ledger.Size) error {
	total, limit := l.ledger.Size(), l.resultLimit()
	kept, acknowledged := total.Results-from.Results, from != ledger.Size{}
	switch {
	case to.Results > from.Results && limit > 0 && kept+to.Results > limit && (!acknowledged || l.config.MaxResultBytes > 0):
		source, remedy := "", message.New("raise %s", message.Flag("max-results-mb"))
		if l.config.MaxResultBytes == 0 {
			source, remedy = ", which is half of the room on the coordinators' smallest disk", message.Text("give them more room")
		}
		return job.LimitError(fmt.Sprintf("the job's %s or more would take the cluster over its limit of %d MiB of results%s; it keeps %s. Delete finished jobs, or %s",
			spelling.Bytes(to.Results), limit>>20, source, spelling.Bytes(kept), remedy))
	case to.Memory > from.Memory && total.Memory+to.Memory-from.Memory > max(maxMemory, l.config.MaxResultBytes):
		return job.LimitError("the job would take the coordinators over their limit of memory; delete finished jobs or, if an upgrade is under way, finish it")
	}
	return nil
}

// resign is for a leader whose disk refuses so many bytes. If no other would do better, the
// error is final.
func (l *leadership) resign(ctx context.Context, cause error, bytes uint64) error {
	successor, found := l.survey(ctx).successor(bytes)
	if !found {
		return status.Errorf(codes.ResourceExhausted, "the leader's disk refuses writes: %v. Results can still be read; delete jobs, or make room on the disk", cause)
	}
	l.config.Log.Error("the disk refuses writes; passing on the leadership", "error", cause)
	_ = l.node.StepDownFor(ctx, successor) // if it fails, the caller's next attempt comes here again
	return status.Errorf(codes.Unavailable, "the leader's disk refuses writes: %v", cause)
}

// orResign returns an error that arose in storing so many bytes, having resigned if the disk caused it.
func (l *leadership) orResign(ctx context.Context, err error, bytes uint64) error {
	if cause := diskError(err); cause != nil {
		return l.resign(ctx, cause, bytes)
	}
	return err
}
