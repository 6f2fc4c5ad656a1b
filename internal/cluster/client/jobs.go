package client

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// JobID returns the id of the job that a submission's key makes.
func JobID(key string) string {
	sum := sha256.Sum256([]byte(key))
	return hex.EncodeToString(sum[:8])
}

// Submit sends a job, its data unless that is nil, and any parts of its record that were computed elsewhere. It returns its id.
func (c *Client) Submit(ctx context.Context, patience time.Duration, s *pb.Submission, data io.WriterTo, computed ...*pb.Record) (id string, err error) {
	err = c.Do(ctx, patience, func(ctx context.Context, conn *grpc.ClientConn) error {
		stream, err := pb.NewJobServiceClient(conn).Submit(ctx)
		if err != nil {
			return err
		}
		if err = stream.Send(&pb.SubmitRequest{Part: &pb.SubmitRequest_Submission{Submission: s}}); err == nil && data != nil {
			_, err = data.WriteTo(blob.Sender(func(chunk []byte) error {
				return stream.Send(&pb.SubmitRequest{Part: &pb.SubmitRequest_Chunk{Chunk: chunk}})
			}))
		}
		for i := 0; i < len(computed) && err == nil; i++ {
			err = stream.Send(&pb.SubmitRequest{Part: &pb.SubmitRequest_Computed{Computed: computed[i]}})
		}
		// EOF means that the server has answered early.
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		response, err := stream.CloseAndRecv()
		id = response.GetId()
		return err
	})
	return id, err
}

// Resume makes a job run again, with so many replicates unless that is 0. The data may be nil.
func (c *Client) Resume(ctx context.Context, patience time.Duration, id string, reps uint32, data io.WriterTo) (response *pb.ResumeJobResponse, err error) {
	err = c.Do(ctx, patience, func(ctx context.Context, conn *grpc.ClientConn) error {
		stream, err := pb.NewJobServiceClient(conn).ResumeJob(ctx)
		if err != nil {
			return err
		}
		err = stream.Send(&pb.ResumeJobRequest{Part: &pb.ResumeJobRequest_Resumption{Resumption: &pb.Resumption{Id: id, Reps: reps, WithData: data != nil}}})
		if err == nil && data != nil {
			_, err = data.WriteTo(blob.Sender(func(chunk []byte) error {
				return stream.Send(&pb.ResumeJobRequest{Part: &pb.ResumeJobRequest_Chunk{Chunk: chunk}})
			}))
		}
		if err == nil || errors.Is(err, io.EOF) {
			response, err = stream.CloseAndRecv()
		}
		return err
	})
	return response, err
}

// Shards gives take the parts of a job's record, perhaps some twice, and moves the request's cursor past them.
func (c *Client) Shards(ctx context.Context, patience time.Duration, request *pb.GetShardsRequest, take func(*pb.Record)) error {
	return c.Do(ctx, patience, func(ctx context.Context, conn *grpc.ClientConn) error {
		// A leader that is frozen or cut off sends nothing, and closes nothing.
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		silence := time.AfterFunc(2*CallTimeout, cancel)
		defer silence.Stop()
		stream, err := pb.NewJobServiceClient(conn).GetShards(ctx, request)
		for err == nil {
			var response *pb.GetShardsResponse
			response, err = stream.Recv()
			request.After = cmp.Or(response.GetCursor(), request.After)
			if response.GetPart() != nil {
				silence.Reset(2 * CallTimeout)
				take(response.Part)
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		return err
	})
}

// Ended reports whether a job has ended. It may yet be resumed.
func Ended(s *pb.JobStatus) bool { return s.GetEnded() != nil }

// Watch reports a job's states until it ends, and returns the last. Once it has
// heard of the job it outlasts any failure of the cluster.
func (c *Client) Watch(ctx context.Context, patience time.Duration, id string, report func(*pb.JobStatus)) (*pb.JobStatus, error) {
	first, err := Call(ctx, c, patience, pb.NewJobServiceClient, pb.JobServiceClient.GetJob, &pb.GetJobRequest{Id: id})
	if err != nil || Ended(first.Status) {
		return first.GetStatus(), err
	}
	last := first.Status
	err = c.Do(ctx, Forever, func(ctx context.Context, conn *grpc.ClientConn) error {
		// A leader that is frozen or cut off sends nothing, and closes nothing.
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		silence := time.AfterFunc(CallTimeout, cancel)
		defer silence.Stop()
		stream, err := pb.NewJobServiceClient(conn).WatchJob(ctx, &pb.WatchJobRequest{Id: cmp.Or(last.GetId(), id)})
		for err == nil && !Ended(last) {
			var response *pb.WatchJobResponse
			if response, err = stream.Recv(); err == nil {
				silence.Reset(CallTimeout)
				last = response.Status
				report(last)
			}
		}
		return err
	})
	return last, err
}

// Record fetches a finished job's record.
func (c *Client) Record(ctx context.Context, patience time.Duration, id string) (record *pb.Record, err error) {
	err = c.Do(ctx, patience, func(ctx context.Context, conn *grpc.ClientConn) error {
		record = new(pb.Record)
		stream, err := pb.NewJobServiceClient(conn).GetResult(ctx, &pb.GetResultRequest{Id: id})
		for err == nil {
			var response *pb.GetResultResponse
			if response, err = stream.Recv(); err == nil {
				proto.Merge(record, response.GetPart())
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		return err
	})
	return record, err
}

// Jobs lists every job.
func (c *Client) Jobs(ctx context.Context, patience time.Duration) ([]*pb.JobStatus, error) {
	return AllJobs(func(request *pb.ListJobsRequest) (*pb.ListJobsResponse, error) {
		return Call(ctx, c, patience, pb.NewJobServiceClient, pb.JobServiceClient.ListJobs, request)
	})
}

// AllJobs joins the pages that list gives.
func AllJobs(list func(*pb.ListJobsRequest) (*pb.ListJobsResponse, error)) (jobs []*pb.JobStatus, err error) {
	for token := ""; ; {
		page, err := list(&pb.ListJobsRequest{PageToken: token})
		if err != nil {
			return nil, err
		}
		jobs, token = append(jobs, page.Jobs...), page.NextPageToken
		if token == "" {
			return jobs, nil
		}
	}
}
