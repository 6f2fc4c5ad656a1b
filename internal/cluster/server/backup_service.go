package server

import (
	"bufio"
	"errors"
	"io"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

type backupService struct {
	pb.UnimplementedBackupServiceServer
	lead     *leadership
	repairer *repairer
}

func (s *backupService) Backup(_ *pb.BackupRequest, stream grpc.ServerStreamingServer[pb.BackupResponse]) error {
	s.repairer.removing.RLock()
	defer s.repairer.removing.RUnlock()
	t, err := s.lead.verified(stream.Context())
	if err != nil {
		return err
	}
	send := blob.Sender(func(chunk []byte) error {
		return stream.Send(&pb.BackupResponse{Part: &pb.BackupResponse_Chunk{Chunk: chunk}})
	})
	jobs, write := s.lead.ledger.Capture()
	buffered := bufio.NewWriterSize(send, blob.ChunkSize)
	if err := errors.Join(write(buffered), buffered.Flush()); err != nil {
		return err
	}
	for _, file := range append(usedData(jobs), usedSegments(jobs)...) {
		// Once a file has begun it cannot be taken back, so it is checked first.
		err := s.lead.store.read(t.ctx, file, io.Discard, func() error { return nil })
		if status.Code(err) == codes.DataLoss {
			err = stream.Send(&pb.BackupResponse{Part: &pb.BackupResponse_Lost{Lost: file}})
		} else if err == nil {
			if err = stream.Send(&pb.BackupResponse{Part: &pb.BackupResponse_File{File: file}}); err == nil {
				err = s.lead.store.folder(file.Segment).Read(file.Sha256, send)
			}
		}
		if err != nil {
			return s.lead.orResign(t.ctx, err, file.Bytes)
		}
	}
	return nil
}
