package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/shirou/gopsutil/v4/disk"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/strataboot/strataboot/internal/cluster/consensus"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/spelling"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	probeInterval = time.Second
	tidyInterval  = 5 * time.Second
	// staleAfter is how far a node may be behind the leader, and be ready.
	staleAfter = 10 * time.Second
)

// healthMonitor knows whether this node could be relied on if another failed.
type healthMonitor struct {
	config   Config
	dir      *directory
	node     *consensus.Node
	repairer *repairer
	// joined is set once the node votes, and has caught up with what it missed while it was down.
	joined atomic.Bool
	probed atomic.Pointer[error]
	// refusal is why the leader will not have this node, if it has said so.
	refusal atomic.Pointer[error]
}

// run probes the disk, since a node that is asked to store nothing would not know that it is
// full, and keeps raft's files small.
func (h *healthMonitor) run(ctx context.Context) {
	var tidied time.Time
	var before error
	every(ctx, probeInterval, func() {
		h.probe()
		if now := h.storage(); now != nil && before == nil {
			h.config.Log.Error("the disk refuses writes", "error", now)
		}
		before = h.storage()
		if time.Since(tidied) > tidyInterval {
			tidied = time.Now()
			if err := h.node.Tidy(ctx, h.repairer.ledger.Size().Memory); err != nil && before == nil {
				h.config.Log.Debug("raft's files could not be tidied", "error", err)
			}
		}
	})
}

func (h *healthMonitor) probe() { h.probed.Store(new(h.repairer.store.data.Probe())) }

// storage returns why the disk refuses writes, without any path, or nil.
func (h *healthMonitor) storage() error {
	var probed error
	if p := h.probed.Load(); p != nil {
		probed = *p
	}
	err := cmp.Or(probed, h.dir.storage.Fault(), h.repairer.lastStatus().refusal)
	return cmp.Or(diskError(err), err)
}

// ready does not ask that this node lead, only that it vote, know who leads, and keep up.
func (h *healthMonitor) ready() error {
	if refusal := h.refusal.Load(); refusal != nil && *refusal != nil {
		return *refusal
	}
	if err := h.storage(); err != nil {
		return fmt.Errorf("its disk refuses writes: %w", err)
	}
	if _, ok := h.node.Leader(); !ok {
		return errors.New("no leader is known")
	}
	self, repairs := h.dir.current().Node, h.repairer.lastStatus()
	switch index := h.repairer.ledger.Index(); {
	case !slices.ContainsFunc(h.node.Members(), func(m consensus.Member) bool { return m.ID == self && m.Voter }):
		return errors.New("this node is not a voter")
	case h.joined.Load() && time.Since(repairs.current) < staleAfter:
		return nil
	case index < repairs.index:
		return fmt.Errorf("it is catching up, and is %d entries behind", repairs.index-index)
	case repairs.missing > 0:
		return fmt.Errorf("it is catching up, and has %s to fetch", spelling.Bytes(repairs.missing))
	}
	return errors.New("it is catching up")
}

func text(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

func (h *healthMonitor) report() *pb.Health {
	repairs := h.repairer.lastStatus()
	health := &pb.Health{
		Format: ledger.Format, Problem: text(h.ready()), StorageError: text(h.storage()),
		Index: h.repairer.ledger.Index(), SegmentBytes: repairs.segmentBytes, MissingBytes: repairs.missing,
	}
	if usage, err := disk.Usage(h.dir.path); err == nil {
		health.FreeBytes = usage.Free
	}
	if end := h.config.Credentials.Expires(); !end.IsZero() {
		health.CertificateExpires = timestamppb.New(end)
	}
	return health
}
