package server

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// as returns the cluster as a user sees it through one node.
func (c *cluster) as(user string, through *node) *cluster {
	own := *c
	own.client = client.New([]string{through.config.Listen}, c.authority.User(user))
	c.t.Cleanup(own.client.Close)
	return &own
}

// awaitUsers returns once a node has learnt that the cluster's format has them.
func (c *cluster) awaitUsers(n *node) { c.as("anyone", n).ids() }

// callsOnAJob has each method that names one.
var callsOnAJob = map[string]func(c *cluster, id string) error{
	"GetJob": func(c *cluster, id string) error {
		return errorOf(ask(c, pb.JobServiceClient.GetJob, &pb.GetJobRequest{Id: id}))
	},
	"WatchJob": func(c *cluster, id string) error {
		return c.client.Do(c.t.Context(), patience, func(ctx context.Context, conn *grpc.ClientConn) error {
			stream, err := pb.NewJobServiceClient(conn).WatchJob(ctx, &pb.WatchJobRequest{Id: id})
			if err != nil {
				return err
			}
			return errorOf(stream.Recv())
		})
	},
	"GetResult": func(c *cluster, id string) error { return errorOf(c.client.Record(c.t.Context(), patience, id)) },
	"GetShards": func(c *cluster, id string) error {
		return c.client.Shards(c.t.Context(), patience, &pb.GetShardsRequest{Id: id}, func(*pb.Record) {})
	},
	"ResumeJob": func(c *cluster, id string) error {
		return errorOf(c.client.Resume(c.t.Context(), patience, id, 0, nil))
	},
	"CancelJob": func(c *cluster, id string) error {
		return errorOf(ask(c, pb.JobServiceClient.CancelJob, &pb.CancelJobRequest{Id: id}))
	},
	"DeleteJob": func(c *cluster, id string) error {
		return errorOf(ask(c, pb.JobServiceClient.DeleteJob, &pb.DeleteJobRequest{Id: id}))
	},
}

func errorOf[T any](_ T, err error) error { return err }

func TestAUserHasOnlyTheirOwnJobs(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3, clustertest.NewAuthority(t), unadjusted)
	leader, followers := c.roles()
	c.addWorker(c.nodes...)
	for _, through := range []*node{leader, followers[0]} {
		alice, bob := c.as("alice", through), c.as("bob", through)
		s, data := clustertest.Analysis("through " + through.config.Listen)
		s.Name, s.Owner = "pilot", "bob"
		id := alice.submit(s, data)
		alice.finish(s, data)
		if owner := c.status(id).Owner; owner != "alice" || len(bob.ids()) > 0 || !slices.Equal(alice.ids(), []string{id}) {
			t.Errorf("the job is %s's, and bob has %q", owner, bob.ids())
		}
		for _, call := range callsOnAJob {
			c.refuses(call(bob, id), codes.NotFound, "no such job")
			c.refuses(call(bob, "pilot"), codes.NotFound, "no such job")
		}
		c.refuses(errorOf(bob.trySubmit(s, data)), codes.AlreadyExists, "different job")
		// The header by which a follower names a user means nothing from outside.
		claiming := metadata.AppendToOutgoingContext(t.Context(), userHeader, "alice")
		c.refuses(errorOf(bob.client.Record(claiming, patience, id)), codes.NotFound, "no such job")

		own := clustertest.Simulation("bob's " + id)
		own.Name = "pilot"
		if bob.submit(own, nil) != bob.status("pilot").Id {
			t.Error("another's name hides a user's own")
		}
		c.delete(client.JobID(own.Key))
		for _, name := range []string{"GetJob", "WatchJob", "GetResult", "GetShards", "ResumeJob", "CancelJob", "DeleteJob"} {
			c.check(callsOnAJob[name](alice, id))
		}
		leader.log.Await(t, `msg="refused a call" call=DeleteJob user=bob job=`+id+` reason="the job is another user's"`)
		leader.log.Await(t, `msg="a job ended" job=`+id+` name=pilot user=alice state=done reason="every shard is in" worker=`)
		leader.log.Await(t, `msg="deleted a job" job=`+id+` name=pilot user=alice state=done reason="asked by alice"`)
	}
}

func TestOneUserIsRevokedAlone(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3, clustertest.NewAuthority(t), func(c *Config) { c.SnapshotEntries = 2 })
	leader, followers := c.roles()
	alice, bob := c.as("alice", followers[0]), c.as("bob", followers[0])
	id := alice.submit(clustertest.Simulation("waiting"), nil)
	watching, watched := make(chan struct{}, 1), make(chan error, 1)
	go func() {
		watched <- errorOf(alice.client.Watch(t.Context(), patience, id, func(*pb.JobStatus) {
			select {
			case watching <- struct{}{}:
			default:
			}
		}))
	}()
	clustertest.Receive(t, "the watch", watching)
	if response, err := ask(c, pb.JobServiceClient.RevokeUser, &pb.RevokeUserRequest{User: "alice"}); response.GetJobs() != 1 {
		t.Fatalf("revoking gives %v and %v", response, err)
	}
	c.refuses(clustertest.Receive(t, "the watch to end", watched), codes.PermissionDenied, "has been revoked")
	leader.log.Await(t, `call=WatchJob user=alice job=`+id+` reason="this certificate of the user alice has been revoked`)

	for _, n := range c.nodes {
		n.stop()
	}
	for _, n := range c.nodes {
		n.start(t)
	}
	bob.submit(clustertest.Simulation("bob's"), nil)
	conn := dial(t, followers[0].config.Listen, c.authority.User("alice").Dialing())
	for _, method := range methods(pb.JobService_ServiceDesc) {
		// An empty submission is refused before all else.
		if got := try(t.Context(), conn, method, grpc.WaitForReady(true)); got != codes.PermissionDenied && method != pb.JobService_Submit_FullMethodName {
			t.Errorf("%s gives %s", method, got)
		}
	}
	c.refuses(errorOf(alice.trySubmit(clustertest.Simulation("another"), nil)), codes.PermissionDenied, "has been revoked")
	c.check(os.RemoveAll(filepath.Join(string(c.authority), "users", "alice")))
	if got := c.as("alice", leader).ids(); !slices.Equal(got, []string{id}) {
		t.Errorf("a new certificate has %q", got)
	}
}
