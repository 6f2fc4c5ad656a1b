// Package dataset turns a table into the rows that an analysis uses, checks
// them, and encodes them for a cluster.
package dataset

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Set is a study. Only S and Y may have missing values.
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
		Treated: picked(s.Treated, rows), S: picked(s.S, rows), Y: picked(s.Y, rows), X: slices.Clone(s.X),
		Weights: picked(s.Weights, rows), Event: picked(s.Event, rows), T: picked(s.T, rows),
		Cluster: numbered(picked(s.Cluster, rows)), Stratum: numbered(picked(s.Stratum, rows)),
	}}
	for k, x := range s.X {
		out.X[k].Values = picked(x.Values, rows)
	}
	return out
}

// picked returns some rows of a column, or nil if that is nil.
func picked[T any](column []T, rows []int) []T {
	if column == nil {
		return nil
	}
	out := make([]T, len(rows))
	for i, row := range rows {
		out[i] = column[row]
	}
	return out
}

// numbered numbers some values in order of first appearance, or returns nil for nil.
func numbered[T comparable](values []T) []int32 {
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
