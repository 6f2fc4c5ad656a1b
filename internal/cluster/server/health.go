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

// vitals knows whether this node could be relied on if another failed.
type vitals struct {
	config   Config
	dir      *directory
	node     *consensus.Node
	repairer *repairer
	// joined is set once the node votes, and has caught up with what it missed while it was down.
	joined atomic.Bool
	probed atomic.Pointer[error]
}

// run probes the disk, since a node that is asked to store nothing would not know that it is
// full, and keeps raft's files small.
func (v *vitals) run(ctx context.Context) {
	var tidied time.Time
	var before error
	every(ctx, probeInterval, func() {
		v.probe()
		if now := v.storage(); now != nil && before == nil {
			v.config.Log.Error("the disk refuses writes", "error", now)
		}
		before = v.storage()
		if time.Since(tidied) > tidyInterval {
			tidied = time.Now()
			if err := v.node.Tidy(ctx, v.repairer.ledger.Size().Memory); err != nil && before == nil {
				v.config.Log.Debug("raft's files could not be tidied", "error", err)
			}
		}
	})
}

func (v *vitals) probe() { v.probed.Store(new(v.repairer.store.data.Probe())) }

// storage returns why the disk refuses writes, without any path, or nil.
func (v *vitals) storage() error {
	var probed error
	if p := v.probed.Load(); p != nil {
		probed = *p
	}
	err := cmp.Or(probed, v.dir.storage.Fault(), v.repairer.lastStatus().refusal)
	return cmp.Or(diskError(err), err)
}

// ready does not ask that this node lead, only that it vote, know who leads, and keep up.
func (v *vitals) ready() error {
	if err := v.storage(); err != nil {
		return fmt.Errorf("its disk refuses writes: %w", err)
	}
	if _, ok := v.node.Leader(); !ok {
		return errors.New("no leader is known")
	}
	self, repairs := v.dir.current().Node, v.repairer.lastStatus()
	switch index := v.repairer.ledger.Index(); {
	case !slices.ContainsFunc(v.node.Members(), func(m consensus.Member) bool { return m.ID == self && m.Voter }):
		return errors.New("this node is not a voter")
	case v.joined.Load() && time.Since(repairs.current) < staleAfter:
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

func (v *vitals) report() *pb.Health {
	repairs := v.repairer.lastStatus()
	h := &pb.Health{
		Format: ledger.Format, Problem: text(v.ready()), StorageError: text(v.storage()),
		Index: v.repairer.ledger.Index(), SegmentBytes: repairs.segmentBytes, MissingBytes: repairs.missing,
	}
	if usage, err := disk.Usage(v.dir.path); err == nil {
		h.FreeBytes = usage.Free
	}
	if end := v.config.Credentials.Expires(); !end.IsZero() {
		h.CertificateExpires = timestamppb.New(end)
	}
	return h
}
