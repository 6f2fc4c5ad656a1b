package consensus

import (
	"context"
	"net"
	"sync/atomic"
	"time"
)

// stallTimeout is how long a transfer may stand still.
const stallTimeout = 3 * time.Second

// guardedConn is a raft connection that cannot stall for long. Raft receives a
// snapshot on its main goroutine with no deadline, so a leader that froze halfway
// would keep the follower from ever voting again.
type guardedConn struct {
	net.Conn
	inbound bool
	// midRequest says that bytes have come in since the last answer went out.
	// Between requests a connection may be idle for any time.
	midRequest atomic.Bool
	release    func() bool
}

// guard also closes the connection when the context ends, which raft's shutdown
// would otherwise wait for.
func guard(ctx context.Context, conn net.Conn, inbound bool) net.Conn {
	return &guardedConn{Conn: conn, inbound: inbound, release: context.AfterFunc(ctx, func() { _ = conn.Close() })}
}

func (c *guardedConn) Read(p []byte) (int, error) {
	if c.inbound {
		var deadline time.Time
		if c.midRequest.Swap(true) {
			deadline = time.Now().Add(stallTimeout)
		}
		if err := c.SetReadDeadline(deadline); err != nil {
			return 0, err
		}
	}
	return c.Conn.Read(p)
}

func (c *guardedConn) Write(p []byte) (int, error) {
	c.midRequest.Store(false)
	if err := c.SetWriteDeadline(time.Now().Add(stallTimeout)); err != nil {
		return 0, err
	}
	return c.Conn.Write(p)
}

func (c *guardedConn) Close() error {
	c.release()
	return c.Conn.Close()
}
