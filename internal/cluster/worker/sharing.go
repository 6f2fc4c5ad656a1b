package worker

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"google.golang.org/grpc"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/parallel"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// sharing divides one job's learning with other workers, through the leader's learner cache.
// Whatever cannot be had from there is run here.
type sharing struct {
	*Cache
	ctx   context.Context
	job   uint64
	steps int
}

func (s *sharing) Divide(name string, parts int, run func(part, threads int) ([]float64, error)) ([][]float64, error) {
	s.steps++
	step := &pb.LearningStep{Job: s.job, Name: fmt.Sprintf("%d: %s", s.steps, name)}
	found, errs := make([][]float64, parts), make([]error, parts)
	runAll := func(own []uint32) {
		threads := max(s.limits.Threads, 1)
		parallel.Each(len(own), threads, func(i int) {
			part := own[i]
			if found[part], errs[part] = run(int(part), (threads+len(own)-1)/len(own)); errs[part] == nil {
				s.partsRun.Add(1)
				_ = s.put(step, part, found[part]) // the others then run it for themselves
			}
		})
	}
	var lacking []uint32
	for part := range parts {
		lacking = append(lacking, uint32(part))
	}
	for len(lacking) > 0 && cmp.Or(s.ctx.Err(), cmp.Or(errs...)) == nil {
		claim, err := call(s.ctx, s.client, pb.WorkServiceClient.Claim, &pb.ClaimRequest{Worker: s.worker, Step: step, Parts: lacking})
		if err != nil { // as from a leader of an older release
			claim = &pb.ClaimResponse{Yours: lacking}
		}
		runAll(claim.Yours)
		runAll(slices.DeleteFunc(slices.Clone(claim.Done), func(part uint32) bool {
			found[part], err = s.get(step, part)
			return err == nil
		}))
		lacking = slices.DeleteFunc(slices.Clone(lacking), func(part uint32) bool { return slices.Contains(claim.Yours, part) || slices.Contains(claim.Done, part) })
	}
	return found, cmp.Or(s.ctx.Err(), cmp.Or(errs...))
}

func (s *sharing) put(step *pb.LearningStep, part uint32, values []float64) error {
	data, err := binary.Append(nil, binary.LittleEndian, values)
	if err != nil {
		return err
	}
	described := &pb.LearningPart{Step: step, Part: part, Sha256: blob.Digest(data), Bytes: uint64(len(data))}
	return s.client.Do(s.ctx, client.Forever, func(ctx context.Context, conn *grpc.ClientConn) error {
		stream, err := pb.NewWorkServiceClient(conn).PutLearning(ctx)
		if err != nil {
			return err
		}
		if err = stream.Send(&pb.PutLearningRequest{Content: &pb.PutLearningRequest_Part{Part: described}}); err == nil {
			_, err = blob.Sender(func(chunk []byte) error {
				return stream.Send(&pb.PutLearningRequest{Content: &pb.PutLearningRequest_Chunk{Chunk: chunk}})
			}).Write(data)
		}
		if err == nil || errors.Is(err, io.EOF) {
			_, err = stream.CloseAndRecv()
		}
		return err
	})
}

func (s *sharing) get(step *pb.LearningStep, part uint32) (values []float64, err error) {
	var data bytes.Buffer
	if err = s.client.Do(s.ctx, client.Forever, func(ctx context.Context, conn *grpc.ClientConn) error {
		stream, err := pb.NewWorkServiceClient(conn).GetLearning(ctx, &pb.GetLearningRequest{Step: step, Part: part})
		if err != nil {
			return err
		}
		first, err := stream.Recv()
		data.Reset()
		if err == nil {
			_, err = data.ReadFrom(blob.Verified(blob.Receiver(stream.Recv), first.GetPart().GetSha256(), first.GetPart().GetBytes()))
		}
		return err
	}); err != nil {
		return nil, err
	}
	s.partsFromOthers.Add(1)
	values = make([]float64, data.Len()/8)
	_, err = binary.Decode(data.Bytes(), binary.LittleEndian, values)
	return values, err
}
