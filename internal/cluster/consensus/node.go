// Package consensus replicates a state machine with hashicorp/raft, and is the
// only package that imports it.
package consensus

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/hashicorp/raft"
)

// ErrNotLeader means that this node is not, or no longer, the leader. A command
// may have been applied all the same.
var ErrNotLeader = errors.New("this coordinator is not the leader, or cannot reach a quorum")

// StateMachine is what is replicated. Snapshot captures the state at once, and
// its result writes that later, beside further calls of Apply.
type StateMachine interface {
	Apply(index uint64, command []byte) error
	Snapshot() func(io.Writer) error
	Restore(io.Reader) error
}

const (
	// A dead leader is replaced in one to three of these.
	heartbeatTimeout = 700 * time.Millisecond
	transportTimeout = 3 * time.Second
	queueTimeout     = 5 * time.Second
)

// Node is one member of a raft cluster.
type Node struct {
	raft *raft.Raft
	port *Port
}

func newConfig(id string, log *slog.Logger) *raft.Config {
	c := raft.DefaultConfig()
	c.LocalID, c.Logger = raft.ServerID(id), newLogger(log)
	c.HeartbeatTimeout, c.ElectionTimeout, c.LeaderLeaseTimeout = heartbeatTimeout, heartbeatTimeout, heartbeatTimeout
	// Only the leader answers calls, so followers need not hear of commits 20 times a second.
	c.CommitTimeout = heartbeatTimeout / 2
	c.BatchApplyCh, c.ShutdownOnRemove = true, false
	return c
}

// Start runs a node. Raft counts entries and never bytes, and an entry may be
// 500 KiB, so snapshotEntries should be far below its default. As many entries
// are kept behind a snapshot.
func Start(storage *Storage, port *Port, machine StateMachine, snapshotEntries uint64, log *slog.Logger) (*Node, error) {
	c := newConfig(port.id, log)
	c.SnapshotThreshold, c.TrailingLogs = snapshotEntries, snapshotEntries
	c.SnapshotInterval = min(max(time.Duration(snapshotEntries)*10*time.Millisecond, 100*time.Millisecond), 10*time.Second)
	// A wrapper around the transport itself would lose raft's pre-vote.
	transport := raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
		Stream: streamLayer{port.raft, port}, MaxPool: 2, Timeout: transportTimeout, Logger: c.Logger, MsgpackUseNewTimeFormat: true,
	})
	logs, err := raft.NewLogCache(c.MaxAppendEntries, storage.bolt)
	if err != nil {
		return nil, errors.Join(err, transport.Close())
	}
	r, err := raft.NewRaft(c, fsm{machine}, logs, storage.bolt, storage.snapshots, transport)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("starting raft: %w", err), transport.Close())
	}
	return &Node{r, port}, nil
}

// Stop hands over the leadership, if it has that and can, and shuts down.
func (n *Node) Stop() error {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	_ = n.StepDown(ctx) // the others elect a leader anyway, only later
	stopped := n.raft.Shutdown()
	n.port.cancel()
	return stopped.Error()
}

// wait bounds a future, which can hang at shutdown.
func wait(ctx context.Context, f raft.Future) error {
	done := make(chan error, 1)
	go func() { done <- f.Error() }()
	select {
	case err := <-done:
		if err != nil {
			return fmt.Errorf("%w: %w", ErrNotLeader, err)
		}
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Apply commits a command, and returns the state machine's answer.
func (n *Node) Apply(ctx context.Context, command []byte) error {
	f := n.raft.Apply(command, queueTimeout)
	if err := wait(ctx, f); err != nil {
		return err
	}
	answer, _ := f.Response().(error)
	return answer
}

// Barrier waits until everything committed has been applied here.
func (n *Node) Barrier(ctx context.Context) error { return wait(ctx, n.raft.Barrier(queueTimeout)) }

// Verify confirms with a quorum that this node still leads.
func (n *Node) Verify(ctx context.Context) error { return wait(ctx, n.raft.VerifyLeader()) }

// StepDown passes the leadership to another voter.
func (n *Node) StepDown(ctx context.Context) error { return wait(ctx, n.raft.LeadershipTransfer()) }

// Leadership signals when this node gains (true) or loses the lead. A slow
// reader misses all but the last signal, so two gains may come in a row.
func (n *Node) Leadership() <-chan bool { return n.raft.LeaderCh() }

// Leader returns the leader, if one is known.
func (n *Node) Leader() (Member, bool) {
	address, id := n.raft.LeaderWithID()
	return memberAt(address), id != ""
}

type fsm struct{ machine StateMachine }

func (f fsm) Apply(entry *raft.Log) any { return f.machine.Apply(entry.Index, entry.Data) }

func (f fsm) Snapshot() (raft.FSMSnapshot, error) { return snapshot(f.machine.Snapshot()), nil }

func (f fsm) Restore(r io.ReadCloser) error { return f.machine.Restore(r) }

type snapshot func(io.Writer) error

func (write snapshot) Persist(sink raft.SnapshotSink) error {
	if err := write(sink); err != nil {
		return errors.Join(err, sink.Cancel())
	}
	return sink.Close()
}

func (snapshot) Release() {}
