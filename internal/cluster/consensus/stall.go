package consensus

import (
	"context"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// stallTimeout is how long a transfer may stand still.
	stallTimeout = 3 * time.Second
	piece        = 64 << 10 // bytes
	// What was written may take this long to leave the buffers on its way: a piece, and all of it.
	pieceTime  = 250 * time.Millisecond
	bufferTime = 30 * time.Second
)

// guardedConn is a raft connection that cannot stall for long. Raft receives a
// snapshot on its main goroutine with no deadline, so a leader that froze halfway
// would keep the follower from ever voting again. The other way round, raft gives
// an append one deadline whatever its size, so here a transfer that moves is given longer.
type guardedConn struct {
	net.Conn
	inbound bool
	// midRequest says that bytes have come in since the last answer went out.
	// Between requests a connection may be idle for any time.
	midRequest atomic.Bool
	release    func() bool

	mu sync.Mutex
	// asked is raft's deadline for an answer, and arrived when the requests should be there.
	asked, arrived time.Time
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

func (c *guardedConn) Write(p []byte) (written int, err error) {
	c.midRequest.Store(false)
	for part := range slices.Chunk(p, piece) {
		if err := c.SetWriteDeadline(time.Now().Add(stallTimeout)); err != nil {
			return written, err
		}
		n, err := c.Conn.Write(part)
		written += n
		if err == nil && !c.inbound {
			err = c.allow(n)
		}
		if err != nil {
			return written, err
		}
	}
	return written, nil
}

func later(a, b time.Time) time.Time { return slices.MaxFunc([]time.Time{a, b}, time.Time.Compare) }

// allow gives bytes that were just written the time to arrive.
func (c *guardedConn) allow(bytes int) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.arrived = time.Now().Add(min(max(time.Until(c.arrived), 0)+pieceTime*time.Duration(bytes)/piece, bufferTime))
	return c.awaitAnswer()
}

func (c *guardedConn) awaitAnswer() error {
	if c.asked.IsZero() {
		return c.Conn.SetReadDeadline(c.asked)
	}
	return c.Conn.SetReadDeadline(later(c.asked, c.arrived.Add(stallTimeout)))
}

func (c *guardedConn) SetReadDeadline(t time.Time) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.asked = t
	return c.awaitAnswer()
}

// SetDeadline leaves the writes to Write.
func (c *guardedConn) SetDeadline(t time.Time) error { return c.SetReadDeadline(t) }

func (c *guardedConn) Close() error {
	c.release()
	return c.Conn.Close()
}
