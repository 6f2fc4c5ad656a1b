package consensus

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/strataboot/strataboot/internal/cluster/security"
)

// A connection to the port opens with its purpose. For raft, the length and the
// bytes of the id of the node that it is meant for follow.
const (
	forRaft  = 'R'
	forPeers = 'P'
)

const handshakeTimeout = 5 * time.Second

// Port is the listener on which coordinators reach each other, for raft and for
// their other calls. With TLS it admits only coordinators.
//
// Raft does not check that the node at an address is the one that it means. A
// node that came back with an empty disk would be taken for the voter that it
// was, and could help elect a leader that lacks committed entries. So raft's
// addresses hold the node's id, and the port refuses calls for any other.
type Port struct {
	listener    net.Listener
	id          string
	credentials *security.Credentials
	log         *slog.Logger
	raft, peers *subListener
	ctx         context.Context
	cancel      context.CancelFunc
	running     sync.WaitGroup

	mu    sync.Mutex
	moved map[raft.ServerAddress]string
}

// NewPort serves a listener for a node, which others know as self.
func NewPort(listener net.Listener, self Member, credentials *security.Credentials, log *slog.Logger) *Port {
	p := &Port{listener: listener, id: self.ID, credentials: credentials, log: log, raft: newSubListener(self), peers: newSubListener(self)}
	p.moved = map[raft.ServerAddress]string{}
	p.ctx, p.cancel = context.WithCancel(context.Background())
	p.running.Go(p.accept)
	return p
}

// Peers returns the listener for what [Port.DialPeer] dials.
func (p *Port) Peers() net.Listener { return p.peers }

// Close stops accepting, and ends raft's connections.
func (p *Port) Close() error {
	p.cancel()
	err := p.listener.Close()
	p.running.Wait()
	return err
}

func (p *Port) accept() {
	for p.ctx.Err() == nil {
		conn, err := p.listener.Accept()
		if err != nil {
			time.Sleep(10 * time.Millisecond) // out of descriptors, or closed
			continue
		}
		p.running.Go(func() {
			stop := context.AfterFunc(p.ctx, func() { _ = conn.Close() })
			defer stop()
			if err := p.route(conn); err != nil {
				p.log.Debug("refused a connection to the raft port", "from", conn.RemoteAddr(), "error", err)
				_ = conn.Close()
			}
		})
	}
}

func (p *Port) route(conn net.Conn) error {
	if err := conn.SetDeadline(time.Now().Add(handshakeTimeout)); err != nil {
		return err
	}
	if p.credentials != nil {
		conn = tls.Server(conn, p.credentials.Accepting(security.Coordinator))
	}
	var opening [2]byte
	if _, err := io.ReadFull(conn, opening[:]); err != nil {
		return err
	}
	if opening[0] != forRaft && opening != [2]byte{forPeers, 0} {
		_, err := io.WriteString(conn, security.RaftGreeting)
		return errors.Join(errors.New("it speaks another protocol"), err)
	}
	id := make([]byte, opening[1])
	if _, err := io.ReadFull(conn, id); err != nil {
		return err
	}
	to := p.peers
	switch {
	case opening[0] == forRaft && string(id) == p.id:
		to, conn = p.raft, guard(p.ctx, conn, true)
	case opening[0] != forPeers:
		return errors.New("it is meant for another node")
	}
	if err := conn.SetDeadline(time.Time{}); err != nil {
		return err
	}
	select {
	case to.conns <- conn:
		return nil
	case <-to.closed:
	case <-p.ctx.Done():
	}
	return net.ErrClosed
}

func (p *Port) redirect(from raft.ServerAddress, to string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.moved[from] = to
}

// find returns the member that a raft address names, where it was last known to be.
func (p *Port) find(address raft.ServerAddress) Member {
	p.mu.Lock()
	defer p.mu.Unlock()
	m := memberAt(address)
	m.Addr = cmp.Or(p.moved[address], m.Addr)
	return m
}

// dial looks the name up each time, since pods change their addresses.
func (p *Port) dial(ctx context.Context, address string, purpose byte, id string) (conn net.Conn, err error) {
	if p.credentials != nil {
		conn, err = (&tls.Dialer{Config: p.credentials.Dialing()}).DialContext(ctx, "tcp", address)
	} else {
		conn, err = new(net.Dialer).DialContext(ctx, "tcp", address)
	}
	if err != nil {
		return nil, err
	}
	if _, err := conn.Write(append([]byte{purpose, byte(len(id))}, id...)); err != nil {
		return nil, errors.Join(fmt.Errorf("greeting %s: %w", address, err), conn.Close())
	}
	return conn, nil
}

// DialPeer connects to the [Port.Peers] listener of the node at a raft address.
func (p *Port) DialPeer(ctx context.Context, address string) (net.Conn, error) {
	return p.dial(ctx, address, forPeers, "")
}

// subListener is a listener for the port's connections of one purpose.
type subListener struct {
	self   Member
	conns  chan net.Conn
	closed chan struct{}
	close  sync.Once
}

func newSubListener(self Member) *subListener {
	return &subListener{self: self, conns: make(chan net.Conn), closed: make(chan struct{})}
}

func (l *subListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *subListener) Close() error {
	l.close.Do(func() { close(l.closed) })
	return nil
}

func (l *subListener) Addr() net.Addr { return advertised(l.self.address()) }

// advertised is an address that may hold a name, which a [net.TCPAddr] cannot.
type advertised string

func (advertised) Network() string  { return "tcp" }
func (a advertised) String() string { return string(a) }

// streamLayer is the port as raft sees it.
type streamLayer struct {
	*subListener
	port *Port
}

func (s streamLayer) Dial(address raft.ServerAddress, timeout time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(s.port.ctx, timeout)
	defer cancel()
	m := s.port.find(address)
	conn, err := s.port.dial(ctx, m.Addr, forRaft, m.ID)
	if err != nil {
		return nil, err
	}
	return guard(s.port.ctx, conn, false), nil
}
