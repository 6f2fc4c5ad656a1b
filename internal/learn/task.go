package learn

import (
	"fmt"
	"sync"
	"sync/atomic"
)

// Task asks for the f that minimises Σ Weight·(Y − f(X))² over some rows of the
// [Features]. Its slices have one element for each of Rows.
type Task struct {
	Rows      []int32
	Y, Weight []float64
	// Tune marks the rows that may be set aside to decide when to stop.
	Tune    []bool
	Threads int
	// Stop, once it is closed, makes a learner return early with what it has.
	Stop <-chan struct{}
}

// Stopped reports whether a channel is closed. A nil one never is.
func Stopped(stop <-chan struct{}) bool {
	select {
	case <-stop:
		return true
	default:
		return false
	}
}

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
