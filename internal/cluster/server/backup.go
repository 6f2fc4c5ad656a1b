package server

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/atomicfile"
	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// backupLedger is a backup's snapshot. Beside it are node.json and the folders of a [localStore].
const backupLedger = "ledger.pb"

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

// Backup is what a backup holds.
type Backup struct {
	Jobs  int
	Bytes uint64
	// Lost counts the files that no coordinator had.
	Lost int
}

// TakeBackup writes a new folder, whole or not at all, that [Recover] makes a data directory of.
func TakeBackup(ctx context.Context, conn grpc.ClientConnInterface, path string) (b Backup, err error) {
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return b, fmt.Errorf("%s is there already; name a new folder", path)
	}
	stream, err := pb.NewBackupServiceClient(conn).Backup(ctx, new(pb.BackupRequest))
	if err != nil {
		return b, err
	}
	dir, err := os.MkdirTemp(filepath.Dir(filepath.Clean(path)), atomicfile.Pattern)
	if err != nil {
		return b, err
	}
	defer func() { _ = os.RemoveAll(dir) }() // it is there only after a failure
	if b, err = (&backupReader{stream: stream}).copyTo(dir); err == nil {
		if err = (&directory{path: dir}).save(identity{Format: Format, Node: newID(), Backup: true}); err == nil {
			err = atomicfile.Rename(dir, filepath.Clean(path))
		}
	}
	return b, err
}

// backupReader divides a backup's stream into its files.
type backupReader struct {
	stream grpc.ServerStreamingClient[pb.BackupResponse]
	// next is the message that ended the last file, or nil at the end of the stream.
	next *pb.BackupResponse
}

func (r *backupReader) file() io.Reader {
	return blob.Receiver(func() (message *pb.BackupResponse, err error) {
		if r.next, err = r.stream.Recv(); err != nil || r.next.GetChunk() != nil {
			return r.next, err
		}
		return nil, io.EOF
	})
}

func (r *backupReader) copyTo(dir string) (b Backup, err error) {
	snapshot, err := io.ReadAll(r.file())
	if err != nil {
		return b, err
	}
	state := ledger.New()
	local, err := openLocalStore(dir)
	if err = errors.Join(err, state.Restore(bytes.NewReader(snapshot))); err == nil {
		err = atomicfile.Write(filepath.Join(dir, backupLedger), 0o600, snapshot)
	}
	b = Backup{Jobs: len(state.All()), Bytes: uint64(len(snapshot))}
	for err == nil && r.next != nil {
		if file := r.next.GetFile(); file != nil {
			b.Bytes, err = b.Bytes+file.Bytes, local.put(file, r.file())
		} else {
			b.Lost++
			_, err = io.Copy(io.Discard, r.file())
		}
	}
	return b, err
}
