package worker

import (
	"context"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// Gauge measures a worker.
type Gauge interface {
	// Memory returns the bytes that it holds, garbage included.
	Memory() uint64
	// Collect gives the garbage back to the system.
	Collect()
	// CoreSeconds returns the processor time that it has used.
	CoreSeconds() float64
}

// Process is the gauge of a worker that has this process to itself.
type Process struct{}

// programBytes is about what the program's own code keeps in memory, which Go's runtime does not count.
const programBytes = 24 << 20

// Memory counts an array from when it is made, which is before the system does.
func (Process) Memory() uint64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return programBytes + samples[0].Value.Uint64() - samples[1].Value.Uint64()
}

// Confine holds the collector to a share of a worker's memory that leaves room below [fullShare].
func (Process) Confine(memory uint64) {
	const share, least = 0.8, 8 << 20
	debug.SetMemoryLimit(max(int64(share*float64(memory))-programBytes, least))
}

// Pace lets garbage grow to a tenth of what is live, until the context ends; or with little live, to as much again up to
// leastGarbage. A large heap is a few arrays that hold no pointers, so collecting it often costs nothing. A small one would take most of the time.
func (Process) Pace(ctx context.Context) {
	const leastGarbage = 16 << 20
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for percent := 100; ctx.Err() == nil; pause(ctx, 100*time.Millisecond) {
		metrics.Read(live)
		wanted := min(max(10*int(10*leastGarbage/max(live[0].Value.Uint64(), 1)), 10), 100)
		if wanted != percent { // setting it stops every thread
			percent = wanted
			debug.SetGCPercent(percent)
		}
	}
}

// Collect implements [Gauge].
func (Process) Collect() { debug.FreeOSMemory() }

// CoreSeconds implements [Gauge].
func (Process) CoreSeconds() float64 { return processTime().Seconds() }
