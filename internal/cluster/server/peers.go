package server

import (
	"context"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/consensus"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const describeTimeout = time.Second

// peers holds the connections to the other coordinators, and to this one.
type peers struct {
	port  *consensus.Port
	node  *consensus.Node
	self  string
	mu    sync.Mutex
	conns map[string]*grpc.ClientConn
}

func newPeers(port *consensus.Port, node *consensus.Node, self string) *peers {
	return &peers{port: port, node: node, self: self, conns: map[string]*grpc.ClientConn{}}
}

func (p *peers) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, conn := range p.conns {
		_ = conn.Close() // it fails only if closed before
	}
}

// conn returns the connection to a raft address. The port has done the TLS.
func (p *peers) conn(address string) (conn *grpc.ClientConn, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if conn = p.conns[address]; conn == nil {
		if conn, err = client.Dial(address, grpc.WithContextDialer(p.port.DialPeer)); err == nil {
			p.conns[address] = conn
		}
	}
	return conn, err
}

// call runs f against the peer service at an address.
func (p *peers) call(address string, f func(pb.PeerServiceClient) error) error {
	conn, err := p.conn(address)
	if err != nil {
		return err
	}
	return f(pb.NewPeerServiceClient(conn))
}

// others returns the members besides this node.
func (p *peers) others() []consensus.Member {
	return slices.DeleteFunc(p.node.Members(), func(m consensus.Member) bool { return m.ID == p.self })
}

func voters(members []consensus.Member) int {
	return len(slices.DeleteFunc(slices.Clone(members), func(m consensus.Member) bool { return !m.Voter }))
}

// leader returns the leader, or an error that says why there may be none.
func (p *peers) leader() (consensus.Member, error) {
	if leader, ok := p.node.Leader(); ok {
		return leader, nil
	}
	count := voters(p.node.Members())
	if count == 0 {
		return consensus.Member{}, status.Error(codes.Unavailable, "no leader and no quorum: this coordinator is still waiting for its peers")
	}
	return consensus.Member{}, status.Errorf(codes.Unavailable,
		"no leader: an election is under way, or there is no quorum, which needs %d of the %d coordinators", count/2+1, count)
}

// describe asks the nodes at some addresses who they are. One that does not
// answer is nil.
func (p *peers) describe(ctx context.Context, addresses []string) []*pb.Node {
	ctx, cancel := context.WithTimeout(ctx, describeTimeout)
	defer cancel()
	nodes := make([]*pb.Node, len(addresses))
	var asking sync.WaitGroup
	for i, address := range addresses {
		asking.Go(func() {
			_ = p.call(address, func(peer pb.PeerServiceClient) error {
				response, err := peer.Describe(ctx, new(pb.DescribeRequest))
				nodes[i] = response.GetNode()
				return err
			})
		})
	}
	asking.Wait()
	return nodes
}
