package consensus

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/strataboot/strataboot/internal/atomicfile"
)

const (
	// reserveBytes of free pages are kept within the log's file. Bolt writes to those first,
	// so elections and deletions go on when the disk has no room for anything else.
	reserveBytes = 4 << 20
	// Bolt never shrinks its file. With slackBytes free, and under copyBytes in use, it is copied.
	slackBytes = 16 << 20
	copyBytes  = 48 << 20
	retryPause = 200 * time.Millisecond
)

// logStore is raft's log and its votes, each with a checksum. It remembers whether they can be written.
type logStore struct {
	path  string
	fault atomic.Pointer[error]
	// damage has room for the first that is found.
	damage chan error
	// persevere, if set, says whether to try a failed write of the log again.
	persevere atomic.Pointer[func() bool]

	mu   sync.RWMutex // held alone to replace bolt
	bolt *raftboltdb.BoltStore
}

func boltOptions() *bbolt.Options {
	return &bbolt.Options{Timeout: 2 * time.Second, FreelistType: bbolt.FreelistMapType}
}

func (s *logStore) open() error {
	bolt, err := raftboltdb.New(raftboltdb.Options{Path: s.path, MsgpackUseNewTimeFormat: true, BoltOptions: boltOptions()})
	if err == nil {
		s.bolt = bolt
	}
	return err
}

func read[T any](s *logStore, f func(*raftboltdb.BoltStore) (T, error)) (T, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return f(s.bolt)
}

func (s *logStore) write(f func(*raftboltdb.BoltStore) error) error {
	s.mu.RLock()
	defer s.mu.RUnlock()
	err := f(s.bolt)
	s.fault.Store(&err)
	return err
}

func (s *logStore) FirstIndex() (uint64, error) { return read(s, (*raftboltdb.BoltStore).FirstIndex) }
func (s *logStore) LastIndex() (uint64, error)  { return read(s, (*raftboltdb.BoltStore).LastIndex) }

func (s *logStore) damaged(cause error) error {
	err := DamageError{s.path, cause}
	select {
	case s.damage <- err:
	default:
	}
	return err
}

func (s *logStore) GetLog(index uint64, entry *raft.Log) error {
	s.mu.RLock()
	defer s.mu.RUnlock()
	*entry = raft.Log{}
	err := s.bolt.GetLog(index, entry)
	if errors.Is(err, raft.ErrLogNotFound) || errors.Is(err, bolterrors.ErrDatabaseNotOpen) {
		return err
	}
	if err != nil || entry.Index != index || !bytes.Equal(entry.Extensions, entrySum(entry)) {
		return s.damaged(fmt.Errorf("entry %d does not match its checksum", index))
	}
	entry.Extensions = nil
	return nil
}

func (s *logStore) StoreLog(entry *raft.Log) error { return s.StoreLogs([]*raft.Log{entry}) }

func (s *logStore) StoreLogs(entries []*raft.Log) error {
	entries = withSums(entries)
	for {
		err := s.write(func(b *raftboltdb.BoltStore) error { return b.StoreLogs(entries) })
		if again := s.persevere.Load(); err == nil || again == nil || !(*again)() {
			return err
		}
		time.Sleep(retryPause)
	}
}

func (s *logStore) DeleteRange(first, last uint64) error {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.bolt.DeleteRange(first, last)
}

func (s *logStore) Get(key []byte) ([]byte, error) {
	stored, err := read(s, func(b *raftboltdb.BoltStore) ([]byte, error) { return b.Get(key) })
	if err != nil {
		return nil, err
	}
	value, ok := withoutSum(key, stored)
	if !ok {
		return nil, s.damaged(fmt.Errorf("its %s does not match its checksum", key))
	}
	return value, nil
}

func (s *logStore) GetUint64(key []byte) (uint64, error) {
	value, err := s.Get(key)
	if err != nil {
		return 0, err
	}
	return binary.BigEndian.Uint64(value), nil
}

func (s *logStore) Set(key, value []byte) error {
	return s.write(func(b *raftboltdb.BoltStore) error { return b.Set(key, withSum(key, value)) })
}

func (s *logStore) SetUint64(key []byte, value uint64) error {
	return s.Set(key, binary.BigEndian.AppendUint64(nil, value))
}

// usage returns the bytes of the file that are free pages, and at most those in use.
func (s *logStore) usage() (free, used int64) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	free = int64(s.bolt.Stats().FreeAlloc)
	if info, err := os.Stat(s.path); err == nil {
		used = info.Size() - free
	}
	return free, used
}

// tidy gives back what the file has to spare, and makes up its reserve.
func (s *logStore) tidy() (err error) {
	key := []byte(reserveKey)
	// A node that has caught up by a snapshot may be given nothing more to write.
	if fault := s.fault.Load(); fault != nil && *fault != nil {
		if err := s.Set(key, nil); err != nil {
			return err
		}
	}
	if free, used := s.usage(); free > slackBytes && used < copyBytes {
		err = s.compact()
	}
	if free, _ := s.usage(); free < reserveBytes/2 {
		s.mu.Lock()
		defer s.mu.Unlock()
		err = errors.Join(err, s.bolt.Set(key, make([]byte, reserveBytes)), s.bolt.Set(key, nil))
	}
	return err
}

func (s *logStore) copyPath() string { return s.path + ".tmp" }

func (s *logStore) compact() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer func() { _ = os.Remove(s.copyPath()) }() // it is there only after a failure
	err := s.bolt.Close()
	// A copy would hide any damage to the structure, and keep its losses.
	if err == nil {
		_, err = checkFile(s.path)
	}
	if damage, found := errors.AsType[DamageError](err); found {
		return s.damaged(damage.Cause)
	}
	if err == nil {
		err = copyBolt(s.copyPath(), s.path)
	}
	if err == nil {
		err = atomicfile.Rename(s.copyPath(), s.path)
	}
	return errors.Join(err, s.open())
}

func copyBolt(to, from string) error {
	source, err := bbolt.Open(from, 0o600, boltOptions())
	if err != nil {
		return err
	}
	copied, err := bbolt.Open(to, 0o600, boltOptions())
	if err == nil {
		err = errors.Join(bbolt.Compact(copied, source, 0), copied.Close())
	}
	return errors.Join(err, source.Close())
}
