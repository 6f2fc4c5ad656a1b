package consensus

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"github.com/hashicorp/raft"

	"github.com/strataboot/strataboot/internal/atomicfile"
)

// The files of a snapshot's folder. Raft checksums the state, and sumFile covers the description that raft keeps beside it.
const (
	stateFile  = "state.bin"
	sumFile    = "meta.sum"
	unfinished = ".tmp"
)

// snapshotStore is raft's, with a checksum of each snapshot's description.
type snapshotStore struct {
	*raft.FileSnapshotStore
	dir string
}

func openSnapshots(dataDir string, log *slog.Logger) (*snapshotStore, error) {
	// Raft drops the log behind the newest snapshot, so an older one could not stand in for it.
	files, err := raft.NewFileSnapshotStoreWithLogger(dataDir, 1, newLogger(log))
	if err != nil {
		return nil, err
	}
	s := &snapshotStore{files, filepath.Join(dataDir, "snapshots")}
	return s, s.removeUnfinished()
}

// removeUnfinished removes the snapshots that a crash cut short, which raft never does.
func (s *snapshotStore) removeUnfinished() error {
	entries, err := os.ReadDir(s.dir)
	for _, e := range entries {
		if strings.HasSuffix(e.Name(), unfinished) {
			err = errors.Join(err, os.RemoveAll(filepath.Join(s.dir, e.Name())))
		}
	}
	return err
}

func descriptionSum(m *raft.SnapshotMeta) []byte {
	text := fmt.Appendf(nil, "%d %d %d %d", m.Version, m.Index, m.Term, m.ConfigurationIndex)
	for _, server := range m.Configuration.Servers {
		text = fmt.Appendf(text, " %d %q %q", server.Suffrage, server.ID, server.Address)
	}
	return fmt.Appendf(nil, "%x\n", checksum([]byte(m.ID), text))
}

func (s *snapshotStore) Create(version raft.SnapshotVersion, index, term uint64, members raft.Configuration, membersIndex uint64,
	transport raft.Transport,
) (raft.SnapshotSink, error) {
	sink, err := s.FileSnapshotStore.Create(version, index, term, members, membersIndex, transport)
	if err != nil {
		return nil, err
	}
	meta := &raft.SnapshotMeta{Version: version, ID: sink.ID(), Index: index, Term: term, Configuration: members, ConfigurationIndex: membersIndex}
	if err := atomicfile.Write(filepath.Join(s.dir, sink.ID()+unfinished, sumFile), 0o600, descriptionSum(meta)); err != nil {
		return nil, errors.Join(err, sink.Cancel())
	}
	return sink, nil
}

// newest goes by the folders' names, since raft passes over a snapshot whose description it cannot read.
func (s *snapshotStore) newest() (name string, err error) {
	entries, err := os.ReadDir(s.dir)
	var newestTerm, newestIndex uint64
	for _, e := range entries {
		var term, index uint64
		if _, err := fmt.Sscanf(e.Name(), "%d-%d-", &term, &index); err != nil || strings.HasSuffix(e.Name(), unfinished) {
			continue
		}
		if cmp.Or(cmp.Compare(term, newestTerm), cmp.Compare(index, newestIndex)) >= 0 {
			name, newestTerm, newestIndex = e.Name(), term, index
		}
	}
	return name, err
}

// verify checks the newest snapshot and returns its index, or 0 if there is none. Unless summed, it is given its checksum.
func (s *snapshotStore) verify(summed bool) (index uint64, err error) {
	name, err := s.newest()
	if err != nil || name == "" {
		return 0, err
	}
	folder := filepath.Join(s.dir, name)
	meta, state, err := s.Open(name)
	if err != nil {
		return 0, DamageError{folder, err}
	}
	_ = state.Close() // opening has checked it
	info, err := os.Stat(filepath.Join(folder, stateFile))
	if err != nil || info.Size() != meta.Size || meta.ID != name || !strings.HasPrefix(name, fmt.Sprintf("%d-%d-", meta.Term, meta.Index)) {
		return 0, DamageError{folder, errors.New("its description is not its own")}
	}
	if !summed {
		return meta.Index, atomicfile.Write(filepath.Join(folder, sumFile), 0o600, descriptionSum(meta))
	}
	if sum, err := os.ReadFile(filepath.Join(folder, sumFile)); err != nil || !bytes.Equal(sum, descriptionSum(meta)) {
		return 0, DamageError{folder, errors.New("its description does not match its checksum")}
	}
	return meta.Index, nil
}
