package server

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	"github.com/strataboot/strataboot/internal/cluster/consensus"
	"github.com/strataboot/strataboot/internal/cluster/security"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

var unlogged = slog.New(slog.DiscardHandler)

func checkWith(change func(*Config)) error {
	config := Defaults()
	config.DataDir = "data"
	change(&config)
	return config.Check()
}

// The check reads only the text of an address: nothing is opened or dialled.
func TestEveryAddressBeyondLoopbackNeedsTLSOrInsecure(t *testing.T) {
	const beyond = "node.invalid:7400"
	credentials := clustertest.NewAuthority(t).Credentials(security.Coordinator)
	for flag, set := range map[string]func(*Config){
		"--listen":         func(c *Config) { c.Listen = beyond },
		"--raft-listen":    func(c *Config) { c.RaftListen = beyond },
		"--http-listen":    func(c *Config) { c.HTTPListen = beyond },
		"--raft-advertise": func(c *Config) { c.RaftAdvertise = beyond },
		"--peers":          func(c *Config) { c.Peers = []string{c.RaftListen, beyond} },
	} {
		if err := checkWith(set); !errors.Is(err, security.ErrPlaintext) {
			t.Errorf("%s gives %v", flag, err)
		}
		if err := errors.Join(checkWith(func(c *Config) { set(c); c.Insecure = true }), checkWith(func(c *Config) { set(c); c.Credentials = credentials })); err != nil {
			t.Errorf("%s with leave to go there gives %v", flag, err)
		}
	}
}

func TestAFaultyConfigurationNamesItsFlag(t *testing.T) {
	if err := checkWith(unadjusted); err != nil {
		t.Errorf("the defaults give %v", err)
	}
	for flag, spoil := range map[string]func(*Config){
		"--data-dir":         func(c *Config) { c.DataDir = "" },
		"--lease":            func(c *Config) { c.Lease = time.Second },
		"--keep":             func(c *Config) { c.Keep = 0 },
		"--snapshot-entries": func(c *Config) { c.SnapshotEntries = 0 },
		"--max-results-mb":   func(c *Config) { c.MaxResultBytes = -1 },
		"--raft-advertise":   func(c *Config) { c.Insecure, c.Peers, c.RaftListen = true, []string{c.RaftListen}, "0.0.0.0:7401" },
	} {
		if err := checkWith(spoil); !says(err, flag) {
			t.Errorf("a faulty %s gives %v", flag, err)
		}
	}
}

func TestJobsOutliveARestartAndARecovery(t *testing.T) {
	t.Parallel()
	c := alone(t)
	n := c.nodes[0]
	done, data := clustertest.Analysis("done")
	c.submit(done, data)
	stopWorker := c.addWorker(n)
	c.finish(done, data)
	stopWorker()
	queued, _ := clustertest.Analysis("queued")
	c.submit(queued, data)
	cancelled := c.cancel(c.submit(clustertest.Simulation("cancelled"), nil))
	c.delete(c.submit(clustertest.Simulation("deleted"), nil))
	ids, before := c.ids(), clustertest.Must(readIdentity(n.config.DataDir))
	restart := func() identity {
		t.Helper()
		n.start(t)
		n.log.Await(t, "this node is a voter")
		if got := c.status(cancelled.Id); !slices.Equal(c.ids(), ids) || got.State != pb.JobState_JOB_STATE_CANCELLED || !proto.Equal(got.Ended, cancelled.Ended) {
			t.Errorf("the jobs are %q, not %q, and the cancelled one is %v", c.ids(), ids, got)
		}
		c.finish(done, data)
		return clustertest.Must(readIdentity(n.config.DataDir))
	}

	n.stop()
	if after := restart(); after != before || before.Cluster == "" {
		t.Errorf("a restart makes %+v of %+v", after, before)
	}

	n.stop()
	if jobs, err := Recover(n.config.DataDir, false, unlogged); jobs != len(ids) || err != nil {
		t.Fatalf("the recovery finds %d jobs: %v", jobs, err)
	}
	if after := restart(); after.Node == before.Node || after.Cluster == before.Cluster {
		t.Errorf("a recovery makes %+v of %+v", after, before)
	}
	c.addWorker(n)
	c.finish(queued, data)
}

func TestADirectoryThatCannotBeTrustedIsLeftAsItIs(t *testing.T) {
	const voter = `{"format":1,"node":"n","cluster":"c"}`
	emptyLog := func(dir string) error { return clustertest.Must(consensus.OpenStorage(dir, true, unlogged)).Close() }
	for _, c := range []struct {
		identity string
		prepare  func(dir string) error
		says     string
	}{
		{`{"format":4,"node":{}}`, emptyLog, "has format 4"},
		{`{"format":1,"no`, emptyLog, "is damaged"},
		{`{"format":1}`, emptyLog, "is damaged"},
		{voter, emptyLog, "is empty"},
		{voter, func(string) error { return nil }, "has lost its raft log"},
	} {
		dir := t.TempDir()
		path := filepath.Join(dir, identityFile)
		clustertest.Must(0, errors.Join(os.WriteFile(path, []byte(c.identity), 0o600), c.prepare(dir)))
		files := len(clustertest.Must(os.ReadDir(dir)))
		_, opening := openDirectory(dir, unlogged)
		_, recovering := Recover(dir, false, unlogged)
		if !says(opening, c.says) || !says(recovering, c.says) {
			t.Errorf("%s gives %v and %v, not %q", c.identity, opening, recovering, c.says)
		}
		if string(clustertest.Must(os.ReadFile(path))) != c.identity || len(clustertest.Must(os.ReadDir(dir))) != files {
			t.Errorf("the directory of %s was changed", c.identity)
		}
	}
	if _, err := Recover(t.TempDir(), false, unlogged); !says(err, "not a coordinator's data directory") {
		t.Errorf("recovering an empty folder gives %v", err)
	}
}
