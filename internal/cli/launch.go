package cli

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/spf13/pflag"
	"golang.org/x/sync/errgroup"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
	"github.com/strataboot/strataboot/internal/spelling"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// launcher runs a job, here or on a cluster, and shows its result.
type launcher struct {
	output
	remote   remote
	threads  threadCount
	detach   bool
	name     string
	priority int32
}

func (l *launcher) bind(f *pflag.FlagSet) {
	l.output.bind(f)
	l.threads.bind(f)
	l.remote.bind(f, l.Streams)
	f.BoolVar(&l.detach, "detach", false, "print the id of the job on the cluster, and return")
	f.StringVar(&l.name, "name", "", "a `name` for the job on the cluster, which other commands take for its id")
	f.Int32Var(&l.priority, "priority", 0, "on the cluster, the job runs before those of a lower `number`")
}

// check finds what is wrong before any data are read.
func (l *launcher) check(spec *pb.Spec) error {
	switch {
	case l.detach && !l.remote.given():
		return invalidf("%s needs a cluster: give %s", message.Switch("detach"), message.Flag("addr"))
	case l.detach && l.dir != "":
		l.notef("With %s nothing is written to %s; give that to %s.", message.Switch("detach"), message.Flag("out"), message.Command("result"))
		l.dir = ""
	}
	if err := cmp.Or(job.Invalid(client.CheckName(l.name)), job.Check(spec)); err != nil {
		return err
	}
	return l.output.check(spec.GetAnalysis())
}

func (l *launcher) launch(ctx context.Context, spec *pb.Spec, set *dataset.Set, summary *pb.DataSummary) (err error) {
	submission := &pb.Submission{Key: rand.Text(), Spec: spec, Data: summary, Name: l.name, Priority: l.priority}
	var data io.WriterTo
	var digested errgroup.Group
	if set != nil {
		data = dataset.Encoded{Set: set}
		digested.Go(func() (err error) {
			summary.Sha256, submission.DataBytes, err = dataset.Encoded{Set: set}.Digest()
			return err
		})
	}
	if l.remote.given() {
		if err := digested.Wait(); err != nil {
			return err
		} else if set != nil {
			width, err := job.CheckAgainst(spec.GetAnalysis(), set)
			if err = errors.Join(dataset.CheckSize(uint64(len(set.S)), len(set.X), submission.DataBytes), err); err != nil {
				return job.Invalid(err)
			}
			submission.LeastWidth, submission.DesignColumns = uint32(width), job.DesignColumns(set)
		}
		return l.launchRemote(ctx, submission, data)
	}
	progress := newProgress(l.Streams)
	record, err := job.RunLocal(ctx, spec, set, l.threads.get(), progress.update)
	progress.close()
	if err = cmp.Or(digested.Wait(), err); err != nil {
		l.warn(wire.DecodeAll(summary.GetWarnings(), summary.GetWarningMarkup())...)
		return err
	}
	record.Data = summary
	return l.show(record)
}

func (l *launcher) launchRemote(ctx context.Context, submission *pb.Submission, data io.WriterTo) error {
	return l.remote.with(ctx, func(ctx context.Context, c *client.Client) error {
		id, err := l.send(ctx, c, submission, data)
		if errors.Is(err, client.ErrUnavailable) || ctx.Err() != nil {
			return fmt.Errorf("the job was not acknowledged (if it arrived all the same, its id is %s): %w", client.JobID(submission.Key), err)
		} else if err != nil {
			return err
		}
		if session := l.bridged(); session != nil {
			session.Job(id)
		}
		if l.detach {
			_, err := fmt.Fprintln(l.Out, id)
			return err
		}
		l.notef("Submitted job %s.", id)
		return follow(ctx, c, &l.remote, &l.output, id)
	})
}

// send submits a job, and says why if that takes a while.
func (l *launcher) send(ctx context.Context, c *client.Client, submission *pb.Submission, data io.WriterTo) (id string, err error) {
	var reason atomic.Pointer[message.Message]
	c.Trouble = func(err error) { reason.Store(new(wire.OfStatus(err))) }
	sent := make(chan struct{})
	go func() {
		defer close(sent)
		id, err = c.Submit(ctx, l.remote.timeout, submission, data)
	}()
	select {
	case <-sent:
	case <-time.After(2 * quietSpell):
		why := cmp.Or(reason.Load(), new(message.New("its %s of data are on their way to a quorum of the coordinators", spelling.Bytes(submission.DataBytes))))
		l.notef("The job is not acknowledged yet: %s", *why)
		<-sent
	}
	return id, err
}
