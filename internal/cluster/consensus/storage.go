package consensus

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/hashicorp/raft"
	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// LogFile is the name of the raft log in a data directory.
const LogFile = "raft.db"

// Storage is a node's log and snapshots. While it is open, no other process can
// open it.
type Storage struct {
	logs      *logStore
	snapshots *snapshotStore
}

// OpenStorage opens or makes the storage in a data directory, and reads all of it: a [DamageError] says
// what is not as it was written. Unless summed, it is from a release without checksums, and is given them.
func OpenStorage(dir string, summed bool, log *slog.Logger) (*Storage, error) {
	s, err := openChecked(dir, summed, log)
	if err == nil {
		_ = s.logs.tidy() // a full disk is reported by the node's health, and must not stop it
	}
	return s, err
}

func openChecked(dir string, summed bool, log *slog.Logger) (*Storage, error) {
	logs := &logStore{path: filepath.Join(dir, LogFile), damage: make(chan error, 1)}
	indexes, err := inspect(logs.path)
	if err == nil {
		err = logs.open()
	}
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, fmt.Errorf("%s is in use by another coordinator", dir)
	} else if err != nil {
		return nil, fmt.Errorf("opening the raft log: %w", err)
	}
	s := &Storage{logs: logs}
	if s.snapshots, err = openSnapshots(dir, log); err == nil {
		err = s.verify(indexes, summed)
	}
	if err = errors.Join(err, os.RemoveAll(logs.copyPath())); err != nil {
		return nil, errors.Join(err, logs.bolt.Close())
	}
	return s, nil
}

// inspect checks a log's file, if there is one, under a lock that keeps writers out. It returns the indexes of its entries.
func inspect(path string) ([]uint64, error) {
	if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) || (err == nil && info.Size() == 0) {
		return nil, nil
	}
	options := boltOptions()
	options.ReadOnly = true
	lock, err := bbolt.Open(path, 0o600, options)
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, err
	}
	// Any other failure is explained by the check, or recurs when the file is opened.
	if err == nil {
		defer func() { _ = lock.Close() }() // it was only read
	}
	return checkFile(path)
}

func (s *Storage) verify(indexes []uint64, summed bool) error {
	covered, err := s.snapshots.verify(summed)
	if err == nil && !summed {
		err = s.logs.addSums(indexes)
	}
	if err == nil {
		err = s.logs.verify(indexes)
	}
	if err != nil {
		return err
	}
	for _, index := range indexes {
		if index > covered+1 {
			return s.logs.damaged(fmt.Errorf("neither it nor a snapshot has entry %d", covered+1))
		}
		covered = max(covered, index)
	}
	if _, err := s.logs.Get([]byte(termKey)); covered > 0 && err != nil {
		return s.logs.damaged(errors.New("it has lost its term"))
	}
	return nil
}

// Damage gives a [DamageError] once an entry is found damaged in use.
func (s *Storage) Damage() <-chan error { return s.logs.damage }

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
