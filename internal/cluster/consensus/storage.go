package consensus

import (
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"time"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// LogFile is the name of the raft log in a data directory.
const LogFile = "raft.db"

// Storage is a node's log and snapshots. While it is open, no other process can
// open it.
type Storage struct {
	bolt      *raftboltdb.BoltStore
	snapshots *raft.FileSnapshotStore
}

// OpenStorage opens or makes the storage in a data directory.
func OpenStorage(dir string, log *slog.Logger) (*Storage, error) {
	bolt, err := raftboltdb.New(raftboltdb.Options{
		Path: filepath.Join(dir, LogFile), MsgpackUseNewTimeFormat: true,
		BoltOptions: &bbolt.Options{Timeout: 2 * time.Second, FreelistType: bbolt.FreelistMapType},
	})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, fmt.Errorf("%s is in use by another coordinator", dir)
	} else if err != nil {
		return nil, fmt.Errorf("opening the raft log: %w", err)
	}
	snapshots, err := raft.NewFileSnapshotStoreWithLogger(dir, 2, newLogger(log))
	if err != nil {
		return nil, errors.Join(err, bolt.Close())
	}
	return &Storage{bolt, snapshots}, nil
}

// Used reports whether a node has ever stored anything here.
func (s *Storage) Used() (bool, error) { return raft.HasExistingState(s.bolt, s.bolt, s.snapshots) }

// Close releases the storage.
func (s *Storage) Close() error { return s.bolt.Close() }

// Recover makes a stopped node the only member of its cluster, with everything
// in its log taken as committed. machine must be empty, and is left with the state.
func (s *Storage) Recover(self Member, machine StateMachine, log *slog.Logger) error {
	_, transport := raft.NewInmemTransport(self.address())
	return raft.RecoverCluster(newConfig(self.ID, log), fsm{machine}, s.bolt, s.bolt, s.snapshots, transport, configuration(self))
}
