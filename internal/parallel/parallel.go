// Package parallel spreads work whose result does not depend on the number of threads.
package parallel

import (
	"fmt"
	"sync"
	"sync/atomic"
)

// Each calls f for 0 to count − 1, on up to so many goroutines. A panic in f is
// raised again in the caller's.
func Each(count, threads int, f func(i int)) {
	if min(count, threads) <= 1 {
		for i := range count {
			f(i)
		}
		return
	}
	var next atomic.Int64
	var group sync.WaitGroup
	var failure atomic.Pointer[string]
	for range min(count, threads) {
		group.Go(func() {
			defer func() {
				if p := recover(); p != nil {
					failure.Store(new(fmt.Sprint(p)))
				}
			}()
			for i := int(next.Add(1)) - 1; i < count; i = int(next.Add(1)) - 1 {
				f(i)
			}
		})
	}
	group.Wait()
	if text := failure.Load(); text != nil {
		panic(*text)
	}
}

// All calls some functions as [Each] would, the first first.
func All(threads int, jobs ...func()) { Each(len(jobs), threads, func(i int) { jobs[i]() }) }
