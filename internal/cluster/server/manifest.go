package server

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/atomicfile"
	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// manifestFile lists every other file of a backup with its hash, as sha256sum does.
const manifestFile = "SHA256SUMS"

// fileName returns where a backup has a data set or a segment.
func fileName(file *pb.DataSet) string {
	if file.Segment {
		return path.Join(segmentFolder, file.Sha256)
	}
	return path.Join(dataFolder, file.Sha256)
}

// storedFiles lists a backup's data sets and segments. It changes nothing, for the backup may be on a disk that is only read.
func storedFiles(dir string) (names []string) {
	found, _ := fs.Glob(os.DirFS(dir), "*/*") // the pattern is well formed
	return slices.DeleteFunc(found, func(name string) bool {
		return !blob.IsDigest(path.Base(name)) || (path.Dir(name) != dataFolder && path.Dir(name) != segmentFolder)
	})
}

func hashFile(dir, name string) (digest string, size uint64, err error) {
	f, err := os.Open(filepath.Join(dir, name))
	if err != nil {
		return "", 0, err
	}
	hash := sha256.New()
	written, err := io.Copy(hash, f)
	return hex.EncodeToString(hash.Sum(nil)), uint64(written), errors.Join(err, f.Close())
}

func writeManifest(dir string) error {
	var lines []byte
	for _, name := range []string{identityFile, backupLedger} {
		digest, _, err := hashFile(dir, name)
		if err != nil {
			return err
		}
		lines = fmt.Appendf(lines, "%s  %s\n", digest, name)
	}
	for _, name := range storedFiles(dir) {
		lines = fmt.Appendf(lines, "%s  %s\n", path.Base(name), name)
	}
	return atomicfile.Write(filepath.Join(dir, manifestFile), 0o600, lines)
}

// CheckedBackup is a backup whose list of jobs is whole.
type CheckedBackup struct {
	Backup
	// Faults says what is wrong with each other file that is not as it was written.
	Faults []string
	// Unlisted says that it has no manifest, as from an older release, so that damage to its list of jobs may pass.
	Unlisted bool
	state    *ledger.Ledger
}

// Err returns the faults as an error, or nil.
func (c CheckedBackup) Err() error {
	if len(c.Faults) == 0 {
		return nil
	}
	const shown = 10
	return fmt.Errorf("the backup is damaged, in %d file(s):\n  %s", len(c.Faults), strings.Join(c.Faults[:min(len(c.Faults), shown)], "\n  "))
}

// CheckBackup reads every file of a backup, and changes none. It fails if nothing could be recovered.
func CheckBackup(dir string) (c CheckedBackup, err error) {
	id, err := readIdentity(dir)
	if err != nil {
		return c, err
	} else if !id.Backup {
		return c, fmt.Errorf("%s is not a backup", dir)
	}
	c.Unlisted = id.Format < summedFormat
	snapshot, err := os.ReadFile(filepath.Join(dir, backupLedger))
	if err == nil {
		err = c.readLedger(snapshot)
	}
	if err == nil && !c.Unlisted {
		err = c.checkManifest(dir, blob.Digest(snapshot))
	}
	if err == nil {
		err = c.checkFiles(dir)
	}
	if err != nil {
		return c, fmt.Errorf("the backup is damaged, and nothing can be recovered from it: %w", err)
	}
	return c, nil
}

func (c *CheckedBackup) readLedger(snapshot []byte) error {
	c.state = ledger.New()
	if err := c.state.Restore(bytes.NewReader(snapshot)); err != nil {
		return fmt.Errorf("%s: %w", backupLedger, err)
	} else if c.state.Cluster() == "" {
		return fmt.Errorf("%s is empty", backupLedger)
	}
	c.Jobs, c.Bytes = len(c.state.All()), uint64(len(snapshot))
	return nil
}

// checkManifest fails only if it contradicts the ledger. Every other file has a check of its own.
func (c *CheckedBackup) checkManifest(dir, ledgerDigest string) error {
	text, _ := os.ReadFile(filepath.Join(dir, manifestFile)) // it then lacks the ledger
	lines := strings.Split(strings.TrimSuffix(string(text), "\n"), "\n")
	if !slices.ContainsFunc(lines, func(line string) bool { return strings.HasSuffix(line, "  "+backupLedger) }) {
		c.Unlisted, c.Faults = true, append(c.Faults, fmt.Sprintf("%s is missing or damaged, so %s cannot be checked", manifestFile, backupLedger))
		return nil
	} else if !slices.Contains(lines, ledgerDigest+"  "+backupLedger) {
		return fmt.Errorf("%s does not match its hash in %s, so one of the two has changed", backupLedger, manifestFile)
	}
	identityDigest, _, _ := hashFile(dir, identityFile) // it has just been read
	unseen := map[string]bool{ledgerDigest + "  " + backupLedger: true, identityDigest + "  " + identityFile: true}
	for _, name := range storedFiles(dir) {
		unseen[path.Base(name)+"  "+name] = true
	}
	for _, line := range lines {
		if !unseen[line] {
			_, name, _ := strings.Cut(line, "  ")
			c.Faults = append(c.Faults, fmt.Sprintf("%q is missing, or is not as %s lists it", name, manifestFile))
		}
		delete(unseen, line)
	}
	if len(unseen) > 0 {
		c.Faults = append(c.Faults, fmt.Sprintf("%s lacks %d of the files", manifestFile, len(unseen)))
	}
	return nil
}

func (c *CheckedBackup) checkFiles(dir string) error {
	absent := map[string]bool{}
	for _, file := range append(usedData(c.state.All()), usedSegments(c.state.All())...) {
		absent[fileName(file)] = true
	}
	for _, name := range storedFiles(dir) {
		if !absent[name] && c.Unlisted {
			return fmt.Errorf("%s has lost the job of %s", backupLedger, name)
		}
		delete(absent, name)
		digest, size, err := hashFile(dir, name)
		if err != nil || digest != path.Base(name) {
			c.Faults = append(c.Faults, name+" does not match its hash")
		}
		c.Bytes += size
	}
	c.Lost = len(absent)
	return nil
}
