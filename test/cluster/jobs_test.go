//go:build linux

package cluster

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/strataboot/strataboot/internal/cluster/client"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// analysis is a job on generated data, as the flags of submit.
type analysis []string

var (
	localMu sync.Mutex
	locals  = map[string][2]string{}
)

// generated returns the name of a file that generate wrote with some flags.
func generated(t testing.TB, flags string) (name string) {
	t.Helper()
	localMu.Lock()
	defer localMu.Unlock()
	name = "trial" + strings.ReplaceAll(flags, " ", "") + ".csv"
	if _, err := os.Stat(filepath.Join(programs, name)); err != nil {
		must(0, os.WriteFile(filepath.Join(programs, name), []byte(start(t, "coordinator", strings.Fields("generate "+flags)...).result()), 0o600))
	}
	return name
}

func newAnalysis(t testing.TB, rows, reps int, more ...string) analysis {
	t.Helper()
	var data analysis
	if !slices.Contains(more, "--data") {
		data = analysis{"--data", generated(t, fmt.Sprint("--n ", rows))}
	}
	return slices.Concat(data, strings.Fields(fmt.Sprint("--treatment z --post s --outcome y --covariates x1,x2 --rho 0,0.5 --reps ", reps)), more)
}

// long takes a few seconds, so that a fault can land in the middle of it.
func long(t testing.TB) analysis  { return newAnalysis(t, 1000, 1500, "--density", "kernel") }
func short(t testing.TB) analysis { return newAnalysis(t, 300, 300) }

// shown runs a command with --out, and returns the JSON and the replicates.
func shown(t testing.TB, run func(args ...string) *process) func() [2]string {
	dir := t.TempDir()
	p := run("--out", dir)
	return func() [2]string {
		t.Helper()
		return [2]string{p.result(), string(must(os.ReadFile(filepath.Join(dir, "replicates.csv"))))}
	}
}

// expect checks a cluster's result against a run in one process, bit for bit.
// The replicates are numbered, so each is there exactly once.
func (a analysis) expect(t testing.TB, got [2]string) {
	t.Helper()
	localMu.Lock()
	defer localMu.Unlock()
	key := strings.Join(a, " ")
	if _, known := locals[key]; !known {
		locals[key] = shown(t, func(args ...string) *process {
			return start(t, "coordinator", slices.Concat([]string{"submit", "--format", "json"}, a, args)...)
		})()
	}
	var result struct {
		Replicates struct{ Requested, Completed int }
	}
	must(0, json.Unmarshal([]byte(got[0]), &result))
	if r := result.Replicates; got != locals[key] || r.Completed != r.Requested || strings.Count(got[1], "\n") != 1+r.Requested {
		t.Fatalf("the cluster's result differs from the local one; it has %+v", r)
	}
}

func (c *cluster) detach(a analysis, flags ...string) (id string) {
	c.t.Helper()
	return strings.TrimSpace(c.command("submit", slices.Concat(a, flags, []string{"--detach"})...).result())
}

// finish waits for a job, and checks its result.
func (c *cluster) finish(a analysis, id string) {
	c.t.Helper()
	a.expect(c.t, shown(c.t, func(args ...string) *process { return c.command("watch", append(args, id)...) })())
}

// follow starts a submit that stays attached, and returns the check of its result.
func (c *cluster) follow(a analysis, flags ...string) (check func()) {
	result := shown(c.t, func(args ...string) *process { return c.command("submit", slices.Concat(a, flags, args)...) })
	return func() { c.t.Helper(); a.expect(c.t, result()) }
}

// midway returns the newest job once it has some replicates but not all.
func (c *cluster) midway() (s *pb.JobStatus) {
	c.t.Helper()
	eventually(c.t, "the first replicates", func() bool {
		if jobs := must(c.client.Jobs(c.t.Context(), patience)); len(jobs) > 0 {
			s = jobs[len(jobs)-1]
		}
		return s.GetCompleted() > 0
	})
	if client.Ended(s) {
		c.t.Fatal("the job ended before the fault")
	}
	return s
}
