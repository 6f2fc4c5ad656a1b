package nuisance

import (
	"errors"
	"math"
	"slices"
)

// MissingLevel is the level that [FillCovariates] adds to a factor.
const MissingLevel = "(missing)"

// filled returns x with a value in place of NaN, or x itself if it has none.
func filled(x []float64, value float64) []float64 {
	if !slices.ContainsFunc(x, math.IsNaN) {
		return x
	}
	x = slices.Clone(x)
	for i, v := range x {
		if math.IsNaN(v) {
			x[i] = value
		}
	}
	return x
}

// median returns a middle one of the values that are not NaN, or 0 if there is none.
func median(x []float64) float64 {
	seen := slices.DeleteFunc(slices.Clone(x), math.IsNaN)
	if len(seen) == 0 {
		return 0
	}
	slices.Sort(seen)
	return seen[len(seen)/2]
}

// FillCovariates returns covariates that have no NaN. A factor gains [MissingLevel]. A
// number takes its median, and a covariate NAME_missing, put after all the others, marks
// where; those that are missing in the same rows share one. The assumptions of the
// method must then hold given these covariates.
func FillCovariates(covariates []Covariate) []Covariate {
	out := slices.Clone(covariates)
	for k, x := range covariates {
		switch {
		case !slices.ContainsFunc(x.Values, math.IsNaN):
			continue
		case x.Levels != nil:
			out[k].Values, out[k].Levels = filled(x.Values, float64(len(x.Levels))), append(slices.Clip(x.Levels), MissingLevel)
			continue
		}
		out[k].Values = filled(x.Values, median(x.Values))
		mark := Covariate{Name: x.Name + "_missing", Values: make([]float64, len(x.Values))}
		for row, v := range x.Values {
			if math.IsNaN(v) {
				mark.Values[row] = 1
			}
		}
		for slices.ContainsFunc(out, func(u Covariate) bool { return u.Name == mark.Name && !slices.Equal(u.Values, mark.Values) }) {
			mark.Name += "_"
		}
		if !slices.ContainsFunc(out, func(u Covariate) bool { return u.Levels == nil && slices.Equal(u.Values, mark.Values) }) {
			out = append(out, mark)
		}
	}
	return out
}

// settleValues fixes S and the outcome as the fits see them: a censored time is
// summarised, and what is missing has a stand-in that no fit gives any weight.
func (m *Model) settleValues() error {
	d := m.data
	m.post, m.response = d.S, m.options.summarise(d)
	if m.options.KeepMissing {
		m.response = filled(m.response, median(m.response))
	}
	if slices.ContainsFunc(d.S, math.IsNaN) {
		m.post = slices.Clone(d.S)
	}
	for arm := range m.sizes {
		var weights []float64
		rows := 0
		for row, s := range d.S {
			if !math.IsNaN(s) && d.Treated[row] == (arm == 1) {
				rows++
				if m.sampling != nil {
					weights = append(weights, m.sampling[row])
				}
			}
		}
		m.sizes[arm] = rows
		if m.sampling != nil {
			m.sizes[arm] = int(math.Round(EffectiveRows(weights)))
		}
		value, constant := d.Constant(arm)
		if constant {
			m.points[arm] = &value
		} else if m.options.KeepMissing {
			value = meanSeen(d, arm)
		}
		for row, s := range d.S {
			if math.IsNaN(s) && d.Treated[row] == (arm == 1) {
				m.post[row] = value
			}
		}
	}
	if m.points[0] != nil && m.points[1] != nil {
		return errors.New("the post-treatment variable is constant in both arms")
	}
	return nil
}

func meanSeen(d Data, arm int) (mean float64) {
	count := 0.0
	for row, s := range d.S {
		if d.Treated[row] == (arm == 1) && !math.IsNaN(s) {
			count++
			mean += (s - mean) / count
		}
	}
	return mean
}
