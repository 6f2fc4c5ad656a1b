package consensus

import (
	"context"
	"slices"
	"strings"

	"github.com/hashicorp/raft"
)

// Member is a node as raft's configuration has it.
type Member struct {
	ID, Addr string
	Voter    bool
}

// address joins the id to the address, for the reason that [Port] gives.
func (m Member) address() raft.ServerAddress { return raft.ServerAddress(m.ID + "@" + m.Addr) }

func memberAt(address raft.ServerAddress) Member {
	id, addr, _ := strings.Cut(string(address), "@")
	return Member{ID: id, Addr: addr}
}

func configuration(voters ...Member) raft.Configuration {
	var c raft.Configuration
	for _, m := range voters {
		c.Servers = append(c.Servers, raft.Server{Suffrage: raft.Voter, ID: raft.ServerID(m.ID), Address: m.address()})
	}
	return c
}

// Members returns the latest configuration that this node knows. It is empty
// until the node has been part of a cluster.
func (n *Node) Members() []Member {
	var members []Member
	for _, s := range n.raft.GetConfiguration().Configuration().Servers {
		m := memberAt(s.Address)
		m.Voter = s.Suffrage == raft.Voter
		members = append(members, m)
	}
	return members
}

// Alone reports whether this node is the only voter.
func (n *Node) Alone() bool {
	voters := slices.DeleteFunc(n.Members(), func(m Member) bool { return !m.Voter })
	return len(voters) == 1 && voters[0].ID == n.port.id
}

// Locate says where a member is now. Raft dials that for as long as its configuration has the
// member elsewhere: it can change that only through a leader, and may need this to elect one.
func (n *Node) Locate(id, addr string) {
	for _, m := range n.Members() {
		if m.ID == id {
			n.port.redirect(m.address(), addr)
		}
	}
}

// Bootstrap starts a new cluster.
func (n *Node) Bootstrap(voters []Member) error {
	return n.raft.BootstrapCluster(configuration(voters...)).Error()
}

// Set adds a member, changes its address, or gives it the vote. It does not wait
// for the member to catch up, and never takes a vote away.
func (n *Node) Set(ctx context.Context, m Member) error {
	if m.Voter {
		return wait(ctx, n.raft.AddVoter(raft.ServerID(m.ID), m.address(), 0, queueTimeout))
	}
	return wait(ctx, n.raft.AddNonvoter(raft.ServerID(m.ID), m.address(), 0, queueTimeout))
}

// Remove removes a member.
func (n *Node) Remove(ctx context.Context, id string) error {
	return wait(ctx, n.raft.RemoveServer(raft.ServerID(id), 0, queueTimeout))
}
