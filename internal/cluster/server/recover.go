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
	"github.com/strataboot/strataboot/internal/message"
)

// recoveredLedger is a ledger whose snapshot belongs to no cluster.
type recoveredLedger struct {
	*ledger.Ledger
	local localStore
	log   *slog.Logger
}

func (r recoveredLedger) Snapshot() func(io.Writer) error {
	for _, id := range r.ForgetCluster(r.local.hasWhole, timestamppb.Now()) {
		r.log.Warn("a finished job's result is missing or damaged in part, so the job is marked as failed", "job", id)
	}
	for _, j := range r.Active() {
		if data := usedData([]ledger.Job{j}); len(data) > 0 && !r.local.hasWhole(data[0]) {
			r.log.Warn("an unfinished job's data are missing or damaged, so it will fail", "job", j.Id)
		}
	}
	return r.Ledger.Snapshot()
}

// Recover makes a backup, or the stopped node of a data directory, a cluster of its own, and
// returns the number of jobs that it has. The node and the cluster get new ids, or the old
// members could come back, outvote it, and erase what it had taken since.
// A backup with damaged data sets or segments is refused, unless the rest is to be salvaged.
func Recover(path string, salvage bool, log *slog.Logger) (jobs int, err error) {
	old, err := readIdentity(path)
	if err != nil {
		return 0, err
	} else if old.Node == "" {
		return 0, fmt.Errorf("%s is not a coordinator's data directory", path)
	}
	machine, id := recoveredLedger{Ledger: ledger.New(), log: log}, identity{Format: Format, Node: newID()}
	dir := &directory{path: path}
	if old.Backup {
		machine.Ledger, dir.storage, err = openBackup(path, salvage, log)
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
			err = errors.Join(os.Remove(filepath.Join(path, backupLedger)), os.RemoveAll(filepath.Join(path, manifestFile)))
		}
	}
	return len(machine.All()), errors.Join(err, dir.storage.Close())
}

func openBackup(path string, salvage bool, log *slog.Logger) (*ledger.Ledger, *consensus.Storage, error) {
	checked, err := CheckBackup(path)
	if err != nil {
		return nil, nil, err
	}
	if err := checked.Err(); err != nil && !salvage {
		return nil, nil, message.Errorf("%w\nNothing was changed. Use another copy, or give %s to recover what is left", err, message.Switch("salvage"))
	}
	storage, err := consensus.OpenStorage(path, false, log)
	return checked.state, storage, err
}
