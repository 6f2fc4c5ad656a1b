package server

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
	"google.golang.org/grpc"

	"github.com/strataboot/strataboot/internal/atomicfile"
	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// backupLedger is a backup's snapshot. Beside it are node.json, the manifest and the folders of a [localStore].
const backupLedger = "ledger.pb"

// Backup is what a backup holds.
type Backup struct {
	Jobs  int
	Bytes uint64
	// Lost counts the files that no coordinator had.
	Lost int
}

// TakeBackup writes a new folder, whole or not at all, that [Recover] makes a data directory of.
func TakeBackup(ctx context.Context, conn grpc.ClientConnInterface, path string) (b Backup, err error) {
	path = filepath.Clean(path)
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return b, fmt.Errorf("%s is there already; name a new folder", path)
	}
	removeAbandoned(filepath.Dir(path))
	stream, err := pb.NewBackupServiceClient(conn).Backup(ctx, new(pb.BackupRequest))
	if err != nil {
		return b, err
	}
	dir, err := os.MkdirTemp(filepath.Dir(path), atomicfile.Pattern)
	if err != nil {
		return b, err
	}
	lock := flock.New(dir + lockSuffix)
	_ = lock.Lock() // where there are no locks, no other backup takes this folder for abandoned
	defer discard(dir, lock)
	if b, err = (&backupReader{stream: stream}).copyTo(dir); err != nil {
		return b, err
	}
	if err := (&directory{path: dir}).save(identity{Format: Format, Node: newID(), Backup: true}); err != nil {
		return b, err
	}
	if err := writeManifest(dir); err != nil {
		return b, err
	}
	return b, atomicfile.Rename(dir, path)
}

// lockSuffix makes the name of the file that a backup holds locked while it writes its partial folder.
const lockSuffix = ".lock"

// discard removes a partial folder, if that is still there, and its lock. What stays is tried again by the next backup.
func discard(dir string, lock *flock.Flock) {
	_ = os.RemoveAll(dir)
	_ = lock.Close()
	_ = os.Remove(lock.Path())
}

// removeAbandoned removes from a folder what backups left that were killed.
func removeAbandoned(parent string) {
	entries, _ := os.ReadDir(parent) // the backup itself reports that
	for _, e := range entries {
		dir := filepath.Join(parent, e.Name())
		partial, _ := filepath.Match(atomicfile.Pattern, e.Name())
		// A backup makes this folder first, once it has its lock.
		if _, err := os.Stat(filepath.Join(dir, dataFolder)); !partial || err != nil {
			continue
		}
		lock := flock.New(dir + lockSuffix)
		if free, _ := lock.TryLock(); free {
			discard(dir, lock)
		}
	}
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
	local, err := openLocalStore(dir)
	if err != nil {
		return b, err
	}
	snapshot, err := io.ReadAll(r.file())
	if err != nil {
		return b, err
	}
	state := ledger.New()
	if err = state.Restore(bytes.NewReader(snapshot)); err == nil {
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
