package server

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	"github.com/strataboot/strataboot/internal/input/dataset"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func TestSubmissionsAreNotTrusted(t *testing.T) {
	t.Parallel()
	c := alone(t)
	for _, wrong := range []struct {
		code  codes.Code
		says  string
		spoil func(s *pb.Submission, a *pb.Analysis, data *[]byte)
	}{
		{codes.ResourceExhausted, "rows are over", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.Data.RowsUsed = dataset.MaxRows + 1 }},
		{codes.ResourceExhausted, "16 GiB", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.DataBytes = math.MaxUint64 }},
		{codes.ResourceExhausted, "500 columns", func(_ *pb.Submission, a *pb.Analysis, _ *[]byte) { a.Covariates = make([]string, 501) }},
		{codes.ResourceExhausted, "replicates", func(_ *pb.Submission, a *pb.Analysis, _ *[]byte) { a.Reps = math.MaxUint32 }},
		{codes.ResourceExhausted, "values of rho", func(_ *pb.Submission, a *pb.Analysis, _ *[]byte) { a.Rho = make([]float64, 1001) }},
		{codes.ResourceExhausted, "product", func(_ *pb.Submission, a *pb.Analysis, _ *[]byte) { a.Reps, a.Rho = 1e5, make([]float64, 11) }},
		{codes.InvalidArgument, "NaN", func(_ *pb.Submission, a *pb.Analysis, _ *[]byte) { a.Rho[0] = math.NaN() }},
		{codes.InvalidArgument, "key", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.Key = "" }},
		{codes.InvalidArgument, "needs a data set", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.Data = nil }},
		{codes.InvalidArgument, "SHA-256", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.Data.Sha256 = "../node.json" }},
		{codes.InvalidArgument, "declares", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.Data.RowsUsed = 5 }},
		{codes.InvalidArgument, "header calls for", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.DataBytes += 8 }},
		{codes.InvalidArgument, "hash", func(_ *pb.Submission, _ *pb.Analysis, data *[]byte) { (*data)[900] ^= 1 }},
		{codes.InvalidArgument, "hash", func(_ *pb.Submission, _ *pb.Analysis, data *[]byte) { *data = (*data)[:900] }},
		{codes.InvalidArgument, "hash", func(_ *pb.Submission, _ *pb.Analysis, data *[]byte) { *data = append(*data, 0) }},
		{codes.InvalidArgument, "key", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.Key = strings.Repeat("k", 129) }},
		{codes.InvalidArgument, "takes none", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.Spec = clustertest.Simulation("").Spec }},
		{codes.InvalidArgument, "neither", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.Spec, s.Data, s.DataBytes = nil, nil, 0 }},
		{codes.ResourceExhausted, "256 KiB", func(_ *pb.Submission, a *pb.Analysis, _ *[]byte) { a.Data = strings.Repeat("d", maxSubmission) }},
	} {
		s, data := clustertest.Analysis("wrong")
		wrong.spoil(s, s.Spec.GetAnalysis(), &data)
		_, err := c.trySubmit(s, data)
		c.refuses(err, wrong.code, wrong.says)
	}
	stream, err := pb.NewJobServiceClient(dial(t, c.nodes[0].config.Listen, nil)).Submit(t.Context(), grpc.WaitForReady(true))
	c.check(err)
	_, err = stream.CloseAndRecv()
	c.refuses(err, codes.InvalidArgument, "the first message")
	if files, ids := c.nodes[0].dataSets(), c.ids(); len(files) > 0 || len(ids) > 0 {
		t.Errorf("the refusals left the files %q and the jobs %q", files, ids)
	}
}

func TestAKeyMakesOneJob(t *testing.T) {
	t.Parallel()
	c := alone(t)
	s, data := clustertest.Analysis("repeated")
	id := client.JobID(s.Key)
	var submitting errgroup.Group
	for range 4 {
		submitting.Go(func() error {
			got, err := c.trySubmit(s, data)
			if err == nil && got != id {
				return fmt.Errorf("the id is %s, not %s", got, id)
			}
			return err
		})
	}
	c.check(submitting.Wait())

	other := proto.CloneOf(s)
	other.Spec.GetAnalysis().Reps++
	_, err := c.trySubmit(other, data)
	c.refuses(err, codes.AlreadyExists, "different job")

	// A known job needs no data, and a repeat does not revive it.
	cancelled := c.cancel(id)
	if got := c.status(c.submit(s, nil)); !proto.Equal(got, cancelled) || !slices.Equal(c.ids(), []string{id}) {
		t.Errorf("the job is %v, among %q", got, c.ids())
	}
	c.delete(id)
	if got := c.status(c.submit(other, data)); got.State != pb.JobState_JOB_STATE_QUEUED || got.Requested != clustertest.Units+1 {
		t.Errorf("the job under the freed key is %v", got)
	}
}

func TestTheQueueHasALimitAndIsListedInPages(t *testing.T) {
	t.Parallel()
	c := alone(t)
	numbered := func(i int) *pb.Submission { return clustertest.Simulation(fmt.Sprint(i)) }
	// Submissions at once share the log's writes. Each counts against the limit
	// until it is answered, so the last ones go singly.
	const atOnce = maxUploads / 2
	var submitting errgroup.Group
	submitting.SetLimit(atOnce)
	for i := range MaxActiveJobs - atOnce {
		submitting.Go(func() error {
			_, err := c.trySubmit(numbered(i), nil)
			return err
		})
	}
	c.check(submitting.Wait())
	var last []string
	for i := MaxActiveJobs - atOnce; i < MaxActiveJobs; i++ {
		last = append(last, c.submit(numbered(i), nil))
	}
	_, err := c.trySubmit(numbered(MaxActiveJobs), nil)
	c.refuses(err, codes.ResourceExhausted, "queued and running jobs")
	c.submit(numbered(0), nil) // a repeat needs no room

	ids := c.ids()
	if distinct := slices.Compact(slices.Sorted(slices.Values(ids))); len(ids) != MaxActiveJobs || len(distinct) != len(ids) {
		t.Fatalf("the pages hold %d jobs, %d of them distinct", len(ids), len(distinct))
	}
	if got := ids[len(ids)-atOnce:]; !slices.Equal(got, last) {
		t.Errorf("the list ends with %q, not %q", got, last)
	}
	page, err := ask(c, pb.JobServiceClient.ListJobs, new(pb.ListJobsRequest))
	if len(page.GetJobs()) != pageSize {
		t.Errorf("a page holds %d jobs: %v", len(page.GetJobs()), err)
	}
	_, err = ask(c, pb.JobServiceClient.ListJobs, &pb.ListJobsRequest{PageToken: "next"})
	c.refuses(err, codes.InvalidArgument, "page token")

	c.cancel(last[0])
	c.submit(numbered(MaxActiveJobs), nil)
}

func TestUploadsAtOnceHaveALimitAndAbandonedOnesLeaveNothing(t *testing.T) {
	t.Parallel()
	c := alone(t)
	jobs := pb.NewJobServiceClient(dial(t, c.nodes[0].config.Listen, nil))
	ctx, abandon := context.WithCancel(t.Context())
	defer abandon()
	answers := make(chan error, maxUploads+1)
	for i := range maxUploads + 1 {
		s, data := clustertest.Analysis(fmt.Sprint(i))
		stream, err := jobs.Submit(ctx, grpc.WaitForReady(true))
		c.check(err)
		// A failure to send shows in the answer.
		_ = stream.Send(&pb.SubmitRequest{Part: &pb.SubmitRequest_Submission{Submission: s}})
		_ = stream.Send(&pb.SubmitRequest{Part: &pb.SubmitRequest_Chunk{Chunk: data[:len(data)/2]}})
		go func() { answers <- stream.RecvMsg(new(pb.SubmitResponse)) }()
	}
	c.refuses(clustertest.Receive(t, "a refusal", answers), codes.Unavailable, "submissions at once")
	clustertest.Eventually(t, "the others to be under way", func() bool { return len(c.nodes[0].dataSets()) == maxUploads })
	abandon()
	clustertest.Eventually(t, "their files to go", func() bool { return len(c.nodes[0].dataSets()) == 0 })
	if id := c.submit(clustertest.Analysis("0")); !slices.Equal(c.ids(), []string{id}) {
		t.Errorf("the jobs are %q", c.ids())
	}
}
