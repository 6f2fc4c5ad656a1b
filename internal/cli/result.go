package cli

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/output/report"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func resultCommand(s Streams) *cobra.Command {
	var cluster remote
	asked, out := new(pb.Analysis), output{Streams: s}
	cmd := &cobra.Command{
		Use:     "result JOB|FOLDER",
		Short:   "Show a finished job again, at another level or with another interval if asked",
		Long:    "Show a cluster's finished job, or a folder that --out wrote. Nothing is refitted.",
		Example: "  coordinator result results --level 0.9 --interval percentile",
		Args:    cobra.ExactArgs(1),
		RunE: action(func(cmd *cobra.Command, args []string) error {
			if err := out.check(nil); err != nil {
				return err
			}
			record, err := fetchRecord(cmd.Context(), &cluster, args[0])
			if err != nil {
				return err
			}
			var setLevel *float64
			var setInterval *string
			if a := record.GetSpec().GetAnalysis(); a != nil {
				setLevel, setInterval = &a.Level, &a.Interval
			} else if sim := record.GetSpec().GetSimulation(); sim != nil && cmd.Flags().Changed("level") {
				return invalidf("a simulation keeps no replicates, so its level cannot change")
			} else if sim != nil {
				setLevel, setInterval = &sim.Level, &sim.Interval
			} else {
				return out.show(record) // which says what is wrong with it
			}
			if cmd.Flags().Changed("level") {
				*setLevel = asked.Level
			}
			if cmd.Flags().Changed("interval") {
				*setInterval = asked.Interval
			}
			if err := job.Check(record.Spec); err != nil {
				return err
			}
			return out.show(record)
		}),
	}
	option.Bind(cmd.Flags(), asked, "level", "interval")
	cluster.bind(cmd.Flags(), s)
	out.bind(cmd.Flags())
	return cmd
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
