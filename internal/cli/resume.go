package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/checkpoint"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/report"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// resumer finishes or extends a job.
type resumer struct {
	launcher
	// reps is as the user gave it, and finished the number that the job is known to have had in a result.
	reps, finished uint32
	// data is the file that the user named, and hints are where else it may be, the likeliest first.
	data  string
	hints []string
}

func resumeCommand(s Streams) *cobra.Command {
	r := &resumer{launcher: launcher{output: output{Streams: s}}}
	cmd := &cobra.Command{
		Use:   "resume FOLDER|JOB",
		Short: "Finish a job that was stopped, or give a finished one more replicates",
		Long: "Go on with the job of a folder that --out named, or with a cluster's job that has ended. Only what it lacks is computed,\n" +
			"and the result is that of a run that was never interrupted. The data must be the same, which is checked.\n" +
			"A folder's job may go on here or on a cluster, and is written to that folder unless --out names another.",
		Example: "  " + programName + " resume results\n  " + programName + " resume results --reps 5000",
		Args:    cobra.ExactArgs(1),
		RunE: action(func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("reps") && r.reps == 0 {
				return invalidf("%s is the number of replicates to have in all, and cannot be 0", message.Flag("reps"))
			}
			if info, err := os.Stat(args[0]); (err == nil && info.IsDir()) || !r.remote.given() {
				return r.folder(cmd.Context(), args[0])
			}
			return r.remote.with(cmd.Context(), func(ctx context.Context, c *client.Client) error { return r.job(ctx, c, args[0], nil) })
		}),
	}
	section(cmd, "Resuming", func(f *pflag.FlagSet) {
		f.Uint32Var(&r.reps, "reps", 0, "the `number` of bootstrap replicates to have in all (default as many as were asked for)")
		f.StringVar(&r.data, "data", "", "the data `file`, if it is no longer where it was; - for standard input")
	})
	section(cmd, "Running", r.bind)
	return cmd
}

// open returns a folder's unfinished job, or else its finished one as if that were a checkpoint.
func (r *resumer) open(dir string) (kept *checkpoint.Kept, done bool, err error) {
	kept, unreadable := readCheckpoint(r.Streams, dir)
	record, err := report.ReadFolder(dir)
	if err == nil {
		_, err = job.Gather(record)
	}
	if err == nil && (kept == nil || job.Extends(kept.Record, record)) {
		r.finished = record.Layout.Units
	}
	switch {
	case kept != nil:
		return kept, false, nil
	case err != nil:
		return nil, false, cmp.Or(unreadable, err)
	case unreadable != nil:
		r.warn(message.New("%v. The folder's finished job is taken instead.", unreadable))
	}
	return &checkpoint.Kept{Checkpoint: &pb.Checkpoint{Record: record, DataPath: report.DataPath(dir)}}, true, nil
}

// folder resumes a folder's job.
func (r *resumer) folder(ctx context.Context, dir string) error {
	kept, done, err := r.open(dir)
	if err != nil {
		return job.Invalid(err)
	}
	r.hints = []string{kept.DataPath}
	// A package's own folder holds only a fit's record.
	if session := r.bridged(); r.dir == "" && !r.detach && (session == nil || !sameFile(session.Path(""), dir)) {
		r.dir = dir
	}
	var own *checkpoint.Kept
	if !done && sameFile(r.dir, dir) {
		own = kept
	}
	if kept.Job != "" && r.remote.given() {
		err := r.remote.with(ctx, func(ctx context.Context, c *client.Client) error { return r.job(ctx, c, kept.Job, own) })
		if !errors.Is(err, errUnknownJob) {
			return err
		}
	} else if kept.Job != "" {
		r.notef("This was job %s on a cluster. It goes on here, since no %s is given.", kept.Job, message.Flag("addr"))
	}
	return r.record(ctx, kept.Record, done, own)
}

// record resumes a job from all that is known of it. own is the checkpoint that it came from, if that is in the result's folder.
func (r *resumer) record(ctx context.Context, earlier *pb.Record, done bool, own *checkpoint.Kept) (err error) {
	if earlier.Spec.GetNumerics() > job.Numerics {
		return invalidf("the job has numerical version %d, and this program runs up to %d; upgrade it", earlier.Spec.Numerics, job.Numerics)
	}
	spec, err := job.WithReps(earlier.Spec, r.reps, r.finished)
	if err == nil {
		err = r.check(spec)
	}
	if err != nil {
		return err
	}
	k, a := newCheckpointer(r.Streams, r.dir, own), spec.GetAnalysis()
	if earlier.Data == nil && a != nil { // it was stopped before anything was known of its data
		if a.Data, err = r.locate(a); err != nil {
			return err
		}
		k.resumed = true
		return r.start(ctx, spec, k)
	}
	record, err := job.Carry(earlier, spec)
	if err != nil {
		return err
	}
	if done && record.Baseline != nil && job.Kept(record).Left() == 0 && r.data == "" {
		r.notef("The job has finished already.")
		return r.show(earlier)
	}
	data, path, err := r.sameData(record)
	if err != nil {
		return err
	} else if a != nil {
		a.Data, k.dataPath = path, absolute(path)
	}
	defer func() { k.conclude(err) }()
	if own != nil {
		k.earlier, k.resumed = nil, true
	}
	record = k.inherit(record)
	k.begin(record)
	return r.launch(ctx, record, data, k)
}

// errUnknownJob marks a job that the cluster could not describe, for it does not have it.
var errUnknownJob = status.Error(codes.NotFound, "there is no such job or folder")

// job resumes a cluster's job where it is.
func (r *resumer) job(ctx context.Context, c *client.Client, id string, own *checkpoint.Kept) (err error) {
	var head *pb.Record
	err = c.Shards(ctx, r.remote.timeout, &pb.GetShardsRequest{Id: id, NoBatches: true}, func(part *pb.Record) { head = part })
	if status.Code(err) == codes.NotFound {
		return errUnknownJob
	} else if err != nil {
		return needsUpgrade(err)
	}
	if r.name != "" || r.priority != 0 {
		return invalidf("a cluster's job keeps its %s and its %s", message.Flag("name"), message.Flag("priority"))
	}
	spec, err := job.WithReps(head.Spec, r.reps, r.finished)
	if err == nil {
		err = r.check(spec)
	}
	if err != nil {
		return err
	}
	k := newCheckpointer(r.Streams, r.dir, own)
	resume := func(withData bool) (*pb.ResumeJobResponse, error) {
		var encoded io.WriterTo
		if withData {
			data, path, err := r.sameData(head)
			if err != nil {
				return nil, err
			}
			encoded, k.dataPath = data.encoded(), absolute(path)
		}
		return c.Resume(ctx, r.remote.timeout, id, r.reps, encoded)
	}
	k.dataPath = cmp.Or(r.hints...)
	response, err := resume(r.data != "")
	if response.GetNeedsData() {
		response, err = resume(true)
	}
	if err != nil {
		return err
	}
	defer func() { k.conclude(err) }()
	if own != nil { // the cluster has all that the folder has
		k.earlier = nil
	}
	k.begin(k.inherit(carried(own, &pb.Record{Spec: spec, Data: head.Data})))
	return r.attend(ctx, c, response.Status.Id, "Resumed", k)
}

// carried returns what holds of a checkpoint, which may be nil, for a record that has nothing yet.
func carried(own *checkpoint.Kept, bare *pb.Record) *pb.Record {
	if own != nil {
		if record, err := job.Carry(own.Record, bare.Spec); err == nil {
			return record
		}
	}
	return bare
}
