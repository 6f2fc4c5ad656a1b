package server

import (
	"cmp"
	"context"
	"log/slog"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// cause says in the log why a command was given. The zero one is for those that follow from the work.
type cause struct {
	// reason stands for any that the job's ending gives, and worker is the one whose report it was.
	reason, worker string
}

func byCaller(ctx context.Context) cause {
	return cause{reason: "asked by " + userInLog(callerOf(ctx).User)}
}

// jobLog returns a log that names a job and its owner.
func (l *leadership) jobLog(j *pb.StoredJob) *slog.Logger {
	log := l.config.Log.With("job", j.Id)
	if j.Submission.Name != "" {
		log = log.With("name", j.Submission.Name)
	}
	return log.With("user", userInLog(j.Submission.Owner))
}

// logChange logs a command that has been applied to a job, if it deleted, resumed or ended that. workers are some that ran it.
func (l *leadership) logChange(before ledger.Job, c *pb.Command, why cause, workers []string) {
	if c.GetDelete() {
		l.jobLog(before.StoredJob).Info("deleted a job", "state", client.StateName(&pb.JobStatus{State: before.State()}), "reason", why.reason)
		return
	}
	j, err := l.ledger.Job(before.Id)
	if err != nil {
		return
	}
	if c.GetResume() != nil {
		l.jobLog(j.StoredJob).Info("resumed a job", "kept", j.Completed+j.Failed, "requested", j.Units(), "reason", why.reason)
	}
	// Of several commands at once, the one that ended the job left its time there.
	if !proto.Equal(j.Ended, c.Time) {
		return
	}
	level, reason := slog.LevelInfo, cmp.Or(why.reason, "every shard is in")
	if j.State() == pb.JobState_JOB_STATE_FAILED {
		level, reason = slog.LevelWarn, job.Clip(j.Ending.Error, maxLogged)
	}
	l.jobLog(j.StoredJob).Log(context.Background(), level, "a job ended",
		"state", client.StateName(&pb.JobStatus{State: j.State()}), "reason", reason, "worker", cmp.Or(why.worker, strings.Join(workers, ",")),
		"completed", j.Completed, "requested", j.Units(), "core_seconds", int(j.Usage.GetCoreSeconds()), "peak_mb", j.Usage.GetPeakBytes()>>20)
}
