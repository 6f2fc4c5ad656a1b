package cli_test

import (
	"context"
	"net"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// stub answers as a cluster with one job, one worker and one member.
type stub struct {
	pb.UnimplementedJobServiceServer
	job *pb.JobStatus
}

// serveStub returns the address of a stub that lasts as long as the test.
func serveStub(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := grpc.NewServer()
	pb.RegisterJobServiceServer(server, stub{job: &pb.JobStatus{
		Id: "JOB", Kind: "analysis", State: pb.JobState_JOB_STATE_CANCELLED, Rows: 300, Requested: 40, Completed: 20, Failed: 1,
		Submitted: timestamppb.Now(), Ended: timestamppb.Now(),
	}})
	go func() { _ = server.Serve(listener) }() // a failure shows in the calls
	t.Cleanup(server.Stop)
	return listener.Addr().String()
}

func (s stub) Submit(stream grpc.ClientStreamingServer[pb.SubmitRequest, pb.SubmitResponse]) error {
	return stream.SendAndClose(&pb.SubmitResponse{Id: s.job.Id})
}

func (s stub) GetJob(context.Context, *pb.GetJobRequest) (*pb.GetJobResponse, error) {
	return &pb.GetJobResponse{Status: s.job}, nil
}

func (s stub) ListJobs(context.Context, *pb.ListJobsRequest) (*pb.ListJobsResponse, error) {
	return &pb.ListJobsResponse{Jobs: []*pb.JobStatus{s.job}}, nil
}

func (s stub) CancelJob(context.Context, *pb.CancelJobRequest) (*pb.CancelJobResponse, error) {
	return &pb.CancelJobResponse{Status: s.job}, nil
}

func (stub) DeleteJob(context.Context, *pb.DeleteJobRequest) (*pb.DeleteJobResponse, error) {
	return new(pb.DeleteJobResponse), nil
}

func (stub) ListWorkers(context.Context, *pb.ListWorkersRequest) (*pb.ListWorkersResponse, error) {
	return &pb.ListWorkersResponse{Workers: []*pb.WorkerStatus{{Info: &pb.WorkerInfo{Id: "ID", Threads: 2, Numerics: 1, Cpu: "avx2"}}}}, nil
}

func (stub) ListMembers(context.Context, *pb.ListMembersRequest) (*pb.ListMembersResponse, error) {
	return &pb.ListMembersResponse{Members: []*pb.Member{{Id: "ID", Addr: "127.0.0.1:1", RaftAddr: "127.0.0.1:2", Leader: true, Voter: true, Reachable: true}}}, nil
}

func (stub) RemoveMember(context.Context, *pb.RemoveMemberRequest) (*pb.RemoveMemberResponse, error) {
	return new(pb.RemoveMemberResponse), nil
}
