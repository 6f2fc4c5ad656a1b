package server

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/strataboot/strataboot/internal/cluster/consensus"
	"github.com/strataboot/strataboot/internal/cluster/segment"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// memberSurvey is the members as the leader found them at one moment.
type memberSurvey struct {
	members []*pb.Member
	// room is the least, among the ready voters whose disks are not full, of the disk that is free or holds
	// results; or 0. A full disk is a fault to be mended, and no limit.
	room uint64
}

// survey asks every member how it is.
func (l *leadership) survey(ctx context.Context) *memberSurvey {
	members, index := l.node.Members(), l.ledger.Index()
	addresses := make([]string, len(members))
	for i, v := range members {
		addresses[i] = v.Addr
	}
	s, ready := new(memberSurvey), 0
	for i, answer := range l.store.peers.describe(ctx, addresses) {
		v := members[i]
		if v.ID == l.store.peers.self {
			answer = &pb.Node{Id: v.ID, Addr: l.config.Advertise, Health: l.monitor.report()}
		}
		m := &pb.Member{Id: v.ID, Addr: l.ledger.Address(v.ID), RaftAddr: v.Addr, Leader: v.ID == l.store.peers.self, Voter: v.Voter, Problem: "it does not answer"}
		s.members = append(s.members, m)
		if answer.GetId() != v.ID {
			continue
		}
		h := answer.Health
		m.Addr, m.Reachable, m.Problem, m.Format = answer.Addr, true, h.GetProblem(), max(h.GetFormat(), 1)
		if m.Ready = v.Voter && m.Problem == ""; m.Ready {
			ready++
		}
		if h == nil {
			continue
		}
		m.Lag, m.MissingBytes, m.StorageError, m.FreeBytes = index-min(h.Index, index), h.MissingBytes, h.StorageError, h.FreeBytes
		if h.CertificateExpires != nil {
			m.CertificateExpires = h.CertificateExpires.AsTime().Format(time.RFC3339)
		}
		room := h.FreeBytes + h.SegmentBytes
		if m.Ready && h.FreeBytes > segment.Size {
			s.room = min(cmp.Or(s.room, room), room)
		}
	}
	for _, m := range s.members {
		m.FailuresTolerated = int32(max(ready-(voters(members)/2+1), -1))
	}
	slices.SortFunc(s.members, func(a, b *pb.Member) int { return cmp.Compare(a.RaftAddr, b.RaftAddr) })
	l.lastSurvey.Store(s)
	return s
}

// problems says what is wrong with the voters that are not ready, or returns "".
func (s *memberSurvey) problems() (text string) {
	for _, m := range s.members {
		if m.Voter && !m.Ready {
			text += "; " + m.RaftAddr + ": " + m.Problem
		}
	}
	return text
}

// successor returns a ready voter, other than the leader, with more than so many bytes free.
func (s *memberSurvey) successor(bytes uint64) (consensus.Member, bool) {
	for _, m := range s.members {
		if m.Ready && !m.Leader && (m.FreeBytes > bytes || m.Format == 1) {
			return consensus.Member{ID: m.Id, Addr: m.RaftAddr}, true
		}
	}
	return consensus.Member{}, false
}
