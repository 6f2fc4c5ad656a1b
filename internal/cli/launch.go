package cli

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
	"github.com/strataboot/strataboot/internal/output/report"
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

// start runs a new job.
func (l *launcher) start(ctx context.Context, spec *pb.Spec, k *checkpointer) (err error) {
	defer func() { k.conclude(err) }()
	k.dataPath = absolute(spec.GetAnalysis().GetData())
	k.announce(spec)
	set, summary, err := l.readAndSettle(spec.GetAnalysis())
	if err != nil {
		return err
	}
	data, record := newJobData(set, summary), &pb.Record{Spec: spec, Data: summary}
	if k.earlier != nil {
		if err := data.wait(); err != nil {
			return err
		}
		record = k.inherit(record)
		k.begin(record)
	}
	return l.launch(ctx, record, data, k)
}

// launch computes what a record lacks. The checkpointer has begun with it.
func (l *launcher) launch(ctx context.Context, record *pb.Record, data *jobData, k *checkpointer) error {
	if tally := job.Kept(record); tally != nil {
		l.notef("Carrying on, with %s of %s done.", report.Count(tally.Completed+tally.Failed), report.Count(record.Layout.Units))
	}
	if l.remote.given() {
		return l.launchRemote(ctx, record, data, k)
	}
	return l.launchLocal(ctx, record, data, k)
}

func (l *launcher) launchLocal(ctx context.Context, begun *pb.Record, data *jobData, k *checkpointer) error {
	running, stop := ctx, func() {}
	if k.dir != "" {
		running, stop = untilSignal(ctx)
		context.AfterFunc(running, stop) // so that a second signal ends the process
	}
	progress := newProgress(l.Streams)
	// A job that is stopped in its first fit must know its data too.
	describe := sync.OnceFunc(func() {
		if data.wait() == nil {
			k.describe(begun)
		}
	})
	go describe()
	local := job.Local{Threads: l.threads.get(), Report: progress.update, Keep: func(part *pb.Record) {
		describe()
		if part.Baseline != nil {
			part.Spec, part.Data = begun.Spec, begun.Data
		}
		k.add(part)
	}}
	record, err := local.Finish(running, begun, data.set)
	describe()
	interrupted := err != nil && running.Err() != nil && k.dir != ""
	stop()
	progress.close()
	if interrupted {
		k.sayStopped()
		return errInterrupted
	}
	if err = cmp.Or(data.wait(), err); err != nil {
		l.warn(wire.DecodeAll(begun.Data.GetWarnings(), begun.Data.GetWarningMarkup())...)
		return err
	}
	return l.show(record)
}

// computedParts divides what a record has into messages for a cluster.
func computedParts(r *pb.Record) []*pb.Record {
	if r.Baseline == nil {
		return nil
	}
	parts := []*pb.Record{{Baseline: r.Baseline, Layout: r.Layout}}
	for i := range r.Batches {
		parts = append(parts, &pb.Record{Batches: r.Batches[i : i+1]})
	}
	return parts
}

func (l *launcher) launchRemote(ctx context.Context, record *pb.Record, data *jobData, k *checkpointer) error {
	if err := data.wait(); err != nil {
		return err
	}
	submission := &pb.Submission{Key: rand.Text(), Spec: record.Spec, Data: record.Data, DataBytes: data.bytes, Name: l.name, Priority: l.priority}
	if err := job.Declare(submission, data.set); err != nil {
		return err
	}
	k.describe(record)
	return l.remote.with(ctx, func(ctx context.Context, c *client.Client) error {
		id, err := l.send(ctx, c, submission, data.encoded(), computedParts(record))
		if errors.Is(err, client.ErrUnavailable) || ctx.Err() != nil {
			return fmt.Errorf("the job was not acknowledged (if it arrived all the same, its id is %s): %w", client.JobID(submission.Key), err)
		} else if err != nil {
			return err
		}
		return l.attend(ctx, c, id, "Submitted", k)
	})
}

// attend follows a job that the cluster has acknowledged, or else prints its id.
func (l *launcher) attend(ctx context.Context, c *client.Client, id, verb string, k *checkpointer) error {
	if session := l.bridged(); session != nil {
		session.Job(id)
	}
	if l.detach {
		_, err := fmt.Fprintln(l.Out, id)
		return err
	}
	l.notef("%s job %s.", verb, id)
	return follow(ctx, c, &l.remote, &l.output, id, k)
}

// send submits a job, and says why if that takes a while.
func (l *launcher) send(ctx context.Context, c *client.Client, submission *pb.Submission, data io.WriterTo, computed []*pb.Record) (id string, err error) {
	var reason atomic.Pointer[message.Message]
	c.Trouble = func(err error) { reason.Store(new(wire.OfStatus(err))) }
	sent := make(chan struct{})
	go func() {
		defer close(sent)
		id, err = c.Submit(ctx, l.remote.timeout, submission, data, computed...)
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
