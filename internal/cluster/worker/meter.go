package worker

import (
	"slices"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// meter lays a worker's use on its jobs. The cache's lock guards it.
type meter struct {
	// bare is the memory of the worker with no job, and counted the core-seconds that have been laid on some or on none.
	bare    uint64
	counted float64
	// sole is the job that has run alone since it was admitted, or nil; others is what the idle ones held then.
	sole   *prepared
	others uint64
	// undisturbed says that no idle job has been freed since, which would hide some of the peak.
	undisturbed bool
}

// running lists the admitted jobs that have tasks.
func (c *Cache) running() []*prepared {
	return slices.DeleteFunc(slices.Clone(c.jobs), func(p *prepared) bool { return p.users == 0 || p.bytes == 0 })
}

// beginMeasuring is for a job that has just been admitted. It may share so many bytes with an idle one.
func (c *Cache) beginMeasuring(p *prepared, alone bool, shared uint64) {
	if c.gauge == nil {
		return
	}
	if alone {
		c.gauge.Collect()
		memory := c.gauge.Memory()
		c.mu.Lock()
		c.meter.sole, c.meter.others, c.meter.undisturbed = p, memory-min(memory, c.meter.bare+shared), true
		c.mu.Unlock()
	}
	c.measure()
}

// measure divides the time since the last call among the running jobs, by their tasks. It returns the worker's memory, or 0 if none runs.
func (c *Cache) measure() (memory uint64) {
	if c.gauge == nil {
		return 0
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	running, tasks, seconds := c.running(), 0, c.gauge.CoreSeconds()
	for _, p := range running {
		tasks += p.users
	}
	for _, p := range running {
		p.coreSeconds += (seconds - c.meter.counted) * float64(p.users) / float64(tasks)
		if p != c.meter.sole {
			c.meter.sole = nil
		}
	}
	c.meter.counted = seconds
	if tasks == 0 {
		return 0
	}
	memory = c.gauge.Memory()
	if p := c.meter.sole; p != nil {
		p.peak = max(p.peak, memory-min(memory, c.meter.others))
	}
	return memory
}

// takeUsage returns a job's peak, and its core-seconds since the last call.
func (p *prepared) takeUsage() *pb.Usage {
	usage := &pb.Usage{PeakBytes: p.peak, CoreSeconds: p.coreSeconds}
	p.coreSeconds = 0
	return usage
}

// usage takes that of the jobs that have used any time.
func (c *Cache) usage() (list []*pb.JobUsage) {
	c.each(func(p *prepared) {
		if p.coreSeconds > 0 {
			list = append(list, &pb.JobUsage{Job: p.number, Usage: p.takeUsage()})
		}
	})
	return list
}
