package job

import (
	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Footprint is the memory of a worker that holds a job, in bytes.
type Footprint struct {
	Shared uint64
	// Thread is what each thread adds, and Fit what each of the first fitThreads adds besides.
	Thread, Fit uint64
}

// fitThreads is the most steps of a first fit that run side by side.
const fitThreads = 8

// Memory returns the bytes that a worker of so many threads needs.
func (f Footprint) Memory(threads int) uint64 {
	return f.Shared + f.Thread*uint64(threads) + f.Fit*uint64(min(threads, fitThreads))
}

// add counts a part so many times.
func (f *Footprint) add(times int, part Footprint) {
	f.Shared += uint64(times) * part.Shared
	f.Thread += uint64(times) * part.Thread
	f.Fit += uint64(times) * part.Fit
}

// The figures of this file were fitted to the peaks of BenchmarkMemory in test/cluster, at one, two and eight threads. What the models
// will learn cannot be known: linear data take a little over half as much, and some data take more.
const (
	megabyte = 1_000_000
	// floorBytes is the program itself, with a job of few rows.
	floorBytes = 62 * megabyte
	// checkedRows bounds the rows on which the checks of a fit refit its models.
	checkedRows = 200_000
)

// rowBytes is what a row takes, and what it takes more for each column, each term in S, ties and censoring.
type rowBytes struct {
	row, column, postTerm, tied, censored uint64
	// secondColumns is as many as take what a second variable's models do.
	secondColumns uint64
}

// lean reports whether the fits are.
func lean(s *analysis.Settings, shape analysis.Shape) bool {
	return s.Nuisance.Lean && shape.Rows/shape.Imputations > nuisance.LeanRows
}

func footprintOf(s *analysis.Settings, shape analysis.Shape) Footprint {
	sizes := rowBytes{row: 190, column: 118, postTerm: 24, tied: 200, censored: 1300, secondColumns: 4}
	if lean(s, shape) {
		sizes = rowBytes{row: 100, column: 66, postTerm: 16, tied: 320, censored: 1000, secondColumns: 1}
	}
	people, columns := shape.Rows/shape.Imputations, uint64(shape.Columns)
	if len(s.Posts) > 1 {
		columns += sizes.secondColumns
	}
	f := enginesFootprint(s, shape)
	f.add(people, rowFootprint(s, shape, sizes, columns))
	f.add(min(people, checkedRows), Footprint{Shared: 20 + 20*columns})
	// A later imputation learns nothing anew, and is not checked.
	f.add(shape.Rows-people, Footprint{Shared: 110 + 90*columns, Thread: 10})
	f.add(shape.Rows, Footprint{Shared: uint64(48*shape.CovariateTerms+57*shape.DensityTerms) + sizes.postTerm*uint64(shape.PostTerms)})
	return f
}

// rowFootprint returns what each row takes.
func rowFootprint(s *analysis.Settings, shape analysis.Shape, sizes rowBytes, columns uint64) Footprint {
	f := Footprint{Shared: sizes.row + sizes.column*columns, Thread: 10 + 6*uint64(s.Folds), Fit: 20}
	if shape.Tied {
		f.Shared += sizes.tied
	}
	if shape.Weighted {
		f.Shared += 250
	}
	if s.Nuisance.Horizon != 0 {
		f.add(1, Footprint{Shared: sizes.censored, Fit: 110})
	} else if shape.Incomplete {
		f.add(1, Footprint{Shared: 200, Fit: 70})
	}
	// Models that are named are checked against learned ones.
	if shape.CovariateTerms+shape.PostTerms > 0 {
		f.Shared += 120
	}
	if s.Relearn {
		f.Thread += 100 + 90*columns
	}
	if s.Curve != "" && s.Curve != estimate.AlongChange && !shape.Tied {
		f.add(1, Footprint{Shared: 100, Fit: 110})
	}
	return f
}

// enginesFootprint returns what the sums take whatever the number of rows.
func enginesFootprint(s *analysis.Settings, shape analysis.Shape) Footprint {
	f, scenarios := Footprint{Shared: floorBytes, Thread: 2 * megabyte}, len(s.Scenarios)
	f.add(scenarios, Footprint{Shared: megabyte / 3})
	f.add(shape.FunctionTerms, Footprint{Shared: 3 * megabyte / 2, Thread: 6 * megabyte / 5})
	f.add(shape.Inseparable, Footprint{Thread: 16 * megabyte})
	f.add(shape.Inseparable*scenarios, Footprint{Shared: 6 * megabyte})
	// A jump has thirteen sets of nodes where another model has one.
	f.add(shape.Jumping*scenarios, Footprint{Shared: 66 * megabyte})
	if s.Nuisance.Density == nuisance.Kernel {
		f.Thread += 6 * megabyte
	}
	if len(s.Cuts) > 0 || s.Curve == estimate.AlongChange {
		f.add(scenarios, Footprint{Shared: 2 * megabyte})
		f.Thread += 5 * megabyte
	}
	if s.Curve == estimate.AlongChange {
		f.Thread += 8 * megabyte
	} else if s.Curve != "" && !shape.Tied {
		f.add(1, Footprint{Shared: 45 * megabyte, Thread: 26 * megabyte})
	}
	return f
}
