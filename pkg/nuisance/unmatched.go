package nuisance

import "math"

// scarce is a chance of being complete, and followed to the horizon, that is low.
const scarce = 0.1

// Unmatched returns the share of an arm for which no complete row stands, because rows of
// their kind are always missing or censored. No weight is large there, and the result rests on
// the models alone. Among the rows whose fitted chance of being complete is under a tenth, it is
// what the weights fall short of their number; or 0 if they reach half of it, as chance may cause.
func (f *Fit) Unmatched(arm int) float64 {
	g, gaps := f.model.gaps, &f.gaps
	if g == nil {
		return 0
	}
	followed := make([]float64, len(g.order)) // the logarithm of its chance
	h, fit := g.hazards[arm], &gaps.hazards[arm]
	if h != nil {
		for i, row := range h.rows {
			followed[row] = -fit.total * fit.relative[i]
		}
	}
	var all, low, matched float64
	for place := g.arms[arm].low; place < g.arms[arm].high; place++ {
		row, w := g.order[place], gaps.weights[place]
		all += w
		if gaps.stays[row]/(1+gaps.against[row])*math.Exp(followed[row]) < scarce {
			low, matched = low+w, matched+w*gaps.post[row]*gaps.outcome[row]/gaps.stays[row]
		}
	}
	if !(matched < low/2) {
		return 0
	}
	return (low - matched) / all
}
