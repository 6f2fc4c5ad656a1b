package server

import (
	"net"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/strataboot/strataboot/internal/cluster/clustertest"
)

// socket is a loopback port that a test holds from start to end, and lends to
// each run of a node. So peers can be told of it beforehand, and nothing else
// can take it while the node is down.
type socket struct {
	net.Listener
	borrower atomic.Pointer[loan]
}

func newSocket(t *testing.T) *socket {
	s := &socket{Listener: clustertest.Must(net.Listen("tcp", "127.0.0.1:0"))}
	t.Cleanup(func() { _ = s.Close() })
	_ = s.lend().Close()
	go func() {
		for conn, err := s.Accept(); err == nil; conn, err = s.Accept() {
			l := s.borrower.Load()
			select {
			case l.conns <- conn:
			case <-l.closed:
				_ = conn.Close()
			}
		}
	}()
	return s
}

func (s *socket) address() string { return s.Addr().String() }

func (s *socket) lend() net.Listener {
	l := &loan{addr: s.Addr(), conns: make(chan net.Conn), closed: make(chan struct{})}
	s.borrower.Store(l)
	return l
}

// loan is a socket as one run of a node sees it.
type loan struct {
	addr    net.Addr
	conns   chan net.Conn
	closed  chan struct{}
	closing sync.Once
}

func (l *loan) Addr() net.Addr { return l.addr }

func (l *loan) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *loan) Close() error {
	l.closing.Do(func() { close(l.closed) })
	return nil
}
