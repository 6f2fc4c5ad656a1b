package server

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/consensus"
	"github.com/strataboot/strataboot/internal/cluster/security"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const maxMembers = 9

var errRemoved = errors.New("it was removed from the cluster; empty its data directory to join anew")

// admit is the leader's side of joining.
func (m *membership) admit(ctx context.Context, request *pb.JoinRequest) (*pb.JoinResponse, error) {
	m.lead.changing.Lock()
	defer m.lead.changing.Unlock()
	if _, err := m.lead.verified(ctx); err != nil {
		return nil, err
	}
	n, members := request.GetNode(), m.lead.node.Members()
	if n.GetId() == "" || len(n.Id) > 64 || security.CheckAddresses(true, n.RaftAddr) != nil {
		return nil, status.Error(codes.InvalidArgument, "a node needs an id and a raft address")
	}
	i := slices.IndexFunc(members, func(v consensus.Member) bool { return v.ID == n.Id })
	switch {
	case n.Cluster != "" && n.Cluster != m.lead.ledger.Cluster():
		return nil, status.Error(codes.FailedPrecondition, "its data directory belongs to another cluster")
	case max(n.Health.GetFormat(), 1) < m.lead.ledger.Format():
		return nil, status.Errorf(codes.FailedPrecondition, "the cluster writes format %d, which its release cannot read; upgrade it", m.lead.ledger.Format())
	case i < 0 && n.Admitted:
		return nil, status.Error(codes.FailedPrecondition, errRemoved.Error())
	}
	wanted := consensus.Member{ID: n.Id, Addr: n.RaftAddr, Voter: i >= 0 && (members[i].Voter || request.CaughtUp)}
	if i < 0 {
		if err := m.makeRoom(ctx, wanted, members); err != nil {
			return nil, err
		}
	}
	m.lead.node.Locate(n.Id, n.RaftAddr)
	if i < 0 || members[i] != wanted {
		m.config.Log.Info("setting a member", "node", n.Id, "raft_addr", n.RaftAddr, "voter", wanted.Voter)
		if err := m.lead.node.Set(ctx, wanted); err != nil {
			return nil, err
		}
	}
	if m.lead.ledger.Address(n.Id) != n.Addr {
		if err := m.setAddress(ctx, n.Id, n.Addr); err != nil {
			return nil, err
		}
	}
	return &pb.JoinResponse{Voter: wanted.Voter, Index: m.lead.ledger.Index()}, nil
}

// makeRoom removes the member whose address a new node has taken over.
func (m *membership) makeRoom(ctx context.Context, newcomer consensus.Member, members []consensus.Member) error {
	// With an empty disk such a leader would found a second cluster.
	if len(m.config.Peers) < 2 {
		return wire.Status(codes.Unavailable, message.New("the leader was started to stand alone; restart it with %s naming every coordinator", message.Flag("peers")))
	}
	if answer := m.peers.describe(ctx, []string{newcomer.Addr})[0]; answer.GetId() != newcomer.ID {
		return wire.Status(codes.Unavailable, message.New("the leader cannot reach this node at %s; check %s", newcomer.Addr, message.Flag("raft-advertise")))
	}
	for _, old := range members {
		if old.Addr == newcomer.Addr {
			return m.drop(ctx, old.ID, "a new node has its address")
		}
	}
	if len(members) >= maxMembers {
		return status.Errorf(codes.ResourceExhausted, "the cluster has its limit of %d coordinators", maxMembers)
	}
	return nil
}

func (m *membership) setAddress(ctx context.Context, id, addr string) error {
	return m.lead.apply(ctx, &pb.Command{Change: &pb.Command_Address{Address: &pb.Address{Node: id, Addr: addr}}})
}

func (m *membership) drop(ctx context.Context, id, reason string) error {
	m.config.Log.Info("removing a member", "node", id, "reason", reason)
	if err := m.lead.node.Remove(ctx, id); err != nil {
		return err
	}
	return m.setAddress(ctx, id, "")
}

// list describes the members, as the leader finds them now.
func (m *membership) list(ctx context.Context) ([]*pb.Member, error) {
	if _, err := m.lead.verified(ctx); err != nil {
		return nil, err
	}
	return m.lead.survey(ctx).members, nil
}

func (m *membership) remove(ctx context.Context, id string) error {
	m.lead.changing.Lock()
	defer m.lead.changing.Unlock()
	list, err := m.list(ctx)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(list, func(v *pb.Member) bool { return v.Id == id }) {
		return status.Error(codes.NotFound, "there is no such member")
	}
	left, ready := 0, 0
	for _, v := range list {
		if v.Voter && v.Id != id {
			left++
			if v.Ready && v.MissingBytes == 0 {
				ready++
			}
		}
	}
	switch {
	case ready <= left/2:
		return status.Errorf(codes.FailedPrecondition, "that would leave no quorum: %d of the other %d voters are ready, and have every file", ready, left)
	case id == m.self.ID:
		// The caller's next attempt reaches the new leader, which removes this node.
		return cmp.Or(m.lead.node.StepDown(ctx), consensus.ErrNotLeader)
	}
	return m.drop(ctx, id, byCaller(ctx).reason)
}
