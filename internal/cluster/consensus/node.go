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
	// tidyBytes is how far the log and the snapshot may outgrow twice the state.
	tidyBytes  = 24 << 20
	tidyMargin = 8 // entries
)

// Node is one member of a raft cluster.
type Node struct {
	raft    *raft.Raft
	port    *Port
	storage *Storage
	tidied  uint64 // the index at which Tidy last took a snapshot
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

// Start runs a node. It takes a snapshot after so many entries, and keeps as many behind it.
func Start(storage *Storage, port *Port, machine StateMachine, snapshotEntries uint64, log *slog.Logger) (*Node, error) {
	c := newConfig(port.id, log)
	c.SnapshotThreshold, c.TrailingLogs = snapshotEntries, snapshotEntries
	c.SnapshotInterval = min(max(time.Duration(snapshotEntries)*10*time.Millisecond, 100*time.Millisecond), 10*time.Second)
	// A wrapper around the transport itself would lose raft's pre-vote.
	transport := raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
		Stream: streamLayer{port.raft, port}, MaxPool: 2, Timeout: transportTimeout, Logger: c.Logger, MsgpackUseNewTimeFormat: true,
	})
	logs, err := raft.NewLogCache(c.MaxAppendEntries, storage.logs)
	if err != nil {
		return nil, errors.Join(err, transport.Close())
	}
	r, err := raft.NewRaft(c, fsm{machine}, logs, storage.logs, storage.snapshots, transport)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("starting raft: %w", err), transport.Close())
	}
	n := &Node{raft: r, port: port, storage: storage}
	// A leader that cannot write steps down, and raft panics at a term that it cannot write.
	// With nobody to take over, it is better to wait for the disk and go on answering reads.
	storage.logs.persevere.Store(new(func() bool { return n.Alone() && port.ctx.Err() == nil }))
	return n, nil
}

// Tidy keeps the storage in proportion to a state of so many bytes. Raft itself counts only entries.
// It must not be called from two goroutines.
func (n *Node) Tidy(ctx context.Context, stateBytes int64) (err error) {
	if applied := n.raft.AppliedIndex(); applied != n.tidied && n.storage.bytes() > tidyBytes+2*stateBytes {
		usual := n.raft.ReloadableConfig()
		bare := usual
		// Raft matches an append against its log and never against its snapshot, so the last entry of that must stay.
		bare.TrailingLogs = max(n.raft.LastIndex(), applied) - applied + tidyMargin
		if err = n.raft.ReloadConfig(bare); err == nil {
			err = errors.Join(await(ctx, n.raft.Snapshot()), n.raft.ReloadConfig(usual))
		}
		if err == nil {
			n.tidied = applied
		}
	}
	return errors.Join(err, n.storage.logs.tidy())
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

// await bounds a future, which can hang at shutdown.
func await(ctx context.Context, f raft.Future) error {
	done := make(chan error, 1)
	go func() { done <- f.Error() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// wait is for the futures of a leader.
func wait(ctx context.Context, f raft.Future) error {
	err := await(ctx, f)
	if err != nil && ctx.Err() == nil {
		return fmt.Errorf("%w: %w", ErrNotLeader, err)
	}
	return err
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
func (n *Node) Verify(ctx context.Context) error {
	if n.Alone() && n.raft.State() == raft.Leader {
		return nil // raft may be waiting for the disk
	}
	return wait(ctx, n.raft.VerifyLeader())
}

// StepDown passes the leadership to another voter.
func (n *Node) StepDown(ctx context.Context) error { return wait(ctx, n.raft.LeadershipTransfer()) }

// StepDownFor passes it to a given one.
func (n *Node) StepDownFor(ctx context.Context, m Member) error {
	return wait(ctx, n.raft.LeadershipTransferToServer(raft.ServerID(m.ID), m.address()))
}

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
