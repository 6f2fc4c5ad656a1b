package worker

import (
	"context"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	// heldPerThread bounds the tasks that run or await their report.
	heldPerThread = 2
	// overtakePause is how often a worker looks whether a first fit holds up its threads.
	overtakePause = 100 * time.Millisecond
)

// lane bounds some of a worker's tasks. Each takes a token from threads while it runs, and from room until it is reported.
// Only one goroutine takes a lane's tokens.
type lane struct{ threads, room chan struct{} }

func newLane(threads int) lane {
	return lane{make(chan struct{}, threads), make(chan struct{}, heldPerThread*threads)}
}

// reserve waits for a free thread, takes all that are free, and returns their number: 0 if the context ends first.
func (l lane) reserve(ctx context.Context) (count int) {
	select {
	case l.room <- struct{}{}:
	case <-ctx.Done():
		return 0
	}
	select {
	case l.threads <- struct{}{}:
	case <-ctx.Done():
		<-l.room
		return 0
	}
	for count = 1; len(l.threads) < cap(l.threads) && len(l.room) < cap(l.room); count++ {
		l.room <- struct{}{}
		l.threads <- struct{}{}
	}
	return count
}

// fill starts some leases on so many reserved threads, and frees the rest of those.
func (w *worker) fill(ctx, reports context.Context, l lane, reserved int, leases []*pb.Lease) {
	for _, lease := range leases {
		if reserved > 0 && w.start(ctx, reports, l, lease) {
			reserved--
		}
	}
	for range reserved {
		<-l.threads
		<-l.room
	}
}

// acquire returns an error only if the cluster will never take this worker.
func (w *worker) acquire(ctx, reports context.Context) error {
	l, refusal := newLane(w.Threads), ""
	for count := l.reserve(ctx); count > 0 && ctx.Err() == nil; count = l.reserve(ctx) {
		response, err := call(ctx, w.Client, pb.WorkServiceClient.Acquire, &pb.AcquireRequest{Worker: w.info, Count: uint32(count), Jobs: w.Cache.held()})
		w.fill(ctx, reports, l, count, response.GetLeases())
		switch code := status.Code(err); {
		case code == codes.PermissionDenied || code == codes.InvalidArgument || code == codes.Unimplemented:
			return err
		case err == nil:
			refusal = ""
		case ctx.Err() == nil:
			if message := status.Convert(err).Message(); message != refusal {
				refusal = message
				w.Log.Error("refused by the cluster", "reason", message)
			}
			pause(ctx, time.Second)
		}
	}
	return nil
}

// overtake runs, beside any first fits, the tasks that the leader would not have wait for them. They share the cores.
// Such a task may be a first fit itself, so there is a lane for each number of those.
func (w *worker) overtake(ctx, reports context.Context) {
	var lanes []lane
	for ctx.Err() == nil {
		fitting := w.Cache.fitting()
		for len(lanes) < len(fitting) {
			lanes = append(lanes, newLane(w.Threads))
		}
		if len(fitting) == 0 || !w.overtakeIn(ctx, reports, lanes[len(fitting)-1], fitting) {
			pause(ctx, overtakePause)
		}
	}
}

// overtakeIn reports whether it was given any task.
func (w *worker) overtakeIn(ctx, reports context.Context, l lane, fitting []uint64) bool {
	// The lane's tasks may be about to fit for hours.
	brief, cancel := context.WithTimeout(ctx, overtakePause)
	defer cancel()
	count := l.reserve(brief)
	if count == 0 {
		return false
	}
	request := &pb.AcquireRequest{Worker: w.info, Jobs: w.Cache.held(), Fitting: fitting, Overtaking: uint32(count)}
	response, _ := call(ctx, w.Client, pb.WorkServiceClient.Acquire, request) // acquire reports the refusals
	w.fill(ctx, reports, l, count, response.GetLeases())
	return len(response.GetLeases()) > 0
}
