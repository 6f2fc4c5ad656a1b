package cli

import (
	"context"
	"os"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/output/report"
	"github.com/strataboot/strataboot/internal/output/result"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func resultCommand(s Streams) *cobra.Command {
	var source finished
	out := output{Streams: s}
	cmd := &cobra.Command{
		Use:     "result JOB|FOLDER",
		Short:   "Show a finished job again, with another level, interval or labels if asked",
		Long:    "Show a cluster's finished job, or a folder that --out wrote. Nothing is refitted.",
		Example: "  " + programName + " result results --level 0.9 --interval percentile",
		Args:    cobra.ExactArgs(1),
		RunE: action(func(cmd *cobra.Command, args []string) error {
			if err := out.check(nil); err != nil {
				return err
			}
			record, err := source.fetch(cmd, args[0])
			if err != nil {
				return err
			}
			k := &checkpointer{Streams: s, dir: out.dir}
			k.supersede(record)
			err = out.show(record)
			k.conclude(err)
			return err
		}),
	}
	source.bind(cmd.Flags(), s)
	out.bind(cmd.Flags())
	return cmd
}

// finished is the flags that say where a finished job is, how to make its intervals, and what to call its columns.
type finished struct {
	Streams
	cluster remote
	asked   pb.Analysis
}

func (f *finished) bind(flags *pflag.FlagSet, s Streams) {
	f.Streams = s
	option.Bind(flags, &f.asked, "level", "interval", "label")
	f.cluster.bind(flags, s)
}

func (f *finished) fetch(cmd *cobra.Command, name string) (*pb.Record, error) {
	record, err := fetchRecord(cmd.Context(), &f.cluster, name)
	if err != nil {
		return nil, err
	}
	var setLevel *float64
	var setInterval *string
	if a := record.GetSpec().GetAnalysis(); a != nil {
		setLevel, setInterval = &a.Level, &a.Interval
		f.relabel(record.Spec)
	} else if sim := record.GetSpec().GetSimulation(); sim != nil && cmd.Flags().Changed("level") {
		return nil, invalidf("a simulation keeps no replicates, so its level cannot change")
	} else if sim != nil {
		setLevel, setInterval = &sim.Level, &sim.Interval
	} else {
		return record, nil // whoever reads it says what is wrong with it
	}
	if cmd.Flags().Changed("level") {
		*setLevel = f.asked.Level
		job.Amend(record.Spec, "level")
	}
	if cmd.Flags().Changed("interval") {
		*setInterval = f.asked.Interval
		job.Amend(record.Spec, "interval")
	}
	return record, job.Check(record.Spec)
}

// analysis is fetch for a command that takes no simulation.
func (f *finished) analysis(cmd *cobra.Command, name string) (*result.Analysis, error) {
	record, err := f.fetch(cmd, name)
	if err != nil {
		return nil, err
	}
	return result.NewAnalysis(record)
}

// relabel adds any labels that were given to an analysis's own, which they override.
func (f *finished) relabel(spec *pb.Spec) {
	if len(f.asked.Label) == 0 {
		return
	}
	a := spec.GetAnalysis()
	earlier := a.Label
	a.Label = f.asked.Label
	f.noteUnusedLabels(a)
	a.Label = slices.Concat(earlier, f.asked.Label)
	job.Amend(spec, "label")
}

func fetchRecord(ctx context.Context, cluster *remote, name string) (record *pb.Record, err error) {
	if info, err := os.Stat(name); (err == nil && info.IsDir()) || !cluster.given() {
		record, err := report.ReadFolder(name)
		return record, job.Invalid(err)
	}
	err = cluster.with(ctx, func(ctx context.Context, c *client.Client) error {
		response, err := client.Call(ctx, c, cluster.timeout, pb.NewJobServiceClient, pb.JobServiceClient.GetJob, &pb.GetJobRequest{Id: name})
		if err == nil {
			if err = ending(response.Status); err == nil {
				record, err = c.Record(ctx, cluster.timeout, response.Status.Id)
			}
		}
		return err
	})
	return record, err
}
