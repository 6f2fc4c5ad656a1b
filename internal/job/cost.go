package job

import (
	"slices"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job/option"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// These were measured on 300,000 rows with 2, 6 and 20 columns. The memory is the peak of a first
// fit with splines or with much to learn, and a tenth more; linear data take about half of it.
const (
	floorBytes  = 16 << 20
	rowBytes    = 220
	cellBytes   = 100
	threadBytes = 25 // for each row
	loadSeconds = 2e-6
	unitSeconds = 6e-8 // both for each cell, with S and Y
	// divisibleRows is the size from which other workers can save more of the learning than it costs them to join (heuristic).
	divisibleRows = 10_000
)

// Cost is what a job is reckoned to take, before any of it has been run.
type Cost struct {
	// Shared is the memory of a worker that holds it, and Thread what each thread adds, in bytes.
	Shared, Thread uint64
	// Load is the time to fetch it and fit its models, and Unit that of a unit, in core-seconds.
	Load, Unit float64
	// Divisible says that several workers should divide its learning.
	Divisible bool
}

// Memory returns the bytes that a worker of so many threads needs.
func (c Cost) Memory(threads int) uint64 { return c.Shared + c.Thread*uint64(threads) }

// Rows returns the rows of a data set, those of every imputation counted.
func Rows(data *pb.DataSummary) uint64 {
	return data.GetRowsUsed() * uint64(max(data.GetImputations(), 1))
}

// DesignColumns counts the covariates' columns in a regression.
func DesignColumns(set *dataset.Set) (columns uint32) {
	for _, x := range set.X {
		columns += uint32(max(len(x.Levels)-1, 1))
	}
	return columns
}

// Reckon returns a job's cost.
func Reckon(s *pb.Submission) Cost {
	if study := s.Spec.GetSimulation(); study != nil {
		const columns = 6
		rows := uint64(slices.Max(append([]uint32{0}, study.N...)))
		return Cost{Shared: floorBytes, Thread: rows * (rowBytes + columns*cellBytes), Unit: float64(rows) * columns * (loadSeconds + float64(study.Reps)*unitSeconds)}
	}
	a := s.Spec.GetAnalysis()
	rows, columns := Rows(s.Data), max(uint64(s.DesignColumns), uint64(len(a.GetCovariates())))
	for range option.VariablesOf(a)[1:] { // an allowance for a later variable's models, which has not been measured
		columns += columns/2 + 2
	}
	cells := float64(rows) * float64(2+columns)
	c := Cost{Shared: floorBytes + rows*(rowBytes+columns*cellBytes), Thread: rows * threadBytes, Load: cells * loadSeconds, Unit: cells * unitSeconds}
	if a == nil {
		return c
	}
	if settings, err := option.Parse(a); err == nil {
		c.Divisible = settings.Nuisance.Learning != nil && s.Data.GetRowsUsed() >= divisibleRows && columns > 0
		// A thread keeps a fit for each fold, and with --learn each a whole model.
		c.Thread *= uint64(settings.Folds)
		if settings.Relearn {
			c.Thread += rows * columns * cellBytes
		}
	}
	return c
}
