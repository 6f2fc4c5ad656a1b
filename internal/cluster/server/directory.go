package server

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/strataboot/strataboot/internal/atomicfile"
	"github.com/strataboot/strataboot/internal/cluster/consensus"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/message"
)

// Format is the version of a data directory, which holds node.json, the raft log and snapshots
// (proto/strataboot/v1/ledger.proto), data/ with the data sets, and results/ with the segments.
// Format 1 has no segments, and format 2 no checksums in node.json or raft's files. Opening either adds the checksums.
const Format = ledger.Format

// summedFormat is the first with those checksums, and with a manifest in a backup.
const summedFormat = 3

const identityFile = "node.json"

// identity is what node.json holds.
type identity struct {
	Format int    `json:"format"`
	Node   string `json:"node"`
	// Cluster is set once the node has been a voter of it.
	Cluster string `json:"cluster"`
	// Backup marks a backup, which has a snapshot in place of raft's files.
	Backup bool `json:"backup,omitempty"`
	// Checksum is that of the other fields.
	Checksum string `json:"checksum,omitempty"`
}

func (id identity) sum() string {
	return fmt.Sprintf("%08x", crc32.ChecksumIEEE(fmt.Appendf(nil, "%d %q %q %t", id.Format, id.Node, id.Cluster, id.Backup)))
}

// withRemedy says what to do if an error is of a damaged log or snapshot.
func withRemedy(err error) error {
	if _, damaged := errors.AsType[consensus.DamageError](err); damaged {
		return fmt.Errorf("%w. This node will not serve. If the others have a quorum, empty its data directory and start it again; otherwise restore a backup", err)
	}
	return err
}

type directory struct {
	path     string
	storage  *consensus.Storage
	mu       sync.Mutex
	identity identity
}

func newID() string { return strings.ToLower(rand.Text()[:12]) }

func readIdentity(dir string) (id identity, err error) {
	encoded, err := os.ReadFile(filepath.Join(dir, identityFile))
	if errors.Is(err, fs.ErrNotExist) {
		return id, nil
	} else if err != nil {
		return id, err
	}
	switch err := json.Unmarshal(encoded, &id); {
	case id.Format > Format:
		return id, fmt.Errorf("the data directory %s has format %d, and this program reads up to %d; run a newer release", dir, id.Format, Format)
	case err != nil || id.Format < 1 || id.Node == "" || (id.Checksum != id.sum() && (id.Checksum != "" || id.Format >= summedFormat)):
		return id, fmt.Errorf("%s is damaged; restore it, or empty the directory to join as a new node", filepath.Join(dir, identityFile))
	}
	return id, nil
}

// openDirectory touches nothing in a directory that it does not understand.
func openDirectory(path string, log *slog.Logger) (*directory, error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, err
	}
	id, err := readIdentity(path)
	if err != nil {
		return nil, err
	}
	if id.Backup {
		return nil, message.Errorf("%s is a backup; run %s on a copy of it first", path, message.Command("recover", message.Flag("data-dir")))
	}
	_, missing := os.Stat(filepath.Join(path, consensus.LogFile))
	if id.Node != "" && missing != nil {
		// It would vote under its old id without the entries that it once acknowledged.
		return nil, fmt.Errorf("%s has lost its raft log; restore it, or empty the directory to join as a new node", path)
	}
	storage, err := consensus.OpenStorage(path, id.Format >= summedFormat, log)
	if err != nil {
		return nil, withRemedy(err)
	}
	d := &directory{path: path, storage: storage, identity: id}
	used, err := storage.Used()
	switch {
	case err != nil:
	case id.Node == "" && used:
		err = fmt.Errorf("%s has a raft log but no %s; restore that, or empty the directory to join as a new node", path, identityFile)
	case id.Cluster != "" && !used:
		err = fmt.Errorf("the raft log in %s is empty; restore it, or empty the directory to join as a new node", path)
	case id.Node == "":
		err = d.save(identity{Format: Format, Node: newID()})
	case id.Format < Format:
		err = d.save(identity{Format: Format, Node: id.Node, Cluster: id.Cluster})
	}
	if err != nil {
		return nil, errors.Join(err, storage.Close())
	}
	return d, nil
}

func (d *directory) save(id identity) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	id.Checksum = id.sum()
	if id == d.identity {
		return nil // the disk may be full
	}
	encoded, err := json.Marshal(id)
	if err == nil {
		err = atomicfile.Write(filepath.Join(d.path, identityFile), 0o600, append(encoded, '\n'))
	}
	if err == nil {
		d.identity = id
	}
	return err
}

func (d *directory) current() identity {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.identity
}
