package consensus

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"github.com/hashicorp/raft"
	bolterrors "go.etcd.io/bbolt/errors"
)

// LogFile is the name of the raft log in a data directory.
const LogFile = "raft.db"

// Storage is a node's log and snapshots. While it is open, no other process can
// open it.
type Storage struct {
	logs      *logStore
	snapshots *raft.FileSnapshotStore
}

// OpenStorage opens or makes the storage in a data directory.
func OpenStorage(dir string, log *slog.Logger) (*Storage, error) {
	logs := &logStore{path: filepath.Join(dir, LogFile)}
	err := logs.open()
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, fmt.Errorf("%s is in use by another coordinator", dir)
	} else if err != nil {
		return nil, fmt.Errorf("opening the raft log: %w", err)
	}
	// Raft drops the log behind the newest snapshot, so an older one could not stand in for it.
	snapshots, err := raft.NewFileSnapshotStoreWithLogger(dir, 1, newLogger(log))
	if err == nil {
		err = errors.Join(removeUnfinished(filepath.Join(dir, "snapshots")), os.RemoveAll(logs.copyPath()))
	}
	if err != nil {
		return nil, errors.Join(err, logs.bolt.Close())
	}
	_ = logs.tidy() // a full disk is reported by the node's health, and must not stop it
	return &Storage{logs, snapshots}, nil
}

// removeUnfinished removes the snapshots that a crash cut short, which raft never does.
func removeUnfinished(dir string) error {
	entries, err := os.ReadDir(dir)
	for _, e := range entries {
		if strings.HasSuffix(e.Name(), ".tmp") {
			err = errors.Join(err, os.RemoveAll(filepath.Join(dir, e.Name())))
		}
	}
	return err
}

// Used reports whether a node has ever stored anything here.
func (s *Storage) Used() (bool, error) { return raft.HasExistingState(s.logs, s.logs, s.snapshots) }

// Fault returns why the last write to the log failed, or nil if it did not.
func (s *Storage) Fault() error {
	if err := s.logs.fault.Load(); err != nil {
		return *err
	}
	return nil
}

// bytes returns about what the log and the snapshots hold.
func (s *Storage) bytes() int64 {
	_, total := s.logs.usage()
	list, _ := s.snapshots.List() // none, then
	for _, meta := range list {
		total += meta.Size
	}
	return total
}

// Close releases the storage.
func (s *Storage) Close() error { return s.logs.bolt.Close() }

// Recover makes a stopped node the only member of its cluster, with everything in its log
// taken as committed, and leaves machine with the state. machine must be empty, unless the
// storage is: it then starts from what machine has.
func (s *Storage) Recover(self Member, machine StateMachine, log *slog.Logger) error {
	_, transport := raft.NewInmemTransport(self.address())
	config := newConfig(self.ID, log)
	if err := raft.BootstrapCluster(config, s.logs, s.logs, s.snapshots, transport, configuration(self)); err != nil && !errors.Is(err, raft.ErrCantBootstrap) {
		return err
	}
	return raft.RecoverCluster(config, fsm{machine}, s.logs, s.logs, s.snapshots, transport, configuration(self))
}
