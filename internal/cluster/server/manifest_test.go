package server

import (
	"bytes"
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gofrs/flock"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// backedUp returns a stopped cluster that has a finished job and a queued one, the first with its data, and its backup.
func backedUp(t *testing.T, parent string) (c *cluster, done *pb.Submission, data []byte, dir string) {
	c = alone(t)
	stop := c.addWorker(c.nodes...)
	done, data = clustertest.Analysis("done")
	c.submit(done, data)
	c.finish(done, data)
	stop()
	c.submit(clustertest.Analysis("queued"))
	dir = filepath.Join(parent, "backup")
	c.check(errorOf(TakeBackup(t.Context(), dial(t, c.nodes[0].config.Listen, nil), dir)))
	c.nodes[0].stop()
	return c, done, data, dir
}

func checked(dir string) error {
	c, err := CheckBackup(dir)
	return cmp.Or(err, c.Err())
}

func TestDamageToAnyFileOfABackupIsFound(t *testing.T) {
	t.Parallel()
	c, _, _, dir := backedUp(t, t.TempDir())
	c.check(checked(dir))
	for _, name := range append(storedFiles(dir), identityFile, backupLedger, manifestFile) {
		path := filepath.Join(dir, name)
		whole := clustertest.Must(os.ReadFile(path))
		for at := 0; at < len(whole)-1; at += 1 + len(whole)/150 {
			flipped := bytes.Clone(whole)
			flipped[at] ^= 1 << (at % 8)
			for _, damaged := range [][]byte{flipped, whole[:at]} {
				c.check(os.WriteFile(path, damaged, 0o600))
				if checked(dir) == nil {
					t.Fatalf("damage to %s at byte %d passes", name, at)
				}
			}
		}
		c.check(os.Remove(path))
		if _, err := Recover(dir, false, unlogged); err == nil {
			t.Fatalf("it is recovered without %s", name)
		}
		c.check(os.WriteFile(path, whole, 0o600))
	}
	if jobs, err := Recover(dir, false, unlogged); jobs != 2 || err != nil {
		t.Errorf("after the refusals it gives %d jobs and %v", jobs, err)
	}
}

func TestABackupWithoutAManifestIsCheckedAsFarAsItCanBe(t *testing.T) {
	t.Parallel()
	c, _, _, dir := backedUp(t, t.TempDir())
	c.check(os.Remove(filepath.Join(dir, manifestFile)))
	c.check(os.WriteFile(filepath.Join(dir, identityFile), []byte(`{"format":2,"node":"n","cluster":"","backup":true}`), 0o600))
	path := filepath.Join(dir, backupLedger)
	whole := clustertest.Must(os.ReadFile(path))
	for length := range whole {
		c.check(os.WriteFile(path, whole[:length], 0o600))
		if checked(dir) == nil {
			t.Fatalf("a ledger that is cut to %d bytes passes", length)
		}
	}
	c.check(os.WriteFile(path, whole, 0o600))
	if jobs, err := Recover(dir, false, unlogged); jobs != 2 || err != nil {
		t.Errorf("it gives %d jobs and %v", jobs, err)
	}
}

func TestAJobThatIsSalvagedCanBeResumed(t *testing.T) {
	t.Parallel()
	c, done, data, dir := backedUp(t, t.TempDir())
	state := clustertest.Must(CheckBackup(dir)).state
	c.check(os.WriteFile(filepath.Join(dir, fileName(state.All()[0].Segments[0])), []byte("damaged"), 0o600))
	if _, err := Recover(dir, false, unlogged); !says(err, "--salvage") {
		t.Fatalf("recovering gives %v", err)
	}
	c.check(errorOf(Recover(dir, true, unlogged)))
	c.nodes[0].config.DataDir = dir
	c.nodes[0].start(t)
	id := client.JobID(done.Key)
	if s := c.status(id); s.State != pb.JobState_JOB_STATE_FAILED || !strings.Contains(s.Error, "resume it") {
		t.Fatalf("the job is %v", s)
	}
	c.check(errorOf(c.client.Resume(t.Context(), patience, id, 0, upload(data))))
	c.addWorker(c.nodes...)
	c.finish(done, data)
}

func TestABackupRemovesWhatAKilledOneLeft(t *testing.T) {
	t.Parallel()
	parent := t.TempDir()
	for _, name := range []string{".killed.partial/data", ".running.partial/data", ".foreign.partial/other"} {
		clustertest.Must(0, os.MkdirAll(filepath.Join(parent, name), 0o700))
	}
	running := flock.New(filepath.Join(parent, ".running.partial"+lockSuffix))
	clustertest.Must(0, running.Lock())
	defer func() { _ = running.Close() }()
	backedUp(t, parent)
	if left := strings.Join(clustertest.Must(fs.Glob(os.DirFS(parent), "*")), " "); left != ".foreign.partial .running.partial .running.partial.lock backup" {
		t.Errorf("the folder has %s", left)
	}
}

func TestNoChangeToANodesIdentityPasses(t *testing.T) {
	t.Parallel()
	d := &directory{path: t.TempDir()}
	clustertest.Must(0, d.save(identity{Format: Format, Node: newID(), Cluster: "C"}))
	path := filepath.Join(d.path, identityFile)
	whole := clustertest.Must(os.ReadFile(path))
	for bit := range 8 * len(whole) {
		flipped := bytes.Clone(whole)
		flipped[bit/8] ^= 1 << (bit % 8)
		clustertest.Must(0, os.WriteFile(path, flipped, 0o600))
		if id, err := readIdentity(d.path); err == nil && id != d.identity {
			t.Errorf("%s is read as %+v", flipped, id)
		}
	}
}
