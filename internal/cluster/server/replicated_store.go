package server

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/cluster/consensus"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	// stragglerWait is how long copies beyond the quorum may go on. They are then left to repair.
	stragglerWait = time.Second
	// A copy is given up if it stands still for copyStall, and the time to sync it at slowDisk bytes a second.
	copyStall = 10 * time.Second
	slowDisk  = 10e6
)

// The names of a [localStore]'s folders.
const (
	dataFolder    = "data"
	segmentFolder = "results"
)

// localStore is the two folders of a data directory, or of a backup, that hold files by their hashes.
type localStore struct{ data, segments *blob.Store }

func openLocalStore(dir string) (s localStore, err error) {
	if s.data, err = blob.Open(filepath.Join(dir, dataFolder)); err == nil {
		s.segments, err = blob.Open(filepath.Join(dir, segmentFolder))
	}
	if err == nil {
		s.segments.Cold = true
	}
	return s, err
}

func (s localStore) folder(segment bool) *blob.Store {
	if segment {
		return s.segments
	}
	return s.data
}

func (s localStore) has(file *pb.DataSet) bool { return s.folder(file.Segment).Has(file.Sha256) }

// hasWhole reads a file, which removes it if it is damaged.
func (s localStore) hasWhole(file *pb.DataSet) bool {
	return s.folder(file.Segment).Read(file.Sha256, io.Discard) == nil
}

func (s localStore) put(file *pb.DataSet, r io.Reader) error {
	return s.folder(file.GetSegment()).Put(file.GetSha256(), file.GetBytes(), r)
}

// replicatedStore moves the data sets and the segments between this node and the others.
type replicatedStore struct {
	localStore
	peers    *peers
	log      *slog.Logger
	fetching singleflight.Group
	pushing  sync.WaitGroup

	mu sync.Mutex
	// arriving counts, on the leader, the commands in progress that will name each file.
	arriving map[string]int
}

// expect keeps a file from being removed, on every node, until done is called.
func (s *replicatedStore) expect(digest string) (done func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.arriving[digest]++
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.arriving[digest]--; s.arriving[digest] == 0 {
			delete(s.arriving, digest)
		}
	}
}

func (s *replicatedStore) expected() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Sorted(maps.Keys(s.arriving))
}

// pendingSegment is a segment on its way into the ledger.
type pendingSegment struct {
	*pb.DataSet
	// done lets it be removed, unless the ledger has it by then. rest is as from [replicatedStore.replicate].
	done func()
	rest <-chan bool
}

// putSegment stores a segment on a quorum. Its done must be called even after an error.
func (s *replicatedStore) putSegment(ctx context.Context, segment []byte) (pending pendingSegment, err error) {
	pending.DataSet = &pb.DataSet{Sha256: blob.Digest(segment), Bytes: uint64(len(segment)), Segment: true}
	pending.done = s.expect(pending.Sha256)
	own := make(chan error, 1)
	go func() { own <- s.segments.PutBytes(pending.Sha256, segment) }()
	rest, others := s.replicate(ctx, pending.DataSet, func(send blob.Sender) error {
		for chunk := range slices.Chunk(segment, blob.ChunkSize) {
			if err := send(chunk); err != nil {
				return err
			}
		}
		return nil
	})
	pending.rest = rest
	// A leader in between would not have known to keep the segment.
	return pending, cmp.Or(<-own, others, context.Cause(ctx))
}

// replicate returns once enough of the other voters have a file to make a quorum with this node.
// The channel gives true when the rest have it too. It gives false if one was given up, and gRPC may
// then still be reading the chunks.
func (s *replicatedStore) replicate(ctx context.Context, file *pb.DataSet, source func(blob.Sender) error) (rest <-chan bool, err error) {
	ctx, cancel := context.WithCancel(ctx)
	others := slices.DeleteFunc(s.peers.others(), func(m consensus.Member) bool { return !m.Voter })
	results, missing, spare := make(chan error, len(others)), (len(others)+1)/2, len(others)/2
	var pushing sync.WaitGroup
	var failed atomic.Bool
	for _, m := range others {
		pushing.Go(func() {
			err := s.push(ctx, m, file, source)
			failed.CompareAndSwap(false, err != nil)
			results <- err
		})
	}
	ended := make(chan bool, 1)
	s.pushing.Go(func() {
		pushing.Wait()
		cancel()
		ended <- !failed.Load()
	})
	for missing > 0 {
		if err = <-results; err == nil {
			missing--
		} else if spare--; spare < 0 {
			cancel()
			return ended, status.Errorf(codes.Unavailable, "the data could not be stored on a quorum of the coordinators: %s", status.Convert(err).Message())
		}
	}
	time.AfterFunc(stragglerWait, cancel)
	return ended, nil
}

func (s *replicatedStore) push(ctx context.Context, to consensus.Member, file *pb.DataSet, source func(blob.Sender) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stall := time.AfterFunc(copyStall, func() { cancel(errors.New("it has stopped taking them")) })
	defer stall.Stop()
	err := s.peers.call(to.Addr, func(peer pb.PeerServiceClient) error {
		stream, err := peer.PushData(ctx, grpc.ForceCodecV2(newCodec()))
		if err != nil {
			return err
		}
		patience := copyStall + time.Duration(float64(file.Bytes)/slowDisk*float64(time.Second))
		if err = stream.Send(&pb.PushDataRequest{Part: &pb.PushDataRequest_Set{Set: file}}); err == nil {
			err = source(func(chunk []byte) error {
				stall.Reset(patience)
				return stream.Send(&pb.PushDataRequest{Part: &pb.PushDataRequest_Chunk{Chunk: chunk}})
			})
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		response, err := stream.CloseAndRecv()
		if err == nil && response.Node != to.ID {
			return errors.New("it has been replaced, and its successor does not vote yet")
		}
		return err
	})
	if err == nil {
		return nil
	} else if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return status.Errorf(codes.Unavailable, "%s: %s", to.Addr, status.Convert(err).Message())
}

// diskError returns what this node's own disk said, if it is the cause of an error, or else nil.
func diskError(err error) error {
	if e, is := errors.AsType[*fs.PathError](err); is {
		return e.Err
	} else if e, is := errors.AsType[*os.LinkError](err); is {
		return e.Err
	}
	return nil
}

// ensure fetches a file unless it is here. DataLoss means that every member answered and none has it.
func (s *replicatedStore) ensure(ctx context.Context, file *pb.DataSet) error {
	_, err, _ := s.fetching.Do(file.Sha256, func() (_ any, err error) {
		if s.has(file) {
			return nil, nil
		}
		code, reason := codes.DataLoss, "this one's is missing or was damaged"
		for _, m := range s.peers.others() {
			if err = s.pull(ctx, m, file); err == nil || diskError(err) != nil {
				return nil, err
			}
			if c := status.Code(withCode(err)); c != codes.NotFound && c != codes.DataLoss {
				code, reason = codes.Unavailable, m.Addr+" does not answer"
			}
		}
		what := "data"
		if file.Segment {
			what = "result"
		}
		return nil, status.Errorf(code, "no coordinator could supply a whole copy of the job's %s: %s", what, reason)
	})
	return err
}

func (s *replicatedStore) pull(ctx context.Context, from consensus.Member, file *pb.DataSet) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stall := time.AfterFunc(copyStall, cancel)
	defer stall.Stop()
	return s.peers.call(from.Addr, func(peer pb.PeerServiceClient) error {
		stream, err := peer.PullData(ctx, &pb.PullDataRequest{Sha256: file.Sha256, Segment: file.Segment})
		if err != nil {
			return err
		}
		return s.put(file, blob.Receiver(func() (*pb.PullDataResponse, error) {
			stall.Reset(copyStall)
			return stream.Recv()
		}))
	})
}

// read copies a file to w, and checks it. One that is missing or damaged is fetched again,
// and is then copied once more from its start, after a call of restart.
func (s *replicatedStore) read(ctx context.Context, file *pb.DataSet, w io.Writer, restart func() error) error {
	err := s.folder(file.Segment).Read(file.Sha256, w)
	if errors.Is(err, blob.ErrMismatch) {
		s.log.Warn("a file is damaged here, and will be fetched again", "sha256", file.Sha256)
	} else if err == nil || s.has(file) {
		return err
	}
	if err = s.ensure(ctx, file); err == nil {
		if err = restart(); err == nil {
			err = s.folder(file.Segment).Read(file.Sha256, w)
		}
	}
	return err
}
