package worker

import (
	"cmp"
	"context"
	"math"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	// idleLife is how long a job that nobody runs is kept.
	idleLife = time.Minute
	// collectBytes is the size of a forgotten job whose memory is given back at once.
	collectBytes = 64 << 20
	// dataFactor reckons a job's memory from its data set, for a leader too old to say.
	dataFactor = 10
)

// Limits are what a worker may use.
type Limits struct {
	Threads int
	// Memory bounds all the jobs that it holds, and Idle is the total beyond which it forgets
	// those that are not running. 0 is no limit.
	Memory, Idle uint64
}

// prepared is a job in the cache.
type prepared struct {
	id     string
	number uint64
	// life ends with the job, and stops whatever is being computed for it.
	life context.Context
	end  context.CancelFunc
	// loading is held by the one task that fetches and fits; the others wait.
	loading chan struct{}
	runner  *job.Runner

	// The cache's lock guards these. bytes is 0 until the job is admitted.
	digest           string
	set              *dataset.Set
	bytes, dataBytes uint64
	users            int
	admitted, used   time.Time
	// fitting counts the tasks that run or await its first fit.
	fitting int
	// peak and coreSeconds are what has been measured, and shortage is set once it is given back.
	peak        uint64
	coreSeconds float64
	shortage    *pb.Shortage
}

// Cache runs tasks, and keeps their jobs' data and full-sample fits in memory.
type Cache struct {
	client *client.Client
	limits Limits
	// [Run] sets these. Without the first the learning is not shared, and without the second nothing is measured.
	worker                             *pb.WorkerInfo
	gauge                              Gauge
	fetched, partsRun, partsFromOthers atomic.Uint64

	mu sync.Mutex
	// jobs has the least recently used first.
	jobs  []*prepared
	meter meter
	// released closes when a job's last task ends, and taken has a signal once a task begins.
	released, taken chan struct{}
}

// NewCache returns an empty cache.
func NewCache(c *client.Client, limits Limits) *Cache {
	return &Cache{client: c, limits: limits, released: make(chan struct{}), taken: make(chan struct{}, 1)}
}

// held lists the numbers of the jobs. A nil cache has none.
func (c *Cache) held() (numbers []uint64) {
	c.each(func(p *prepared) {
		if p.life.Err() == nil && p.bytes > 0 {
			numbers = append(numbers, p.number)
		}
	})
	return numbers
}

// fitting lists the numbers of the jobs whose first fits hold up some thread.
func (c *Cache) fitting() (numbers []uint64) {
	c.each(func(p *prepared) {
		if p.fitting > 0 {
			numbers = append(numbers, p.number)
		}
	})
	return numbers
}

// inFirstFit counts a task as such until end is called.
func (c *Cache) inFirstFit(p *prepared) (end func()) {
	add := func(tasks int) {
		c.mu.Lock()
		defer c.mu.Unlock()
		p.fitting += tasks
	}
	add(1)
	c.wake()
	return sync.OnceFunc(func() { add(-1) })
}

// wake tells [Cache.watch] that a job runs.
func (c *Cache) wake() {
	select {
	case c.taken <- struct{}{}:
	default:
	}
}

func (c *Cache) each(f func(*prepared)) {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, p := range c.jobs {
		f(p)
	}
}

// end stops the work on some jobs. Their data sets stay a while, for the next job often has the same.
func (c *Cache) end(ended func(number uint64) bool) {
	c.each(func(p *prepared) {
		if ended(p.number) {
			c.meter.undisturbed = false
			p.end()
			p.freeIfEnded()
		}
	})
}

func (p *prepared) freeIfEnded() {
	if p.users == 0 && p.life.Err() != nil {
		p.runner, p.bytes = nil, min(p.bytes, p.dataBytes)
	}
}

func (c *Cache) take(task *pb.Task) *prepared {
	c.mu.Lock()
	defer c.mu.Unlock()
	var p *prepared
	if i := slices.IndexFunc(c.jobs, func(p *prepared) bool { return p.id == task.Job && p.number == task.Number && p.life.Err() == nil }); i >= 0 {
		p = c.jobs[i]
		c.jobs = slices.Delete(c.jobs, i, i+1)
	} else {
		p = &prepared{id: task.Job, number: task.Number, loading: make(chan struct{}, 1)}
		p.life, p.end = context.WithCancel(context.Background())
	}
	p.users++
	c.jobs = append(c.jobs, p)
	return p
}

func (c *Cache) release(p *prepared) {
	c.mu.Lock()
	defer c.mu.Unlock()
	p.users--
	p.used = time.Now()
	if p.users == 0 {
		p.freeIfEnded()
		close(c.released)
		c.released = make(chan struct{})
		time.AfterFunc(idleLife+time.Second, func() { c.evict(math.MaxUint64) })
	}
}

// admit waits until a job fits beside those that are running, or none is, and makes room for it.
// The leader does not lease what would not fit, but does not know of every task that is winding down.
// It returns the job's data set if another job has it.
func (c *Cache) admit(ctx context.Context, p *prepared, work *pb.GetWorkResponse) (*dataset.Set, error) {
	reckoned := job.Footprint{Shared: work.MemoryBytes, Thread: work.ThreadBytes, Fit: work.FitBytes}
	need, memory := cmp.Or(reckoned.Memory(c.limits.Threads), 1+dataFactor*work.DataBytes), cmp.Or(c.limits.Memory, math.MaxUint64)
	for {
		c.mu.Lock()
		var running uint64
		var set *dataset.Set
		for _, other := range c.jobs {
			if other != p && other.users > 0 {
				running += other.bytes
			}
			if other.digest == work.DataSha256 {
				set = cmp.Or(set, other.set)
			}
		}
		released := c.released
		if running == 0 || running+need <= memory {
			p.digest, p.bytes, p.dataBytes, p.admitted = work.DataSha256, need, work.DataBytes, time.Now()
			c.mu.Unlock()
			c.evict(min(memory, cmp.Or(c.limits.Idle, memory)))
			var shared uint64
			if set != nil {
				shared = work.DataBytes
			}
			c.beginMeasuring(p, running == 0, shared)
			return set, nil
		}
		c.mu.Unlock()
		select {
		case <-released:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// evict forgets the idle jobs that are stale, and others until all take no more than room:
// first those that have ended. Unless memory runs short it is called only as a job loads, so one large job is never loaded twice.
func (c *Cache) evict(room uint64) (freed uint64) {
	c.mu.Lock()
	var total uint64
	for _, p := range c.jobs {
		total += p.bytes
	}
	for _, onlyEnded := range []bool{true, false} {
		c.jobs = slices.DeleteFunc(c.jobs, func(p *prepared) bool {
			if p.users > 0 || (onlyEnded && p.life.Err() == nil) || (total-freed <= room && time.Since(p.used) <= idleLife) {
				return false
			}
			p.end()
			if c.meter.sole == p {
				c.meter.sole = nil
			}
			c.meter.undisturbed = false
			freed += p.bytes
			return true
		})
	}
	c.mu.Unlock()
	if freed > collectBytes {
		debug.FreeOSMemory()
	}
	return freed
}
