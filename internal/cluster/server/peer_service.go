package server

import (
	"context"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

type peerService struct {
	pb.UnimplementedPeerServiceServer
	lead    *leadership
	members *membership
}

func (s *peerService) Describe(context.Context, *pb.DescribeRequest) (*pb.DescribeResponse, error) {
	return &pb.DescribeResponse{Node: s.members.describe()}, nil
}

func (s *peerService) Join(ctx context.Context, request *pb.JoinRequest) (*pb.JoinResponse, error) {
	return s.members.admit(ctx, request)
}

func (s *peerService) ListData(ctx context.Context, request *pb.ListDataRequest) (*pb.ListDataResponse, error) {
	// A file stops arriving only after its command is applied, so in this order
	// none can fall between the two lists.
	arriving := s.lead.store.expected()
	if _, err := s.lead.verified(ctx); err != nil {
		return nil, err
	}
	list := &pb.ListDataResponse{Used: usedData(s.lead.ledger.Active()), Arriving: arriving, Index: s.lead.ledger.Index()}
	if request.Segments {
		for _, file := range usedSegments(s.lead.ledger.All()) {
			list.Segments = append(list.Segments, shortHash(file.Sha256))
		}
	}
	return list, nil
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
	// Several jobs often have one data set, and a submission may be made again.
	if store := s.lead.store; set.GetSegment() || !store.data.Keep(set.GetSha256()) {
		p := spareChunkBuffers.Get().(*chunkBuffer)
		defer spareChunkBuffers.Put(p)
		err = store.put(set, blob.Receiver(func() (*chunkBuffer, error) {
			p.chunk = nil
			return p, stream.RecvMsg(p)
		}))
	}
	if cause := diskError(err); cause != nil {
		return status.Errorf(codes.Unavailable, "its disk refuses writes: %v", cause)
	} else if err != nil {
		return err
	}
	return stream.SendAndClose(&pb.PushDataResponse{Node: s.members.self.ID})
}

func (s *peerService) PullData(request *pb.PullDataRequest, stream grpc.ServerStreamingServer[pb.PullDataResponse]) error {
	return s.lead.store.folder(request.Segment).Read(request.Sha256, blob.Sender(func(chunk []byte) error { return stream.Send(&pb.PullDataResponse{Chunk: chunk}) }))
}
