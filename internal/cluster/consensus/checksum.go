package consensus

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"slices"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
)

// DamageError says that a file of the storage is not as it was written.
type DamageError struct {
	Path  string
	Cause error
}

func (e DamageError) Error() string { return fmt.Sprintf("%s is damaged: %v", e.Path, e.Cause) }

// The buckets of raft-boltdb, and the keys of the second: raft's term and vote, and that which takes the reserve.
const (
	entriesBucket = "logs"
	votesBucket   = "conf"
	termKey       = "CurrentTerm"
	reserveKey    = "reserve"
)

var voteKeys = []string{termKey, "LastVoteTerm", "LastVoteCand"}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(name, value []byte) []byte {
	return binary.BigEndian.AppendUint32(nil, crc32.Update(crc32.Checksum(name, castagnoli), castagnoli, value))
}

// entrySum is kept in an entry's Extensions, which nothing else uses. It never leaves the node.
func entrySum(entry *raft.Log) []byte {
	name := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64([]byte{byte(entry.Type)}, entry.Index), entry.Term)
	return checksum(name, entry.Data)
}

func withSums(entries []*raft.Log) []*raft.Log {
	summed := make([]*raft.Log, len(entries))
	for i, entry := range entries {
		summed[i] = new(*entry)
		summed[i].Extensions = entrySum(entry)
	}
	return summed
}

// withSum puts a checksum after the value of a key.
func withSum(key, value []byte) []byte { return slices.Concat(value, checksum(key, value)) }

func withoutSum(key, stored []byte) (value []byte, ok bool) {
	value = stored[:max(len(stored)-crc32.Size, 0)]
	return value, bytes.Equal(stored[len(value):], checksum(key, value))
}

// checkFile checks the structure of a log's file, which nothing may be writing, and returns the indexes of its entries.
func checkFile(path string) (indexes []uint64, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // it was only read
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	err = walkPages(file, info.Size(), func(bucket string, key, _ []byte) error {
		switch {
		case bucket == entriesBucket && len(key) == 8:
			indexes = append(indexes, binary.BigEndian.Uint64(key))
		case bucket != votesBucket || (string(key) != reserveKey && !slices.Contains(voteKeys, string(key))):
			return errors.New("it has a key that raft does not write")
		}
		return nil
	})
	if err != nil {
		return nil, DamageError{path, err}
	}
	return indexes, nil
}

// verify reads the votes and some entries.
func (s *logStore) verify(indexes []uint64) error {
	for _, key := range voteKeys {
		if _, err := s.Get([]byte(key)); err != nil && !errors.Is(err, raftboltdb.ErrKeyNotFound) {
			return err
		}
	}
	for _, index := range indexes {
		if err := s.GetLog(index, new(raft.Log)); err != nil {
			return err
		}
	}
	return nil
}

// addSums gives checksums to the votes and entries of a release that wrote none. It may be cut short and done again.
func (s *logStore) addSums(indexes []uint64) error {
	for _, key := range voteKeys {
		stored, err := s.bolt.Get([]byte(key))
		if _, summed := withoutSum([]byte(key), stored); err == nil && !summed {
			err = s.Set([]byte(key), stored)
		}
		if err != nil && !errors.Is(err, raftboltdb.ErrKeyNotFound) {
			return err
		}
	}
	// Each transaction must fit the file's reserve, for the disk may be full.
	var pending []*raft.Log
	size := 0
	for i, index := range indexes {
		entry := new(raft.Log)
		if err := s.bolt.GetLog(index, entry); err != nil || entry.Index != index {
			return s.damaged(fmt.Errorf("entry %d cannot be read", index))
		}
		if entry.Extensions == nil {
			pending, size = append(pending, entry), size+len(entry.Data)+entryOverhead
		}
		if size < reserveBytes/8 && i < len(indexes)-1 {
			continue
		}
		if err := s.StoreLogs(pending); err != nil {
			return err
		}
		pending, size = nil, 0
	}
	return nil
}

// entryOverhead is about what an entry takes in the file beyond its data, in bytes.
const entryOverhead = 200
