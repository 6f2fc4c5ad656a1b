package analysis

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Set is a study. Its clusters and strata are numbered from 0 with no gaps. Only the post-treatment variables and Y may have missing values.
type Set struct {
	nuisance.Data
	// Redundant marks the covariates that are constant or repeat another.
	Redundant []bool
	// Filled names those whose missing numbers were filled in.
	Filled []string
	// Imputations, if not 0, is the number of copies of the study that the rows hold in turn.
	Imputations int
}

// Imputation returns one copy of a stack, or the set itself if it is no stack.
func (s *Set) Imputation(k int) *Set {
	if s.Imputations == 0 {
		return s
	}
	n := len(s.S) / s.Imputations
	return s.Subset(func(row int) bool { return row/n == k })
}

// Informative returns the study without its redundant covariates.
func (s *Set) Informative() nuisance.Data {
	d := s.Data
	d.X = nil
	for k, x := range s.X {
		if !s.Redundant[k] {
			d.X = append(d.X, x)
		}
	}
	return d
}

// Subset returns a copy of the rows that keep accepts.
func (s *Set) Subset(keep func(row int) bool) *Set {
	var rows []int
	for row := range s.S {
		if keep(row) {
			rows = append(rows, row)
		}
	}
	out := &Set{Redundant: s.Redundant, Filled: s.Filled, Data: nuisance.Data{
		Treated: Picked(s.Treated, rows), Y: Picked(s.Y, rows), X: slices.Clone(s.X),
		Weights: Picked(s.Weights, rows), Event: Picked(s.Event, rows), Competing: Picked(s.Competing, rows), Propensity: Picked(s.Propensity, rows),
		Cluster: Numbered(Picked(s.Cluster, rows)), Stratum: Numbered(Picked(s.Stratum, rows)),
	}}
	out.StratumUnits = RenumberedUnits(s.StratumUnits, Picked(s.Stratum, rows))
	for k, values := range s.Posts() {
		*columnsOf(&out.Data)[k] = Picked(values, rows)
	}
	for k, x := range s.X {
		out.X[k].Values = Picked(x.Values, rows)
	}
	return out
}

// Picked returns some rows of a column, or nil if that is nil.
func Picked[T any](column []T, rows []int) []T {
	if column == nil {
		return nil
	}
	out := make([]T, len(rows))
	for i, row := range rows {
		out[i] = column[row]
	}
	return out
}

// Numbered numbers some values in order of first appearance, or returns nil for nil.
func Numbered[T comparable](values []T) []int32 {
	if values == nil {
		return nil
	}
	codes, numbers := make([]int32, len(values)), map[T]int32{}
	for i, v := range values {
		if _, ok := numbers[v]; !ok {
			numbers[v] = int32(len(numbers))
		}
		codes[i] = numbers[v]
	}
	return codes
}

// Arm returns 1 for a treated row, and 0 for a control.
func Arm(treated bool) int {
	if treated {
		return 1
	}
	return 0
}

// ArmName returns "control" for arm 0, and "treated" for arm 1.
func ArmName(arm int) string { return [2]string{"control", "treated"}[arm] }

// SmallArmRows is the size below which an arm is warned of (heuristic).
const SmallArmRows = 30

// DropUnusedLevels recodes a factor's values in place, and returns the levels that it holds.
func DropUnusedLevels(values []float64, levels []string) []string {
	used, recode := make([]bool, len(levels)), make([]float64, len(levels))
	for _, v := range values {
		if !math.IsNaN(v) {
			used[int(v)] = true
		}
	}
	kept := []string{}
	for code, level := range levels {
		if used[code] {
			recode[code], kept = float64(len(kept)), append(kept, level)
		}
	}
	for i, v := range values {
		if !math.IsNaN(v) {
			values[i] = recode[int(v)]
		}
	}
	return kept
}

// FillCovariates fills in their missing values, and adds the marks of where those were.
func (s *Set) FillCovariates() {
	for _, x := range s.X {
		if x.Levels == nil && slices.ContainsFunc(x.Values, math.IsNaN) {
			s.Filled = append(s.Filled, x.Name)
		}
	}
	s.X = nuisance.FillCovariates(s.X)
}

// Freedom returns the degrees of freedom of a small cluster trial, or of a sample that has weights: its units less
// its strata, and at most its effective rows. A domain counts only those that have a row, as R's survey does. It is 0 for any other study.
func (s *Set) Freedom() float64 {
	if trial := s.clusterTrial(); trial.clusters > 0 {
		return trial.freedom()
	}
	if s.Weights == nil {
		return 0
	}
	people := len(s.Weights) / max(s.Imputations, 1)
	units, strata := people, 1
	if s.Cluster != nil {
		units = s.Units()
	}
	if s.Stratum != nil {
		strata = int(slices.Max(s.Stratum)) + 1
	}
	return max(min(float64(units-strata), nuisance.EffectiveRows(s.Weights[:people])), 1)
}

// SurvivorsOutcomes returns a copy of the outcomes in which those who have S = 0 all have the same stand-in: the
// middle one of the others'. No estimate depends on it.
func SurvivorsOutcomes(s, y []float64) []float64 {
	var seen []float64
	for row := range min(len(s), len(y)) {
		if s[row] != 0 && !math.IsNaN(y[row]) {
			seen = append(seen, y[row])
		}
	}
	slices.Sort(seen)
	y = slices.Clone(y)
	for row := 0; seen != nil && row < min(len(s), len(y)); row++ {
		if s[row] == 0 {
			y[row] = seen[len(seen)/2]
		}
	}
	return y
}

// joinTies returns the set with the ties of S that rounding has split made whole, if ties are to be kept.
func (s *Settings) joinTies(set *Set) (_ *Set, joined bool) {
	if len(s.Posts) > 1 || (!s.Nuisance.FindTies && s.Nuisance.Density != nuisance.Ordinal) {
		return set, false
	}
	values := cells.JoinRounded(set.S)
	if values == nil {
		return set, false
	}
	set = new(*set)
	set.S = values
	return set, true
}
