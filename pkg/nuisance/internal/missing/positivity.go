package missing

import "math"

// lowChance is a low chance of being complete, and followed to the horizon (heuristic).
const lowChance = 0.1

// Unmatched returns the share of an arm at which positivity fails. Package nuisance documents it.
func (f *Fit) Unmatched(arm int) float64 {
	s := f.model.sample
	logFollowed := make([]float64, s.Rows())
	if cox := f.model.cox[arm]; cox != nil {
		cox.SetLogFollowed(logFollowed, &f.cox[arm])
	}
	var all, low, matched float64
	for place := s.Arms[arm].Low; place < s.Arms[arm].High; place++ {
		row, w := s.Order[place], f.weights[place]
		all += w
		if f.showsEither[row]/(1+f.incompleteOdds[row])*math.Exp(logFollowed[row]) < lowChance {
			low += w
			matched += w * f.postWeight[row] * f.outcomeWeight[row] / f.showsEither[row]
		}
	}
	if !(matched < low/2) {
		return 0
	}
	return (low - matched) / all
}
