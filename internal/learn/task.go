package learn

// Task asks for the f that minimises Σ Weight·(Y − f(X))² over some rows of the
// [Features]. Its slices have one element for each of Rows.
type Task struct {
	Rows      []int32
	Y, Weight []float64
	// Tune marks the rows that may be set aside to decide when to stop.
	Tune []bool
	// Residuals, unless it is nil, is set to Y less the fit, if there is one. It may be Y itself, so what is learned must not keep Y.
	Residuals []float64
	// Large lets a series choose its terms on a subsample that grows, and trees give up sooner.
	Large   bool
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
