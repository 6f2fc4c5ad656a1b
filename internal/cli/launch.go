package cli

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// launcher runs a job, here or on a cluster, and shows its result.
type launcher struct {
	output
	remote  remote
	threads threadCount
	detach  bool
}

func (l *launcher) bind(f *pflag.FlagSet) {
	l.output.bind(f)
	l.threads.bind(f)
	l.remote.bind(f)
	f.BoolVar(&l.detach, "detach", false, "print the id of the job on the cluster, and return")
}

// check finds what is wrong before any data are read.
func (l *launcher) check(spec *pb.Spec) error {
	switch {
	case l.detach && !l.remote.given():
		return invalidf("--detach needs a cluster: give --addr")
	case l.detach && l.dir != "":
		l.notef("With --detach nothing is written to --out; give that to `coordinator result`.")
		l.dir = ""
	}
	if err := job.Check(spec); err != nil {
		return err
	}
	return l.output.check(spec.GetAnalysis())
}

func (l *launcher) launch(ctx context.Context, spec *pb.Spec, set *dataset.Set, summary *pb.DataSummary) (err error) {
	submission := &pb.Submission{Key: rand.Text(), Spec: spec, Data: summary}
	var data io.WriterTo
	if set != nil {
		data = set
		if summary.Sha256, submission.DataBytes, err = set.Digest(); err != nil {
			return err
		}
	}
	if l.remote.given() {
		if set != nil {
			if err := errors.Join(dataset.CheckSize(uint64(len(set.S)), len(set.X), submission.DataBytes), job.CheckAgainst(spec.GetAnalysis(), set)); err != nil {
				return job.Invalid(err)
			}
		}
		return l.launchRemote(ctx, submission, data)
	}
	progress := newProgress(l.Streams)
	record, err := job.RunLocal(ctx, spec, set, l.threads.get(), progress.update)
	progress.close()
	if err != nil {
		l.warn(summary.GetWarnings())
		return err
	}
	record.Data = summary
	return l.show(record)
}

func (l *launcher) launchRemote(ctx context.Context, submission *pb.Submission, data io.WriterTo) error {
	return l.remote.with(ctx, func(ctx context.Context, c *client.Client) error {
		id, err := c.Submit(ctx, l.remote.timeout, submission, data)
		if errors.Is(err, client.ErrUnavailable) || ctx.Err() != nil {
			return fmt.Errorf("the job was not acknowledged (if it arrived all the same, its id is %s): %w", client.JobID(submission.Key), err)
		} else if err != nil {
			return err
		}
		if l.detach {
			_, err := fmt.Fprintln(l.Out, id)
			return err
		}
		l.notef("Submitted job %s.", id)
		return follow(ctx, c, &l.remote, &l.output, id)
	})
}
