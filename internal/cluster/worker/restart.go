package worker

import (
	"context"
	"encoding/base64"
	"os"

	"google.golang.org/protobuf/proto"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Restarter is a worker's last resort when memory runs out. A fit stops only between its steps, and one step can take more than is
// left. Starting again frees all at once, where the system would kill the worker and its job would go on to kill others.
type Restarter interface {
	// Restart starts the worker again, and leaves it a report to make. It returns only if it fails.
	Restart(report *pb.CompleteRequest) error
	// Inherited returns that report, or nil.
	Inherited() *pb.CompleteRequest
}

const reportVariable = "STRATABOOT_INHERITED_REPORT"

// Restart replaces the program within its process, so that whatever supervises it sees no end.
func (Process) Restart(report *pb.CompleteRequest) error {
	encoded, err := proto.Marshal(report)
	if err == nil {
		err = os.Setenv(reportVariable, base64.StdEncoding.EncodeToString(encoded))
	}
	if err != nil {
		return err
	}
	return replaceProgram()
}

// Inherited implements [Restarter].
func (Process) Inherited() *pb.CompleteRequest {
	report := new(pb.CompleteRequest)
	encoded, err := base64.StdEncoding.DecodeString(os.Getenv(reportVariable))
	if err != nil || proto.Unmarshal(encoded, report) != nil || report.Task == nil {
		return nil
	}
	return report
}

// restart gives back a job by starting again.
func (w *worker) restart(report *pb.CompleteRequest) {
	if w.Restarter == nil {
		return
	}
	report.Worker = w.info
	// The fit goes on meanwhile, so even the log waits until afterwards.
	err := w.Restarter.Restart(report)
	w.Log.Error("memory has run out, and the worker cannot start again", "job", report.Task.Job, "error", err)
	w.Restarter = nil
}

// settle tells the leader why this worker started again, if it has, and hands back the tasks that it had.
func (w *worker) settle(ctx context.Context) {
	if w.Restarter == nil {
		return
	}
	report := w.Restarter.Inherited()
	if report == nil {
		return
	}
	w.Log.Warn("started again, to give back a job that could not be stopped in time", "job", report.Task.Job, "was", report.Worker.GetId(), "reason", report.GetError())
	// If these fail, the leases run out instead.
	_, _ = call(ctx, w.Client, pb.WorkServiceClient.Complete, report)
	_, _ = call(ctx, w.Client, pb.WorkServiceClient.Leave, &pb.LeaveRequest{Worker: report.Worker})
}
