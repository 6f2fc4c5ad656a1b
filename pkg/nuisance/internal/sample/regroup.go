package sample

import "slices"

// Regrouping is a sample in a new order, and the way to put a model's columns in that order.
type Regrouping struct {
	Sample *Sample
	// From has the old place of each new one.
	From  []int32
	moved map[*Column]*Column
}

// Regrouped sorts each arm's places by their group, of which there are so many.
// The places of one group are then a run.
func (s *Sample) Regrouped(groups int, group func(place int) int) *Regrouping {
	r := &Regrouping{Sample: new(*s), From: make([]int32, 0, s.Rows()), moved: map[*Column]*Column{nil: nil}}
	var runEnds []int
	for _, rows := range s.Arms {
		members := make([][]int32, groups)
		for place := rows.Low; place < rows.High; place++ {
			run := &members[group(place)]
			*run = append(*run, int32(place))
		}
		for _, run := range members {
			if len(run) > 0 {
				r.From = append(r.From, run...)
				runEnds = append(runEnds, len(r.From))
			}
		}
	}
	r.Sample.Order, r.Sample.runEnds = Permuted(s.Order, r.From), runEnds
	r.Sample.S, r.Sample.T, r.Sample.Y = r.Values(s.S), r.Values(s.T), r.Values(s.Y)
	return r
}

// Values returns a copy in the new order; nil stays nil.
func (r *Regrouping) Values(x []float64) []float64 {
	if x == nil {
		return nil
	}
	return Permuted(x, r.From)
}

// Column is Values for a column. Models that shared one share its copy.
func (r *Regrouping) Column(c *Column) *Column {
	if _, known := r.moved[c]; !known {
		r.moved[c] = c.Permuted(r.From)
	}
	return r.moved[c]
}

// RunEnd returns the end of the run that holds a place, or of the sample if it has no runs.
func (s *Sample) RunEnd(place int) int {
	if k, _ := slices.BinarySearch(s.runEnds, place+1); k < len(s.runEnds) {
		return s.runEnds[k]
	}
	return s.Rows()
}
