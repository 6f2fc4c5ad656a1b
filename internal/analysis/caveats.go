package analysis

import (
	"cmp"
	"math"
	"strconv"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/bootstrap"
)

const (
	// tailReplicates is how many replicates should lie beyond each end of an interval (heuristic).
	tailReplicates = 5
	// From leastCompared replicates on, the bootstrap's error is warned of if it is wildRatio times the
	// analytic one. Both are heuristic.
	leastCompared = 50
	wildRatio     = 3
)

// TooManyFailures reports whether a job with so many failed units has failed: beyond a fifth
// (heuristic), the rest would no longer be a fair sample.
func TooManyFailures(failed, requested int) bool { return failed*5 > requested }

// FailureWarning is empty unless over 1% of the replicates failed (heuristic).
func FailureWarning(failed, requested int, commonestReason string) message.Message {
	if failed*100 <= requested {
		return message.Message{}
	}
	return message.New("%d of %d replicates failed and are left out, so the intervals may be too narrow. The commonest reason: %s.", failed, requested, commonestReason)
}

// CountWarning is empty unless the replicates are too few for the level.
func CountWarning(completed int, level float64) message.Message {
	need := int(math.Ceil(2*tailReplicates/(1-level)-1e-6)) - 1
	if completed >= need {
		return message.Message{}
	}
	return message.New("%d replicate(s) are too few for %.4g%% bootstrap intervals, whose ends would be mostly noise. Use %s or more.",
		completed, 100*level, message.Flag("reps", strconv.Itoa(need+1)))
}

// WildWarning is empty unless the bootstrap's error for a coefficient of the effect is far above the
// analytic one, as a few wild replicates can make it.
func WildWarning(term string, stdError, analyticError float64, completed int, advice message.Message) message.Message {
	if completed < leastCompared || !(stdError > wildRatio*analyticError) {
		return message.Message{}
	}
	return message.New("The bootstrap's error for %s in tau is %.0f times the analytic one: some replicates are wild, so neither can be trusted. %s.",
		term, stdError/analyticError, advice)
}

// EstimatorNotes says where the intervals of tp+pd and pd+om fall short, given whether the kernel
// smooths over covariates and whether anything was learned.
func EstimatorNotes(smoothed, learned bool) (notes []message.Message) {
	if smoothed {
		notes = append(notes, message.Text("The kernel's smoothing biases pd+om, often by more than its standard error, so its intervals cover too seldom."))
	}
	if learned {
		notes = append(notes, message.Text("Only eif is protected against the errors of what was learned. The intervals of tp+pd and pd+om leave those out, and may cover too seldom."))
	}
	return notes
}

// OneSidedNote says that each post-treatment variable is constant in an arm, at one of some values.
func OneSidedNote(posts Variables, values []float64, arm string) message.Message {
	return message.New("Since %s in every row of the %s arm, each person's stratum is set by the value in the other arm alone.", posts.WithValues(values, "%s is %g"), arm)
}

// TimeLostNote tells that summary from the restricted mean, whose sign is the other.
var TimeLostNote = message.Text("The outcome is the time lost to the event before the horizon, so an effect below 0 means that the treatment delays or prevents it.")

// KnownWeightsNote is for analytic errors where values are missing or censored.
var KnownWeightsNote = message.Text("The analytic errors take the weights for missing or censored values as known, and so tend to be too large; the bootstrap's do not.")

// FilledNote is for covariates that have missing values.
var FilledNote = message.New("Missing covariates are filled in and marked, so the assumptions are given only what is seen of them. "+
	"If one that is often missing is a strong confounder, use %s.", message.Flag("imputation"))

// EmptyBinWarning takes a bin, and where it is empty: such as " at rho = 0.5".
func EmptyBinWarning(bin, where string) message.Message {
	return message.New("The bin %s holds fewer than %d people%s, so no effect is given for it. Choose other %s.", bin, BinRows, where, message.Flag("change-bins"))
}

// Outside reports whether an estimate lies outside its own interval by more than rounding, which is
// all that a coefficient is if it is 0 by design. The slack is heuristic.
func Outside(estimate, low, high float64) bool {
	slack := 1e-9 * max(math.Abs(estimate), 1)
	return estimate < low-slack || estimate > high+slack
}

// OutsideWarning takes the number of such estimates, and one of them with where it is.
func OutsideWarning(count int, method bootstrap.Method, p Parameter, where string) message.Message {
	return message.New("%d %s interval(s) do not hold their own estimates, such as %s's for %s in %s%s: the replicates drift too far to trust either. Use %s.",
		count, method, p.Estimator, cmp.Or(p.Term, "a point"), p.Target, where, message.Flag("interval", "hull"))
}
