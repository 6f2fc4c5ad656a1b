package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// quietSpell is how long trouble may last before it is mentioned: a failover
// takes less, and workers need a moment to find the new leader.
const quietSpell = 2 * time.Second

func watchCommand(s Streams) *cobra.Command {
	var cluster remote
	out := output{Streams: s}
	cmd := &cobra.Command{
		Use: "watch JOB", Short: "Follow a job to its end, and show its result", Args: cobra.ExactArgs(1),
		RunE: action(func(cmd *cobra.Command, args []string) error {
			if err := out.check(nil); err != nil {
				return err
			}
			k := newCheckpointer(s, out.dir, nil)
			err := cluster.with(cmd.Context(), func(ctx context.Context, c *client.Client) error { return follow(ctx, c, &cluster, &out, args[0], k) })
			k.conclude(err)
			return err
		}),
	}
	cluster.bind(cmd.Flags(), s)
	out.bind(cmd.Flags())
	return cmd
}

// complaint mentions a trouble once, when it has lasted.
type complaint struct {
	since time.Time
	said  bool
}

func (c *complaint) raise(p *progress, text message.Message) {
	if c.since.IsZero() {
		c.since = time.Now()
	}
	if !c.said && time.Since(c.since) > quietSpell {
		c.said = true
		p.say("%s", text)
	}
}

// waitingFor says what keeps a job from running, or "".
func waitingFor(s *pb.JobStatus) string {
	switch {
	case s.Trouble != "" && s.Workers == 0:
		return "The job waits for a worker: " + s.Trouble + "."
	case s.Trouble != "":
		return "Note: " + s.Trouble + "."
	case client.Ended(s) || s.Workers > 0:
		return ""
	case s.RefusedWorkers > 0:
		return fmt.Sprintf("The job has no workers: the %d connected have another numerical version. It waits for one of this release.", s.RefusedWorkers)
	}
	return "The job has no workers, and waits for one to connect."
}

// ending returns why a job has no result, or nil.
func ending(s *pb.JobStatus) error {
	why := wire.Decode(s.Error, s.ErrorMarkup)
	switch {
	case s.State == pb.JobState_JOB_STATE_DONE:
		return nil
	case s.Invalid:
		return job.Invalid(message.Errorf("%s", why))
	case s.State == pb.JobState_JOB_STATE_FAILED:
		return message.Errorf("job %s failed: %s", s.Id, why)
	case s.State == pb.JobState_JOB_STATE_CANCELLED:
		return message.Errorf("job %s was cancelled; %s goes on with it", s.Id, message.Command("resume", message.Text(s.Id)))
	}
	return message.Errorf("job %s is still %s, with %d of %d done; %s waits for it", s.Id, client.StateName(s), s.Completed+s.Failed, s.Requested, message.Command("watch"))
}

func follow(ctx context.Context, c *client.Client, cluster *remote, out *output, id string, k *checkpointer) error {
	stopMirror := k.mirror(ctx, cluster, id)
	p := newProgress(out.Streams)
	p.cores = 0
	var silent, idle complaint
	var waiting string
	c.Trouble = func(err error) {
		silent.raise(p, message.New("The cluster does not answer, and the job waits for it: %s", wire.OfStatus(err)))
	}
	last, err := c.Watch(ctx, cluster.timeout, id, func(s *pb.JobStatus) {
		silent = complaint{}
		if text := waitingFor(s); text != waiting {
			idle, waiting = complaint{}, text
		}
		if waiting != "" {
			idle.raise(p, message.Text(waiting))
		}
		if s.State == pb.JobState_JOB_STATE_RUNNING && !s.FirstFit {
			p.update(job.Progress{Done: int(s.Completed + s.Failed), Total: int(s.Requested), Threads: int(s.Threads), UnitSeconds: s.UnitSeconds})
		}
	})
	p.close()
	stopMirror(err == nil && last.State != pb.JobState_JOB_STATE_DONE)
	var record *pb.Record
	if err == nil {
		if err = ending(last); err == nil {
			record, err = c.Record(ctx, client.Forever, last.Id)
		}
	}
	if ctx.Err() != nil && out.bridged() != nil {
		return errInterrupted
	} else if ctx.Err() != nil {
		out.notef("Detached; the job goes on. To follow it again:\n  %s watch %s %s\nTo stop it:\n  %[1]s cancel %[2]s %[3]s", programName, id, cluster.flags())
		return errInterrupted
	} else if err != nil {
		return err
	}
	k.supersede(record)
	return out.show(record)
}
