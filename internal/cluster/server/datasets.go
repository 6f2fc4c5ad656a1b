package server

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/consensus"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	repairInterval = time.Second
	// scrubInterval is how often a stored copy is checked against its hash.
	scrubInterval = 10 * time.Minute
	// stragglerWait is how long a submission waits for copies beyond the quorum.
	stragglerWait = time.Second
)

// dataSets keeps a good copy of every data set in use on this node, and no other.
type dataSets struct {
	store    *blob.Store
	peers    *peers
	log      *slog.Logger
	fetching singleflight.Group

	mu sync.Mutex
	// arriving counts the submissions in progress on the leader, by data set.
	arriving map[string]int

	repairing sync.Mutex
	checked   map[string]time.Time
}

// expect keeps a data set from being removed until done is called.
func (d *dataSets) expect(digest string) (pending int, done func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.arriving[digest]++
	for _, count := range d.arriving {
		pending += count
	}
	return pending, func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		if d.arriving[digest]--; d.arriving[digest] == 0 {
			delete(d.arriving, digest)
		}
	}
}

func (d *dataSets) expected() []string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Sorted(maps.Keys(d.arriving))
}

// replicate returns once a quorum of the voters, this one included, has a data set.
func (d *dataSets) replicate(ctx context.Context, set *pb.DataSet) error {
	ctx, cancel := context.WithCancel(ctx)
	var pushing sync.WaitGroup
	defer pushing.Wait()
	defer cancel()
	others := slices.DeleteFunc(d.peers.others(), func(m consensus.Member) bool { return !m.Voter })
	results, missing := make(chan error, len(others)), (len(others)+1)/2
	for _, m := range others {
		pushing.Go(func() { results <- d.push(ctx, m, set) })
	}
	var failure error
	for range others {
		if err := <-results; err != nil {
			failure = err
		} else if missing--; missing == 0 {
			defer time.AfterFunc(stragglerWait, cancel).Stop()
		}
	}
	if missing > 0 {
		return status.Errorf(codes.Unavailable, "the data could not be stored on a quorum of the coordinators: %s", status.Convert(failure).Message())
	}
	return nil
}

func (d *dataSets) push(ctx context.Context, to consensus.Member, set *pb.DataSet) error {
	return d.peers.call(to.Addr, func(peer pb.PeerServiceClient) error {
		stream, err := peer.PushData(ctx)
		if err != nil {
			return err
		}
		if err = stream.Send(&pb.PushDataRequest{Part: &pb.PushDataRequest_Set{Set: set}}); err == nil {
			err = d.store.Read(set.Sha256, blob.Sender(func(chunk []byte) error {
				return stream.Send(&pb.PushDataRequest{Part: &pb.PushDataRequest_Chunk{Chunk: chunk}})
			}))
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		response, err := stream.CloseAndRecv()
		if err == nil && response.Node != to.ID {
			return errors.New("a coordinator has been replaced, and its successor does not vote yet")
		}
		return err
	})
}

// isDiskError reports whether this node's own disk failed.
func isDiskError(err error) bool {
	_, is := errors.AsType[*fs.PathError](err)
	return is
}

// ensure checks this node's copy of a data set, and fetches another if it is
// missing or damaged. DataLoss means that every member answered and none has it.
func (d *dataSets) ensure(ctx context.Context, set *pb.DataSet) error {
	_, err, _ := d.fetching.Do(set.Sha256, func() (any, error) {
		err := d.store.Read(set.Sha256, io.Discard)
		if err == nil {
			return nil, nil
		} else if !errors.Is(err, fs.ErrNotExist) {
			d.log.Warn("a data set is damaged here, and will be fetched again", "sha256", set.Sha256, "error", err)
		}
		code := codes.DataLoss
		for _, m := range d.peers.others() {
			if err = d.pull(ctx, m, set); err == nil || isDiskError(err) {
				return nil, err
			}
			if c := status.Code(err); c != codes.NotFound && c != codes.DataLoss {
				code = codes.Unavailable
			}
		}
		return nil, status.Errorf(code, "no coordinator could supply a whole copy of the job's data: %v", err)
	})
	return err
}

func (d *dataSets) pull(ctx context.Context, from consensus.Member, set *pb.DataSet) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	return d.peers.call(from.Addr, func(peer pb.PeerServiceClient) error {
		stream, err := peer.PullData(ctx, &pb.PullDataRequest{Sha256: set.Sha256})
		if err != nil {
			return err
		}
		return d.store.Put(set.Sha256, set.Bytes, blob.Receiver(stream.Recv))
	})
}

func (d *dataSets) run(ctx context.Context) {
	failing := false
	every(ctx, repairInterval, func() {
		err := d.repair(ctx)
		if _, noLeader := d.peers.leader(); err != nil && !failing && noLeader == nil && ctx.Err() == nil {
			d.log.Warn("the data sets could not all be brought up to date; will keep trying", "error", err)
		}
		if failing = err != nil; isDiskError(err) {
			sleep(ctx, 10*repairInterval) // each attempt may fill the disk again
		}
	})
}

// repair asks the leader what is in use, since this node's own ledger may lag.
// A data set that is lost everywhere is no error here: its job will report it.
func (d *dataSets) repair(ctx context.Context) error {
	d.repairing.Lock()
	defer d.repairing.Unlock()
	leader, err := d.peers.leader()
	if err != nil {
		return err
	}
	asked := time.Now()
	var list *pb.ListDataResponse
	if err := d.peers.call(leader.Addr, func(peer pb.PeerServiceClient) error {
		ctx, cancel := context.WithTimeout(ctx, client.CallTimeout)
		defer cancel()
		list, err = peer.ListData(ctx, new(pb.ListDataRequest))
		return err
	}); err != nil {
		return err
	}
	stored, err := d.store.List()
	checked := map[string]time.Time{}
	for _, set := range list.Used {
		checked[set.Sha256] = d.checked[set.Sha256]
		if slices.Contains(stored, set.Sha256) && time.Since(checked[set.Sha256]) < scrubInterval {
			continue
		}
		if failure := d.ensure(ctx, set); failure == nil {
			checked[set.Sha256] = asked
		} else if status.Code(failure) != codes.DataLoss {
			err = errors.Join(err, failure)
		}
	}
	d.checked = checked
	for _, digest := range stored {
		if _, used := checked[digest]; !used && !slices.Contains(list.Arriving, digest) {
			err = errors.Join(err, d.store.Remove(digest, asked))
		}
	}
	return err
}
