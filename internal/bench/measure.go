package main

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/strataboot/strataboot/internal/simd"
)

func median(x []float64) float64 { return slices.Sorted(slices.Values(x))[len(x)/2] }

func seconds(f func()) float64 {
	start := time.Now()
	f()
	return time.Since(start).Seconds()
}

func timeReplicates(names ...string) []float64 {
	defer debug.SetGCPercent(debug.SetGCPercent(10)) // as submit does for large data
	runs := make([]func(int) error, len(names))
	for i, name := range names {
		var err error
		runs[i], err = find(name).replicator()
		check(err)
	}
	return timeRuns(runs)
}

// timeRuns returns each one's mean time for a replicate, as the median of rounds
// that take turns, so that a change in the machine's speed hits all alike.
func timeRuns(runs []func(int) error) []float64 {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for _, run := range runs {
		check(run(0)) // the first allocates the storage
	}
	rounds := make([][]float64, len(runs))
	index := 0
	for range 7 {
		for i, run := range runs {
			start, first := time.Now(), index
			for ; index == first || time.Since(start) < 250*time.Millisecond; index++ {
				check(run(index))
			}
			rounds[i] = append(rounds[i], time.Since(start).Seconds()/float64(index-first))
		}
	}
	times := make([]float64, len(runs))
	for i := range times {
		times[i] = median(rounds[i])
	}
	return times
}

type measured struct {
	// seconds is the time on the clock, and processor that of all its threads.
	seconds, processor, megabytes float64
	output                        string
}

var peakMemory = regexp.MustCompile(`VmHWM:\s*(\d+)`)

// measure runs a program. Its peak memory is read from Linux's /proc as it runs,
// since the figure that wait gives includes the parent's; elsewhere it is 0.
func measure(program string, args ...string) (m measured) {
	cmd, done := exec.Command(program, args...), make(chan error)
	out, err := os.CreateTemp("", "strataboot-bench")
	check(err)
	cmd.Stdout = out
	m.seconds = seconds(func() {
		check(cmd.Start())
		go func() { done <- cmd.Wait() }()
		for {
			select {
			case err := <-done:
				check(err)
				return
			case <-time.After(25 * time.Millisecond):
				status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
				if found := peakMemory.FindSubmatch(status); found != nil {
					kb, _ := strconv.ParseFloat(string(found[1]), 64)
					m.megabytes = max(m.megabytes, kb*1024/1e6)
				}
			}
		}
	})
	m.processor = (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
	text, err := os.ReadFile(out.Name())
	check(err)
	check(out.Close())
	check(os.Remove(out.Name()))
	m.output = string(text)
	return m
}

// scalarLoop waits on one chain of results, and so leaves most of a core idle.
func scalarLoop() {
	x := 1.0
	for range 200_000_000 {
		x = x*0.999999 + 1e-6
	}
	runtime.KeepAlive(x)
}

const (
	peakSize    = 32
	peakRepeats = 200_000
)

// vectorLoop multiplies matrices in the first cache, which keeps the FMA units full.
func vectorLoop() {
	a, b, c := make([]float64, peakSize*2*peakSize), make([]float64, peakSize*2*peakSize), make([]float64, peakSize*peakSize)
	for range peakRepeats {
		simd.MulAdd(c, a, b, peakSize, peakSize, 2*peakSize, true)
	}
}

// speedup returns how much more two copies of a loop do at once than one.
func speedup(loop func()) float64 {
	var ratios []float64
	for range 3 {
		ratios = append(ratios, 2*seconds(loop)/seconds(func() {
			var both sync.WaitGroup
			both.Go(loop)
			both.Go(loop)
			both.Wait()
		}))
	}
	return median(ratios)
}
