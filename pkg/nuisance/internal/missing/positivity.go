package missing

import (
	"math"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/censoring"
)

// lowChance is a low chance of being complete, and followed to the horizon (heuristic).
const lowChance = 0.1

// Unmatched returns the share of an arm at which positivity fails. Package nuisance documents it.
func (f *Fit) Unmatched(arm int) float64 {
	s, a := f.model.sample, &f.model.arms[arm]
	logFollowed := make([]float64, s.Rows())
	if a.early != nil {
		a.early.AddLogFollowed(logFollowed, &f.arms[arm].early)
	}
	if a.followUp != nil {
		a.followUp.AddLogFollowed(logFollowed, &f.arms[arm].followUp)
	}
	// A row whose event came early stands for its like, but says nothing of those that would have reached the horizon.
	var all, low, matched, early float64
	for place := s.Arms[arm].Low; place < s.Arms[arm].High; place++ {
		row, w := s.Order[place], f.weights[place]
		all += w
		if r := &f.rows[row]; r.showsEither/(1+r.incompleteOdds)*math.Exp(logFollowed[row]) < lowChance {
			low += w
			stands := w * r.post * r.outcome / r.showsEither
			matched += stands
			if f.model.Times.Event != nil && f.model.Times.Exit(row) != censoring.Followed {
				early += stands
			}
		}
	}
	if !(matched-early < (low-early)/2) || matched > low {
		return 0
	}
	return (low - matched) / all
}
