package missing

import "math"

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
	var all, low, matched float64
	for place := s.Arms[arm].Low; place < s.Arms[arm].High; place++ {
		row, w := s.Order[place], f.weights[place]
		all += w
		if r := &f.rows[row]; r.showsEither/(1+r.incompleteOdds)*math.Exp(logFollowed[row]) < lowChance {
			low += w
			matched += w * r.post * r.outcome / r.showsEither
		}
	}
	if !(matched < low/2) {
		return 0
	}
	return (low - matched) / all
}
