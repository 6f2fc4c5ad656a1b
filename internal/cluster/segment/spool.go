package segment

import (
	"context"
	"sync"
	"time"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	// spoolBytes bounds what waits or is being sealed. Workers wait for room.
	spoolBytes = 8 * Size
	// maxListed bounds the shards and failed units that one seal lists in the log.
	maxListed = 20_000
	sealers   = 4
	// A batch waits for others for a share of the time that its job has run, within two limits.
	// A change of leader then loses little of a job, and a long job does not make many files.
	waitShare             = 32
	leastWait, mostWait   = 200 * time.Millisecond, 30 * time.Second
	sweepPause, failPause = 50 * time.Millisecond, 500 * time.Millisecond
)

// Sealer stores a segment on a quorum, and commits its hash. It may go on reading the segment
// until the channel gives true; if that gives false, for good.
type Sealer func(ctx context.Context, j ledger.Job, segment []byte, shards *pb.Shards) (<-chan bool, error)

// fullSize is what a segment can reach.
const fullSize = Size + job.MaxMessage + 64

// buffers spares the leader a fresh page of memory for each that it stores.
var buffers = sync.Pool{New: func() any { return new([fullSize]byte) }}

// openSegment is the batches of a future segment.
type openSegment struct {
	since    time.Time
	encoded  []byte
	buffer   *[fullSize]byte // that holds encoded, or nil
	outlines []*pb.Batch     // without their values
	listed   int
}

// spooledJob is what a job has in the spool.
type spooledJob struct {
	job     ledger.Job
	began   time.Time
	open    *openSegment
	shards  map[int]bool // those being sealed too
	trouble error
}

// Spool gathers finished shards in the leader's memory until they are worth a segment. What
// it has when the leader changes is lost, and is computed again. It is safe for concurrent use.
type Spool struct {
	ctx     context.Context
	ledger  *ledger.Ledger
	seal    Sealer
	turns   chan struct{}
	sealing sync.WaitGroup

	mu    sync.Mutex
	room  sync.Cond
	jobs  map[uint64]*spooledJob // by the job's number
	bytes int
}

// NewSpool returns a spool that lasts as long as a context. [Spool.Run] must be called.
func NewSpool(ctx context.Context, state *ledger.Ledger, seal Sealer) *Spool {
	s := &Spool{ctx: ctx, ledger: state, seal: seal, turns: make(chan struct{}, sealers), jobs: map[uint64]*spooledJob{}}
	s.room.L = &s.mu
	return s
}

// Needs reports whether a job awaits a task, whose outcome is not here either.
func (s *Spool) Needs(id string, shard int) bool {
	j, err := s.ledger.Job(id)
	s.mu.Lock()
	p := s.jobs[j.GetNumber()]
	here := p != nil && p.shards[shard]
	s.mu.Unlock()
	// A shard leaves the spool only once the ledger has it, so in this order it is not missed.
	return err == nil && !here && s.ledger.Needs(id, shard)
}

// Active returns the ledger's unfinished jobs.
func (s *Spool) Active() []ledger.Job { return s.ledger.Active() }

// Trouble returns why a job's last segment could not be sealed, or nil.
func (s *Spool) Trouble(number uint64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if p := s.jobs[number]; p != nil {
		return p.trouble
	}
	return nil
}

// Full reports whether a batch would have to wait.
func (s *Spool) Full() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.bytes >= spoolBytes
}

// Add takes a batch that has been checked, once there is room. It copies the values.
func (s *Spool) Add(ctx context.Context, j ledger.Job, b *pb.Batch) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.bytes >= spoolBytes && s.ctx.Err() == nil && ctx.Err() == nil {
		s.room.Wait()
	}
	if s.ctx.Err() != nil {
		return context.Cause(s.ctx)
	}
	p := s.jobs[j.Number]
	if p == nil {
		p = &spooledJob{job: j, began: time.Now(), shards: map[int]bool{}}
		s.jobs[j.Number] = p
	}
	if ctx.Err() != nil || p.shards[int(b.Shard)] || !s.ledger.Needs(j.Id, int(b.Shard)) {
		return ctx.Err()
	}
	if p.open == nil {
		p.open = &openSegment{since: time.Now()}
	}
	o := p.open
	if len(o.encoded) > Size/64 && o.buffer == nil { // one that gets so far may well fill
		o.buffer = buffers.Get().(*[fullSize]byte)
		o.encoded = append(o.buffer[:0], o.encoded...)
	}
	encoded, err := Append(o.encoded, b)
	if err != nil {
		return err
	}
	p.shards[int(b.Shard)], s.bytes = true, s.bytes+len(encoded)-len(o.encoded)
	o.encoded, o.outlines, o.listed = encoded, append(o.outlines, &pb.Batch{Shard: b.Shard, Failures: b.Failures}), o.listed+1+len(b.Failures)
	s.review(p)
	return nil
}

// running returns a job as the ledger now has it, unless that has ended.
func (s *Spool) running(p *spooledJob) (ledger.Job, bool) {
	j, err := s.ledger.Job(p.job.Id)
	return j, err == nil && j.Number == p.job.Number && j.Ending == nil
}

// review starts to seal a job's open segment if that is due, and forgets an ended job.
func (s *Spool) review(p *spooledJob) {
	j, running := s.running(p)
	o := p.open
	if !running {
		delete(s.jobs, p.job.Number)
	}
	if o == nil || s.ctx.Err() != nil {
		return
	}
	old := time.Since(o.since) > min(max(time.Since(p.began)/waitShare, leastWait), mostWait)
	if old || !running || len(o.encoded) >= Size || o.listed >= maxListed || len(p.shards) >= j.Left || s.bytes >= spoolBytes {
		p.open = nil
		s.sealing.Go(func() { s.store(p, o) })
	}
}

// store tries until the segment is sealed or no longer wanted.
func (s *Spool) store(p *spooledJob, o *openSegment) {
	var readers []<-chan bool
	defer func() {
		for _, idle := range readers {
			if !<-idle {
				o.buffer = nil
			}
		}
		if o.buffer != nil {
			buffers.Put(o.buffer)
		}
	}()
	for _, running := s.running(p); running && s.ctx.Err() == nil; _, running = s.running(p) {
		s.turns <- struct{}{}
		idle, err := s.seal(s.ctx, p.job, o.encoded, job.Summarise(o.outlines...))
		readers = append(readers, idle)
		<-s.turns
		s.mu.Lock()
		p.trouble = err
		s.mu.Unlock()
		if err == nil {
			break
		}
		s.pause(failPause)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, b := range o.outlines {
		delete(p.shards, int(b.Shard))
	}
	s.bytes -= len(o.encoded)
	s.room.Broadcast()
}

func (s *Spool) pause(d time.Duration) {
	select {
	case <-time.After(d):
	case <-s.ctx.Done():
	}
}

// Run seals what has waited long enough, until the spool's context ends.
func (s *Spool) Run() {
	for ended := false; !ended; s.pause(sweepPause) {
		s.mu.Lock()
		ended = s.ctx.Err() != nil
		for _, p := range s.jobs {
			s.review(p)
		}
		s.room.Broadcast() // for those whose callers have gone
		s.mu.Unlock()
	}
	s.sealing.Wait()
}
