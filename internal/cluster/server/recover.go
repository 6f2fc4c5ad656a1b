package server

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/strataboot/strataboot/internal/cluster/consensus"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
)

// recoveredLedger is a ledger whose snapshot belongs to no cluster.
type recoveredLedger struct {
	*ledger.Ledger
	local localStore
	log   *slog.Logger
}

func (r recoveredLedger) Snapshot() func(io.Writer) error {
	for _, id := range r.ForgetCluster(r.local.has, timestamppb.Now()) {
		r.log.Warn("a finished job's result is not all here, so the job is marked as failed", "job", id)
	}
	return r.Ledger.Snapshot()
}

// Recover makes a backup, or the stopped node of a data directory, a cluster of its own, and
// returns the number of jobs that it has. The node and the cluster get new ids, or the old
// members could come back, outvote it, and erase what it had taken since.
func Recover(path string, log *slog.Logger) (jobs int, err error) {
	old, err := readIdentity(path)
	if err != nil {
		return 0, err
	} else if old.Node == "" {
		return 0, fmt.Errorf("%s is not a coordinator's data directory", path)
	}
	machine, id := recoveredLedger{Ledger: ledger.New(), log: log}, identity{Format: Format, Node: newID()}
	dir := &directory{path: path}
	if old.Backup {
		dir.storage, err = openBackup(path, machine.Ledger, log)
	} else if dir, err = openDirectory(path, log); err == nil {
		// Its old id must be gone before its log says that it is alone.
		if err = dir.save(id); err != nil {
			err = errors.Join(err, dir.storage.Close())
		}
	}
	if err != nil {
		return 0, err
	}
	if machine.local, err = openLocalStore(path); err == nil {
		// The node sets its address when it starts.
		err = dir.storage.Recover(consensus.Member{ID: id.Node, Addr: "unknown:0"}, machine, log)
	}
	// A backup stays one until it is all in raft's files.
	if err == nil && old.Backup {
		if err = dir.save(id); err == nil {
			err = os.Remove(filepath.Join(path, backupLedger))
		}
	}
	return len(machine.All()), errors.Join(err, dir.storage.Close())
}

func openBackup(path string, state *ledger.Ledger, log *slog.Logger) (*consensus.Storage, error) {
	f, err := os.Open(filepath.Join(path, backupLedger))
	if err == nil {
		err = errors.Join(state.Restore(f), f.Close())
	}
	if err != nil {
		return nil, fmt.Errorf("the backup is damaged: %w", err)
	}
	return consensus.OpenStorage(path, log)
}
