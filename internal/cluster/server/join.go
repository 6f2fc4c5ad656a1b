package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/consensus"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// membership gets this node into a cluster and, on the leader, lets others in.
//
// An empty disk may mean a new cluster or a lost volume. So a node founds a
// cluster only when every one of the peers answers that it is in none; else it
// joins, catches up without a vote, and is then promoted.
type membership struct {
	config   Config
	dir      *directory
	self     consensus.Member
	lead     *leadership
	peers    *peers
	repairer *repairer
}

func (m *membership) describe() *pb.Node {
	cluster := m.dir.current().Cluster
	return &pb.Node{
		Id: m.self.ID, Addr: m.config.Advertise, RaftAddr: m.self.Addr, Cluster: cmp.Or(cluster, m.lead.ledger.Cluster()),
		Configured: len(m.lead.node.Members()) > 0, Admitted: cluster != "", Health: m.lead.monitor.report(),
	}
}

// run returns once the leader has this node as a voter at its present addresses, and it has caught up.
func (m *membership) run(ctx context.Context) {
	var target uint64
	var complained time.Time
	for start := time.Now(); ; {
		caughtUp := target > 0 && m.lead.ledger.Index() >= target && m.repairer.repair(ctx) == nil
		response, err := m.step(ctx, caughtUp)
		switch {
		case response.GetVoter() && caughtUp:
			id := m.dir.current()
			id.Cluster = m.lead.ledger.Cluster()
			if err = m.dir.save(id); err == nil {
				m.lead.monitor.joined.Store(true)
				m.config.Log.Info("this node is a voter", "cluster", id.Cluster)
				return
			}
		case target == 0:
			target = response.GetIndex()
		}
		if err != nil && time.Since(start) > 3*time.Second && time.Since(complained) > 10*time.Second {
			complained = time.Now()
			m.config.Log.Warn("not yet confirmed as a voter", "reason", status.Convert(err).Message())
		}
		if !sleep(ctx, min(100*time.Millisecond+time.Since(start)/50, time.Second)) {
			return
		}
	}
}

// step asks to join, or founds the cluster.
func (m *membership) step(ctx context.Context, caughtUp bool) (response *pb.JoinResponse, err error) {
	request := &pb.JoinRequest{Node: m.describe(), CaughtUp: caughtUp}
	addresses := slices.Clone(m.config.Peers)
	if leader, ok := m.lead.node.Leader(); ok {
		addresses = []string{leader.Addr}
	} else if !request.Node.Configured {
		nodes := m.peers.describe(ctx, addresses)
		if !slices.ContainsFunc(nodes, (*pb.Node).GetConfigured) {
			return nil, m.bootstrap(nodes)
		}
	}
	var reasons []string
	for _, address := range addresses {
		if err = m.peers.call(address, func(peer pb.PeerServiceClient) error {
			ctx, cancel := context.WithTimeout(ctx, client.CallTimeout)
			defer cancel()
			response, err = peer.Join(ctx, request)
			return err
		}); err == nil {
			return response, nil
		}
		if status.Code(err) == codes.FailedPrecondition { // only a leader answers so
			return nil, err
		}
		reasons = append(reasons, address+": "+status.Convert(err).Message())
	}
	return nil, fmt.Errorf("no leader has admitted it: %s", strings.Join(reasons, "; "))
}

// watchStanding finds out when the cluster no longer has this node. A leader sends such a node nothing more, so it asks.
func (m *membership) watchStanding(ctx context.Context) {
	every(ctx, 2*time.Second, func() {
		members := m.lead.node.Members()
		listed := slices.ContainsFunc(members, func(v consensus.Member) bool { return v.ID == m.self.ID })
		var refusal error
		if _, known := m.lead.node.Leader(); m.dir.current().Cluster != "" && (!known || !listed) {
			if _, err := m.step(ctx, false); status.Code(err) == codes.FailedPrecondition {
				refusal = errors.New(status.Convert(err).Message())
			} else if err != nil {
				return // what was last heard still holds
			}
		}
		if before := m.lead.monitor.refusal.Swap(&refusal); refusal != nil && (before == nil || *before == nil) {
			m.config.Log.Error("this node is no longer a member, and serves nothing", "node", m.self.ID, "reason", refusal)
		}
	})
}

// locate looks for the members among the peers while there is no leader. If most have moved,
// they could not otherwise elect one.
func (m *membership) locate(ctx context.Context) {
	every(ctx, time.Second, func() {
		if _, known := m.lead.node.Leader(); known {
			return
		}
		for _, n := range m.peers.describe(ctx, m.config.Peers) {
			m.lead.node.Locate(n.GetId(), n.GetRaftAddr())
		}
	})
}

// bootstrap starts a cluster of the peers, none of which is in one, if this node has
// the least id. The others learn of it from raft.
func (m *membership) bootstrap(nodes []*pb.Node) error {
	if i := slices.Index(nodes, nil); i >= 0 {
		return fmt.Errorf("a new cluster needs every peer, and %s does not answer", m.config.Peers[i])
	}
	first := []consensus.Member{m.self}
	if len(nodes) > 0 {
		first = nil
	}
	for _, n := range nodes {
		first = append(first, consensus.Member{ID: n.Id, Addr: n.RaftAddr})
	}
	slices.SortFunc(first, func(a, b consensus.Member) int { return cmp.Compare(a.ID, b.ID) })
	if first = slices.Compact(first); first[0].ID != m.self.ID {
		return fmt.Errorf("waiting for %s to found the cluster", first[0].Addr)
	}
	m.config.Log.Info("founding a cluster", "voters", len(first))
	return m.lead.node.Bootstrap(first)
}
