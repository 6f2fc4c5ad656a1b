package job

import (
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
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

// Corrected raises the memory to a tenth above a peak that a worker has measured. It is never lowered, since the
// peak of a job that has not ended may be yet to come.
func (c Cost) Corrected(u *pb.Usage) Cost {
	measured, reckoned := u.GetPeakBytes()/10*11, c.Memory(int(u.GetThreads()))
	c.Shared += max(measured, reckoned) - reckoned
	return c
}

// Rows returns the rows of a data set, those of every imputation counted.
func Rows(data *pb.DataSummary) uint64 {
	return data.GetRowsUsed() * uint64(max(data.GetImputations(), 1))
}

// Reckon returns a job's cost.
func Reckon(s *pb.Submission) Cost {
	if study := s.Spec.GetSimulation(); study != nil {
		const columns = 6
		rows := uint64(slices.Max(append([]uint32{0}, study.N...)))
		return Cost{Shared: floorBytes, Thread: rows * (rowBytes + columns*cellBytes), Unit: float64(rows) * columns * (loadSeconds + float64(study.Reps)*unitSeconds)}
	}
	a, settings := s.Spec.GetAnalysis(), new(analysis.Settings)
	if a != nil {
		if parsed, err := option.Parse(a); err == nil {
			settings = parsed
		}
	}
	// An older client says no more than this.
	c := costOf(settings, analysis.Shape{
		Rows: int(Rows(s.Data)), Imputations: int(max(s.Data.GetImputations(), 1)), Columns: max(int(s.DesignColumns), len(a.GetCovariates())),
		Incomplete: s.Data.GetRowsIncomplete() > 0,
	})
	if own := s.Cost; own != nil {
		c.Shared, c.Thread, c.Load, c.Unit = own.SharedBytes, own.ThreadBytes, own.LoadSeconds, own.UnitSeconds
	}
	return c
}

func costOf(s *analysis.Settings, shape analysis.Shape) Cost {
	rows, columns := uint64(shape.Rows), uint64(shape.Columns)
	cells := float64(rows) * float64(2+columns)
	c := Cost{Shared: floorBytes + rows*(rowBytes+columns*cellBytes), Thread: rows * threadBytes, Load: cells * loadSeconds, Unit: cells * unitSeconds}
	c.Divisible = s.Nuisance.Learning != nil && shape.Rows/shape.Imputations >= divisibleRows && columns > 0
	return c
}
