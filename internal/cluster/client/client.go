// Package client calls a cluster through whichever coordinator answers.
package client

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/experimental"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/security"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
)

const (
	// LeaderHeader is how a follower that passes a call on names the leader.
	LeaderHeader = "strataboot-leader"
	// KeepaliveInterval is how often an idle connection is pinged. Servers must allow it.
	KeepaliveInterval = 10 * time.Second
	// CallTimeout bounds one attempt at a call that is not a stream.
	CallTimeout = 4 * time.Second
	// Window is how much a stream may send unread. gRPC's own tuning of that costs a ping for each
	// message.
	Window = 4 << 20
	// BufferSize is that of a connection. gRPC's 32 KiB take several system calls for a batch.
	BufferSize = 256 << 10
	// Forever is a patience that never runs out.
	Forever = time.Duration(1<<63 - 1)

	pause = 100 * time.Millisecond
	// shunned is how long a hint to an address that failed is ignored.
	shunned = 5 * time.Second
)

// gRPC's own pool has no size between 32 KiB and 1 MiB, and clears a whole buffer for each
// message. Nearly every batch and chunk lies between the two.
func init() {
	if pool, err := mem.NewBinaryTieredBufferPool(8, 12, 14, 15, 16, 17, 18, 19, 20, 21); err == nil {
		experimental.SetDefaultBufferPool(pool)
	}
}

// Dial makes a connection that looks its name up at every attempt and retries
// within a second, where gRPC's defaults are 30 s and two minutes.
//
// Many sites set https_proxy for the web, and such a proxy seldom reaches a cluster. So it is used only if STRATABOOT_USE_PROXY is 1.
func Dial(address string, options ...grpc.DialOption) (*grpc.ClientConn, error) {
	if os.Getenv("STRATABOOT_USE_PROXY") != "1" {
		options = append(slices.Clip(options), grpc.WithNoProxy())
	}
	return grpc.NewClient("passthrough:///"+address, slices.Concat([]grpc.DialOption{
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithStaticStreamWindowSize(Window), grpc.WithStaticConnWindowSize(2 * Window), grpc.WithWriteBufferSize(BufferSize), grpc.WithReadBufferSize(BufferSize),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: KeepaliveInterval, Timeout: 5 * time.Second, PermitWithoutStream: true}),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: 50 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second},
			MinConnectTimeout: 2 * time.Second,
		}),
	}, wire.DialOptions(), options)...)
}

type endpoint struct {
	address string
	conn    *grpc.ClientConn
	failed  time.Time
	// refusal is why it last failed, and diagnosis a better account of that, or nil.
	refusal, diagnosis error
}

// Client is safe for concurrent use.
type Client struct {
	options     []grpc.DialOption
	credentials *security.Credentials
	// Trouble, if not nil, hears of each failed attempt.
	Trouble func(error)

	mu        sync.Mutex
	endpoints []*endpoint
	current   int
	// reached says that a connection has been made, so the flags are right; diagnosed is when they were last doubted.
	reached   bool
	diagnosed time.Time
}

// New returns a client for one or more coordinators' addresses.
func New(addresses []string, creds *security.Credentials) *Client {
	c := &Client{credentials: creds}
	c.options = []grpc.DialOption{grpc.WithUnaryInterceptor(c.followLeader)}
	if creds != nil {
		c.options = append(c.options, grpc.WithTransportCredentials(credentials.NewTLS(creds.Dialing())))
	}
	for _, address := range addresses {
		c.endpoints = append(c.endpoints, &endpoint{address: address})
	}
	return c
}

// Expires returns when the client's certificate ends, or the zero time.
func (c *Client) Expires() time.Time { return c.credentials.Expires() }

// Close ends the client's connections.
func (c *Client) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, e := range c.endpoints {
		e.hangUp()
	}
}

func (e *endpoint) hangUp() {
	if e.conn != nil {
		_ = e.conn.Close() // it fails only if closed before
		e.conn = nil
	}
}

// followLeader moves to the leader when a follower names it, if that is among
// the given addresses. Otherwise followers go on passing the calls along.
func (c *Client) followLeader(ctx context.Context, method string, request, reply any,
	conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption,
) error {
	var header metadata.MD
	err := invoke(ctx, method, request, reply, conn, append(options, grpc.Header(&header))...)
	if leader := header.Get(LeaderHeader); len(leader) == 1 {
		c.mu.Lock()
		defer c.mu.Unlock()
		if i := slices.IndexFunc(c.endpoints, func(e *endpoint) bool { return e.address == leader[0] && time.Since(e.failed) > shunned }); i >= 0 {
			c.current = i
		}
	}
	return err
}

func (c *Client) connect() (e *endpoint, conn *grpc.ClientConn, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e = c.endpoints[c.current]; e.conn == nil {
		e.conn, err = Dial(e.address, c.options...)
	}
	return e, e.conn, err
}

// abandon hangs up, since one name may stand for several nodes, and moves on.
func (c *Client) abandon(e *endpoint, conn *grpc.ClientConn, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e.conn != conn {
		return
	}
	e.hangUp()
	e.failed, e.refusal = time.Now(), err
	if c.endpoints[c.current] == e {
		c.current = (c.current + 1) % len(c.endpoints)
	}
}

// ErrUnavailable marks a call that no coordinator served in time.
var ErrUnavailable = errors.New("the cluster is not available")

func (c *Client) unavailable() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	var reasons []message.Message
	for _, e := range c.endpoints {
		if err := cmp.Or(e.diagnosis, e.refusal); err != nil {
			reasons = append(reasons, message.New("\n  %s: %s", e.address, wire.OfStatus(err)))
		}
	}
	return message.Errorf("%w:%s", ErrUnavailable, message.Join(reasons, ""))
}

// doubt notes how an attempt's connection fared, and reports whether it is time to diagnose.
func (c *Client) doubt(e *endpoint, connected bool) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if connected {
		c.reached, e.diagnosis = true, nil
	}
	if c.reached || time.Since(c.diagnosed) < shunned {
		return false
	}
	c.diagnosed = time.Now()
	return true
}

// explain returns the best account of an attempt's failure.
func (c *Client) explain(e *endpoint, err error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if status.Code(err) == codes.DeadlineExceeded {
		err = status.Error(codes.DeadlineExceeded, "it did not answer in time")
	}
	return cmp.Or(e.diagnosis, err)
}

// Do calls attempt until it gives an answer that another try would not change,
// or has failed for as long as patience. Each attempt's context ends with it.
func (c *Client) Do(ctx context.Context, patience time.Duration, attempt func(context.Context, *grpc.ClientConn) error) error {
	var first time.Time
	for {
		e, conn, err := c.connect()
		if err != nil {
			return err
		}
		own, cancel := context.WithCancel(ctx)
		err = attempt(own, conn)
		cancel()
		doubtful := c.doubt(e, err == nil || conn.GetState() == connectivity.Ready)
		switch code := status.Code(err); {
		case err != nil && ctx.Err() != nil:
			return ctx.Err()
		// Canceled comes of another call's hanging up.
		case code != codes.Unavailable && code != codes.DeadlineExceeded && code != codes.Canceled:
			return err
		}
		if doubtful && c.diagnose(ctx) && patience != Forever {
			return c.unavailable()
		}
		err = c.explain(e, err)
		c.abandon(e, conn, err)
		if c.Trouble != nil {
			c.Trouble(err)
		}
		if first.IsZero() {
			first = time.Now()
		} else if time.Since(first) > patience {
			return c.unavailable()
		}
		select {
		case <-time.After(pause/2 + rand.N(pause) + min(time.Since(first)/20, time.Second)):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Call makes a call that is not a stream, such as
// Call(ctx, c, patience, pb.NewJobServiceClient, pb.JobServiceClient.GetJob, request).
func Call[Service, Request, Response any](ctx context.Context, c *Client, patience time.Duration,
	service func(grpc.ClientConnInterface) Service,
	method func(Service, context.Context, Request, ...grpc.CallOption) (Response, error), request Request,
) (response Response, err error) {
	err = c.Do(ctx, patience, func(ctx context.Context, conn *grpc.ClientConn) error {
		ctx, cancel := context.WithTimeout(ctx, CallTimeout)
		defer cancel()
		response, err = method(service(conn), ctx, request)
		return err
	})
	return response, err
}
