package cli

import (
	"context"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/message"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// jobFilter picks the jobs that meet every flag that is given.
type jobFilter struct {
	states     []string
	name, user string
	olderThan  time.Duration
}

var jobStates = []string{"queued", "running", "done", "failed", "cancelled"}

func (j *jobFilter) bind(f *pflag.FlagSet) {
	f.StringSliceVar(&j.states, "state", nil, "only the jobs in these `states`: "+strings.Join(jobStates, ", "))
	f.StringVar(&j.name, "name", "", "only those whose names match a `pattern`, such as 'pilot-*'")
	f.StringVar(&j.user, "user", "", "only those of the user of this `name`")
	f.DurationVar(&j.olderThan, "older-than", 0, "only those that ended longer ago than this, such as 48h")
}

func (j *jobFilter) given() bool {
	return len(j.states) > 0 || j.name != "" || j.user != "" || j.olderThan != 0
}

func (j *jobFilter) list(ctx context.Context, q *query) ([]*pb.JobStatus, error) {
	if i := slices.IndexFunc(j.states, func(s string) bool { return !slices.Contains(jobStates, s) }); i >= 0 {
		return nil, invalidf("%s is none of %s", message.FlagAs("state", j.states[i], strconv.Quote(j.states[i])), strings.Join(jobStates, ", "))
	} else if _, err := path.Match(j.name, ""); err != nil {
		return nil, invalidf("%s: %w", message.FlagAs("name", j.name, strconv.Quote(j.name)), err)
	} else if j.olderThan < 0 {
		return nil, invalidf("%s must not be negative", message.Flag("older-than"))
	}
	jobs, err := q.client.Jobs(ctx, q.remote.timeout)
	return slices.DeleteFunc(jobs, func(s *pb.JobStatus) bool {
		named, _ := path.Match(j.name, s.Name)
		return (len(j.states) > 0 && !slices.Contains(j.states, client.StateName(s))) || (j.name != "" && (!named || s.Name == "")) ||
			(j.user != "" && s.Owner != j.user) || (j.olderThan > 0 && (!client.Ended(s) || time.Since(s.Ended.AsTime()) < j.olderThan))
	}), err
}

func listCommand(s Streams) *cobra.Command {
	var filter jobFilter
	cmd := newQuery(s, &cobra.Command{Use: "list", Short: "List the jobs", Args: cobra.NoArgs},
		func(ctx context.Context, q *query, _ []string) error {
			jobs, err := filter.list(ctx, q)
			if err != nil {
				return err
			}
			list, table := describeJobs(jobs...)
			return answer(q, list, table)
		})
	filter.bind(cmd.Flags())
	return cmd
}
