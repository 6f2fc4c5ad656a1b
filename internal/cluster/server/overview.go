package server

import (
	"context"
	"errors"

	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/page"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// overview gathers the status page's facts from the leader, as a client would.
func overview(ctx context.Context, peers *peers, monitor *healthMonitor) page.Cluster {
	ctx, cancel := context.WithTimeout(ctx, client.CallTimeout)
	defer cancel()
	c := page.Cluster{Node: peers.self, Problem: text(monitor.ready())}
	if err := askLeader(ctx, peers, &c); err != nil {
		c.Silence = status.Convert(err).Message()
	}
	return c
}

func askLeader(ctx context.Context, peers *peers, c *page.Cluster) error {
	leader, err := peers.leader()
	if err != nil {
		return err
	}
	conn, err := peers.conn(leader.Addr)
	if err != nil {
		return err
	}
	service := pb.NewJobServiceClient(conn)
	if c.Members, err = service.ListMembers(ctx, new(pb.ListMembersRequest)); err != nil {
		return err
	}
	workers, errWorkers := service.ListWorkers(ctx, new(pb.ListWorkersRequest))
	c.Workers = workers.GetWorkers()
	c.Jobs, err = client.AllJobs(func(request *pb.ListJobsRequest) (*pb.ListJobsResponse, error) { return service.ListJobs(ctx, request) })
	return errors.Join(errWorkers, err)
}
