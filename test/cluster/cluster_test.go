//go:build linux

package cluster

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/security"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

type node struct {
	*process
	dir, addr, raft, http string
}

// cluster has a loopback address of its own, so its ports are free and stay so.
type cluster struct {
	t       testing.TB
	host    string
	nodes   []*node
	workers []*process
	flags   []string
	certs   string // "" for no TLS
	client  *client.Client
}

type option func(*cluster)

func withFlags(flags ...string) option { return func(c *cluster) { c.flags = flags } }

func withTLS(c *cluster) {
	c.certs = filepath.Join(c.t.TempDir(), "certs")
	start(c.t, "coordinator", "certs", "--out", c.certs).result()
}

// planCluster starts nothing.
func planCluster(t testing.TB, size int, options ...option) *cluster {
	c := &cluster{t: t, host: fmt.Sprintf("127.%d.%d.%d", 1+rand.IntN(250), rand.IntN(250), 1+rand.IntN(250))}
	for _, o := range options {
		o(c)
	}
	for i := range size {
		at := func(port int) string { return fmt.Sprintf("%s:%d", c.host, 17400+10*i+port) }
		c.nodes = append(c.nodes, &node{dir: filepath.Join(t.TempDir(), "data"), addr: at(0), raft: at(1), http: at(2)})
	}
	c.client = client.New(strings.Split(c.addresses(), ","), c.credentials(security.Client))
	t.Cleanup(c.client.Close)
	return c
}

func newCluster(t testing.TB, size int, options ...option) *cluster {
	t.Helper()
	c := planCluster(t, size, options...)
	c.heal()
	return c
}

func (c *cluster) credentials(role security.Role) *security.Credentials {
	if c.certs == "" {
		return nil
	}
	return must(security.Load(filepath.Join(c.certs, string(role)), role))
}

func (c *cluster) tls(role security.Role) []string {
	if c.certs == "" {
		return nil
	}
	return []string{"--tls-dir", filepath.Join(c.certs, string(role))}
}

func (c *cluster) list(field func(*node) string) string {
	var parts []string
	for _, n := range c.nodes {
		parts = append(parts, field(n))
	}
	return strings.Join(parts, ",")
}

func (c *cluster) addresses() string { return c.list(func(n *node) string { return n.addr }) }

func (c *cluster) launch(n *node) {
	args := []string{"serve", "--data-dir", n.dir, "--listen", n.addr, "--raft-listen", n.raft, "--http-listen", n.http, "--lease", "2s"}
	if len(c.nodes) > 1 {
		args = append(args, "--peers", c.list(func(n *node) string { return n.raft }))
	}
	n.process = start(c.t, "coordinator", slices.Concat(args, c.tls(security.Coordinator), c.flags)...)
}

// heal starts the coordinators that are down, and waits until all of them vote.
func (c *cluster) heal() {
	c.t.Helper()
	for _, n := range c.nodes {
		if n.process == nil || !n.alive() {
			c.launch(n)
		}
	}
	for _, n := range c.nodes {
		n.says("this node is a voter")
	}
}

func (n *node) wipe() {
	n.kill()
	must(0, os.RemoveAll(n.dir))
}

func (n *node) dataSets() []string {
	return must(filepath.Glob(filepath.Join(n.dir, "data", "[0-9a-f]*")))
}

func get(url string) (status int, body string) {
	response, err := (&http.Client{Timeout: 5 * time.Second}).Get("http://" + url)
	if err != nil {
		return 0, ""
	}
	defer func() { _ = response.Body.Close() }()
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text)
}

func (c *cluster) addWorkers(count int, flags ...string) {
	for range count {
		c.workers = append(c.workers, start(c.t, "worker", slices.Concat([]string{"--addr", c.addresses(), "--threads", "1"}, c.tls(security.Worker), flags)...))
	}
}

// command runs a client. A later --addr replaces the cluster's.
func (c *cluster) command(verb string, args ...string) *process {
	c.t.Helper()
	return start(c.t, "coordinator", slices.Concat(strings.Fields(verb), []string{"--addr", c.addresses(), "--timeout", patience.String(), "--format", "json"}, c.tls(security.Client), args)...)
}

func ask[Request, Response any](c *cluster, method func(pb.JobServiceClient, context.Context, Request, ...grpc.CallOption) (Response, error), request Request) Response {
	c.t.Helper()
	response, err := client.Call(c.t.Context(), c.client, patience, pb.NewJobServiceClient, method, request)
	if err != nil {
		c.t.Fatal(err)
	}
	return response
}

func (c *cluster) members() []*pb.Member {
	c.t.Helper()
	return ask(c, pb.JobServiceClient.ListMembers, new(pb.ListMembersRequest)).Members
}

// roles returns the leader and the other nodes.
func (c *cluster) roles() (leader *node, followers []*node) {
	c.t.Helper()
	members := c.members()
	for _, n := range c.nodes {
		if slices.ContainsFunc(members, func(m *pb.Member) bool { return m.Leader && m.Addr == n.addr }) {
			leader = n
		} else {
			followers = append(followers, n)
		}
	}
	return leader, followers
}

func (c *cluster) status(id string) *pb.JobStatus {
	c.t.Helper()
	return ask(c, pb.JobServiceClient.GetJob, &pb.GetJobRequest{Id: id}).Status
}

// analysis is a job on generated data, as the flags of submit.
type analysis []string

var (
	localMu sync.Mutex
	locals  = map[string][2]string{}
)

func newAnalysis(t testing.TB, rows, reps int, more ...string) analysis {
	t.Helper()
	localMu.Lock()
	defer localMu.Unlock()
	name := fmt.Sprintf("trial-%d.csv", rows)
	if _, err := os.Stat(filepath.Join(programs, name)); err != nil {
		must(0, os.WriteFile(filepath.Join(programs, name), []byte(start(t, "coordinator", "generate", "--n", fmt.Sprint(rows)).result()), 0o600))
	}
	return append(strings.Fields(fmt.Sprintf("--data %s --treatment z --post s --outcome y --covariates x1,x2 --rho 0,0.5 --reps %d", name, reps)), more...)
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
