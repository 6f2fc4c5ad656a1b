package server

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func TestReusedStorageLeavesNothingOfEarlierMessages(t *testing.T) {
	codec, values := newCodec(), func(v float64, n int) *pb.CompleteRequest {
		return &pb.CompleteRequest{Task: &pb.Task{Job: "j"}, Outcome: &pb.CompleteRequest_Batch{Batch: &pb.Batch{
			Shard: uint32(v), Values: slices.Repeat([]float64{v}, n), Failures: []*pb.Failure{{Unit: uint32(n), Reason: "why"}},
		}}}
	}
	for _, sent := range []*pb.CompleteRequest{
		values(1, 9000), values(0, 3000), {Outcome: &pb.CompleteRequest_Error{Error: strings.Repeat("e", pooledBytes)}}, values(2, 20_000), values(3, 5),
	} {
		got := new(pb.CompleteRequest)
		if err := codec.Unmarshal(clustertest.Must(codec.Marshal(sent)), got); err != nil || !proto.Equal(got, sent) {
			t.Fatalf("a report of %d bytes came with %d: %v", proto.Size(sent), proto.Size(got), err)
		} else if got.GetBatch() != nil {
			recycle(got.GetBatch())
		}
	}
	var p chunkBuffer
	for _, sent := range []*pb.PushDataRequest{
		{Part: &pb.PushDataRequest_Chunk{Chunk: bytes.Repeat([]byte{7}, 5000)}}, {Part: &pb.PushDataRequest_Chunk{Chunk: []byte("short")}},
		{Part: &pb.PushDataRequest_Set{Set: &pb.DataSet{Bytes: 1}}}, {},
	} {
		if err := codec.Unmarshal(clustertest.Must(codec.Marshal(sent)), &p); err != nil || !bytes.Equal(p.chunk, sent.GetChunk()) {
			t.Fatalf("a chunk of %d bytes came with %d: %v", len(sent.GetChunk()), len(p.chunk), err)
		}
	}
}
