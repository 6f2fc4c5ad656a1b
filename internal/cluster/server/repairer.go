package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	repairInterval = time.Second
	// reconcileInterval is how often the segments are listed while the ledger does not change.
	reconcileInterval = 5 * time.Second
	// logWait is how long a repair waits for this node's ledger to reach the leader's.
	logWait = 2 * time.Second
	// Every file is checked against its hash so often, in one part in scrubShare of the time.
	scrubInterval = time.Hour
	scrubShare    = 50
)

// repairStatus is what the repairs have found.
type repairStatus struct {
	// current is the start of the last one that left this node with all that the leader had.
	current time.Time
	// index is the leader's last command, as last heard.
	index                 uint64
	segmentBytes, missing uint64
	// refusal is the disk's, if it refused a file in the last one.
	refusal error
}

// repairer keeps a copy of every file in use on this node, and no other.
type repairer struct {
	store  *replicatedStore
	ledger *ledger.Ledger
	// repairing lets one repair run at a time, and removing is shared by those who need no file to go.
	repairing sync.Mutex
	removing  sync.RWMutex
	// The repairs remember the files that no member had, and when every segment was last found here.
	lost            map[string]bool
	reconciled      time.Time
	reconciledIndex uint64

	mu     sync.Mutex
	status repairStatus
}

func (r *repairer) updateStatus(change func(*repairStatus)) repairStatus {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(&r.status)
	return r.status
}

func (r *repairer) lastStatus() repairStatus { return r.updateStatus(func(*repairStatus) {}) }

func (r *repairer) run(ctx context.Context) {
	failing := false
	every(ctx, repairInterval, func() {
		err := r.repair(ctx)
		if _, noLeader := r.store.peers.leader(); err != nil && !failing && noLeader == nil && ctx.Err() == nil {
			r.store.log.Warn("this node is not up to date; will keep trying", "reason", status.Convert(err).Message())
		}
		failing = err != nil
		if diskError(err) != nil {
			sleep(ctx, 2*repairInterval) // each attempt may fill the disk again
		}
	})
}

// usedData lists the data sets of the unfinished jobs.
func usedData(jobs []ledger.Job) (used []*pb.DataSet) {
	for _, j := range jobs {
		if digest := j.Submission.Data.GetSha256(); digest != "" && j.Ending == nil {
			used = append(used, &pb.DataSet{Sha256: digest, Bytes: j.Submission.DataBytes})
		}
	}
	return distinct(used)
}

func usedSegments(jobs []ledger.Job) (used []*pb.DataSet) {
	for _, j := range jobs {
		used = append(used, j.Files()...)
	}
	return distinct(used)
}

func distinct(files []*pb.DataSet) []*pb.DataSet {
	seen := make(map[string]bool, len(files))
	return slices.DeleteFunc(files, func(f *pb.DataSet) (again bool) {
		again, seen[f.Sha256] = seen[f.Sha256], true
		return again
	})
}

// repair asks the leader what is in use, since this node's own ledger may lag.
// A file that is lost everywhere is no error here: its job will report it.
func (r *repairer) repair(ctx context.Context) error {
	r.repairing.Lock()
	defer r.repairing.Unlock()
	asked := time.Now()
	list, err := r.askLeader(ctx, new(pb.ListDataRequest))
	if err != nil {
		return err
	}
	r.updateStatus(func(s *repairStatus) { s.index = list.Index })
	lacking, err := r.reconcile(r.store.data, list.Used, list.Arriving, asked)
	for deadline := time.Now().Add(logWait); r.ledger.Index() < list.Index; {
		if time.Now().After(deadline) || !sleep(ctx, 20*time.Millisecond) {
			return errors.Join(fmt.Errorf("its log is %d entries behind the leader's", list.Index-r.ledger.Index()), r.dropDeleted(ctx))
		}
	}
	// The ledger is now at least as new as the list, so it names every segment that is not arriving.
	if index := r.ledger.Index(); index != r.reconciledIndex || time.Since(r.reconciled) > reconcileInterval {
		used := usedSegments(r.ledger.All())
		segments, failure := r.reconcile(r.store.segments, used, list.Arriving, asked)
		lacking, err = append(lacking, segments...), errors.Join(err, failure)
		if len(segments) == 0 && failure == nil {
			r.reconciledIndex, r.reconciled = index, asked
		}
		r.updateStatus(func(s *repairStatus) { s.segmentBytes = totalBytes(used) - totalBytes(segments) })
	}
	err = cmp.Or(r.fetch(ctx, lacking), err)
	r.updateStatus(func(s *repairStatus) {
		s.refusal = diskError(err)
		if err == nil {
			s.current = asked
		}
	})
	return err
}

// fetch tries for the files that were found lost too, but they no longer count against this node.
func (r *repairer) fetch(ctx context.Context, lacking []*pb.DataSet) (err error) {
	known := r.lost
	r.lost = map[string]bool{}
	r.updateStatus(func(s *repairStatus) {
		s.missing = totalBytes(slices.DeleteFunc(slices.Clone(lacking), func(f *pb.DataSet) bool { return known[f.Sha256] }))
	})
	for _, file := range lacking {
		failure := r.store.ensure(ctx, file)
		r.lost[file.Sha256] = status.Code(failure) == codes.DataLoss || (failure != nil && known[file.Sha256])
		switch {
		case known[file.Sha256]:
		case failure == nil || r.lost[file.Sha256]:
			r.updateStatus(func(s *repairStatus) { s.missing -= file.Bytes })
		case diskError(failure) != nil || ctx.Err() != nil:
			return failure
		default:
			err = failure
		}
	}
	return err
}

func shortHash(digest string) uint64 {
	short, _ := strconv.ParseUint(digest[:min(len(digest), 16)], 16, 64) // a name that is no hash matches none
	return short
}

// dropDeleted frees the segments of deleted jobs on a node whose log is stuck. If its disk is
// full, it could not otherwise learn that they were deleted.
func (r *repairer) dropDeleted(ctx context.Context) error {
	asked := time.Now()
	list, err := r.askLeader(ctx, &pb.ListDataRequest{Segments: true})
	if err != nil || list.Index == 0 { // an older leader does not list them
		return err
	}
	stored, err := r.store.segments.List()
	if err != nil {
		return err
	}
	slices.Sort(list.Segments)
	for digest := range stored {
		if _, used := slices.BinarySearch(list.Segments, shortHash(digest)); used {
			delete(stored, digest)
		}
	}
	return r.remove(r.store.segments, stored, list.Arriving, asked)
}

func totalBytes(files []*pb.DataSet) (total uint64) {
	for _, f := range files {
		total += f.Bytes
	}
	return total
}

func (r *repairer) askLeader(ctx context.Context, request *pb.ListDataRequest) (list *pb.ListDataResponse, err error) {
	leader, err := r.store.peers.leader()
	if err != nil {
		return nil, err
	}
	err = r.store.peers.call(leader.Addr, func(peer pb.PeerServiceClient) error {
		ctx, cancel := context.WithTimeout(ctx, client.CallTimeout)
		defer cancel()
		list, err = peer.ListData(ctx, request)
		return err
	})
	return list, err
}

// reconcile removes from a folder what was neither used nor arriving when the leader was asked, and returns what it lacks.
func (r *repairer) reconcile(folder *blob.Store, used []*pb.DataSet, arriving []string, asked time.Time) (lacking []*pb.DataSet, err error) {
	unused, err := folder.List()
	for _, file := range used {
		if !unused[file.Sha256] {
			lacking = append(lacking, file)
		}
		delete(unused, file.Sha256)
	}
	return lacking, errors.Join(err, r.remove(folder, unused, arriving, asked))
}

func (r *repairer) remove(folder *blob.Store, unused map[string]bool, arriving []string, asked time.Time) (err error) {
	for _, digest := range arriving {
		delete(unused, digest)
	}
	if r.removing.TryLock() {
		defer r.removing.Unlock()
		for digest := range unused {
			err = errors.Join(err, folder.Remove(digest, asked))
		}
	}
	return err
}

// scrub reads every file now and then. Reading removes a damaged one, and a repair then fetches it.
func (r *repairer) scrub(ctx context.Context) {
	for pause := time.Minute; sleep(ctx, pause); pause = scrubInterval {
		for _, folder := range []*blob.Store{r.store.data, r.store.segments} {
			files, _ := folder.List() // the repairs report that
			for digest := range files {
				began := time.Now()
				if err := folder.Read(digest, io.Discard); errors.Is(err, blob.ErrMismatch) {
					r.store.log.Warn("a file is damaged here, and will be fetched again", "sha256", digest)
				}
				if !sleep(ctx, scrubShare*time.Since(began)) {
					return
				}
			}
		}
	}
}
