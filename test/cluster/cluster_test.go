//go:build linux

package cluster

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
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
	// release goes before the program's name.
	release string
	// link, if not nil, is at raft, and the node listens behind it.
	link *link
}

// cluster has a loopback address of its own, so its ports are free and stay so.
type cluster struct {
	t       testing.TB
	host    string
	nodes   []*node
	workers []*process
	flags   []string
	certs   string // "" for no TLS
	linked  bool
	release string
	client  *client.Client
}

type option func(*cluster)

func withFlags(flags ...string) option { return func(c *cluster) { c.flags = flags } }

func withLinks(c *cluster) { c.linked = true }

func withFirstRelease(c *cluster) { c.release = release(c.t, firstCommit) }

func withSecondRelease(c *cluster) { c.release = release(c.t, secondCommit) }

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
		n := &node{dir: filepath.Join(t.TempDir(), "data"), addr: at(0), raft: at(1), http: at(2), release: c.release}
		c.nodes = append(c.nodes, n)
		if c.linked {
			n.link = newLink(t, n.raft, at(3))
		}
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

// user returns the flags of one.
func (c *cluster) user(name string) []string {
	start(c.t, "coordinator", "certs", "--out", c.certs, "--user", name).result()
	return []string{"--tls-dir", filepath.Join(c.certs, "users", name)}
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
	if n.link != nil {
		args = append(args, "--raft-listen", n.link.to, "--raft-advertise", n.raft)
	}
	n.process = start(c.t, n.release+"coordinator", slices.Concat(args, c.tls(security.Coordinator), c.flags)...)
}

// revive starts the coordinators that are down.
func (c *cluster) revive() {
	for _, n := range c.nodes {
		if n.process == nil || !n.alive() {
			c.launch(n)
		}
	}
}

// heal also waits until all of them vote.
func (c *cluster) heal() {
	c.t.Helper()
	c.revive()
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

func (n *node) segments() (names []string) {
	for _, path := range must(filepath.Glob(filepath.Join(n.dir, "results", "[0-9a-f]*"))) {
		names = append(names, filepath.Base(path))
	}
	return names
}

func (n *node) ready() bool {
	status, _ := get(n.http + "/readyz")
	return status == http.StatusOK
}

// megabytes returns the size of a node's files.
func (n *node) megabytes() (total float64) {
	_ = filepath.WalkDir(n.dir, func(_ string, e fs.DirEntry, err error) error {
		if err == nil {
			if info, err := e.Info(); err == nil { // files come and go
				total += float64(info.Size()) / 1e6
			}
		}
		return nil
	})
	return total
}

// metric returns the value of a series, or 0.
func metric(address, series string) (value float64) {
	_, metrics := get(address + "/metrics")
	if _, rest, found := strings.Cut(metrics, "\nstrataboot_"+series+" "); found {
		must(fmt.Sscan(rest, &value))
	}
	return value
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

func (c *cluster) member(n *node) *pb.Member {
	c.t.Helper()
	members := c.members()
	return members[slices.IndexFunc(members, func(m *pb.Member) bool { return m.RaftAddr == n.raft })]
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
