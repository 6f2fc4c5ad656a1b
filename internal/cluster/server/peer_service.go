package server

import (
	"context"
	"slices"

	"google.golang.org/grpc"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

type peerService struct {
	pb.UnimplementedPeerServiceServer
	lead    *leadership
	data    *dataSets
	members *membership
}

func (s *peerService) Describe(context.Context, *pb.DescribeRequest) (*pb.DescribeResponse, error) {
	return &pb.DescribeResponse{Node: s.members.describe()}, nil
}

func (s *peerService) Join(ctx context.Context, request *pb.JoinRequest) (*pb.JoinResponse, error) {
	return s.members.admit(ctx, request)
}

// usedData lists the data sets of the unfinished jobs.
func usedData(book *ledger.Ledger) []*pb.DataSet {
	var used []*pb.DataSet
	for _, j := range book.Active() {
		digest := j.Submission.Data.GetSha256()
		if digest != "" && !slices.ContainsFunc(used, func(set *pb.DataSet) bool { return set.Sha256 == digest }) {
			used = append(used, &pb.DataSet{Sha256: digest, Bytes: j.Submission.DataBytes})
		}
	}
	return used
}

func (s *peerService) ListData(ctx context.Context, _ *pb.ListDataRequest) (*pb.ListDataResponse, error) {
	// A data set stops arriving only after its job is applied, so in this order
	// none can fall between the two lists.
	arriving := s.data.expected()
	if _, err := s.lead.verified(ctx); err != nil {
		return nil, err
	}
	return &pb.ListDataResponse{Used: usedData(s.lead.ledger), Arriving: arriving}, nil
}

func (s *peerService) PushData(stream grpc.ClientStreamingServer[pb.PushDataRequest, pb.PushDataResponse]) error {
	first, err := stream.Recv()
	if err != nil {
		return err
	}
	set := first.GetSet()
	if err := dataset.CheckSize(0, 0, set.GetBytes()); err != nil {
		return job.LimitError(err.Error())
	}
	if err := s.data.store.Put(set.GetSha256(), set.GetBytes(), blob.Receiver(stream.Recv)); err != nil {
		return err
	}
	return stream.SendAndClose(&pb.PushDataResponse{Node: s.members.self.ID})
}

func (s *peerService) PullData(request *pb.PullDataRequest, stream grpc.ServerStreamingServer[pb.PullDataResponse]) error {
	return s.data.store.Read(request.Sha256, blob.Sender(func(chunk []byte) error { return stream.Send(&pb.PullDataResponse{Chunk: chunk}) }))
}
