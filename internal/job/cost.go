package job

import (
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Cost is what a job is reckoned to take, before any of it has been run.
type Cost struct {
	Footprint
	// Load is the time to fetch it and fit its models, and Unit that of a unit, in core-seconds.
	Load, Unit float64
	// Divisible says that several workers should divide its learning.
	Divisible bool
}

// Corrected returns a reckoning as a worker's measurement corrects it: at least a tenth above the peak. It is lowered only if that covers a
// whole first fit, and then allows for threads that have yet to run.
func (c Cost) Corrected(u *pb.Usage) Cost {
	threads := int(u.GetThreads())
	measured, reckoned := u.GetPeakBytes()/10*11, c.Memory(threads)
	enough := measured + c.Thread*uint64(threads)
	if measured > reckoned {
		c.Shared += measured - reckoned
	} else if u.GetFirstFit() && enough < reckoned {
		c.Shared -= min(reckoned-enough, c.Shared)
	}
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
		rows := slices.Max(append([]uint32{0}, study.N...))
		sample := costOf(new(analysis.Settings), analysis.Shape{Rows: int(rows), Imputations: 1, Columns: columns})
		return Cost{Footprint: Footprint{Shared: floorBytes, Thread: sample.Memory(1) - floorBytes}, Unit: sample.Load + float64(study.Reps)*sample.Unit}
	}
	a, settings := s.Spec.GetAnalysis(), new(analysis.Settings)
	if a != nil {
		if parsed, err := option.Parse(a); err == nil {
			settings = parsed
			settings.AsOf(s.Spec.Numerics)
		}
	}
	// An older client says no more than this.
	c := costOf(settings, analysis.Shape{
		Rows: int(Rows(s.Data)), Imputations: int(max(s.Data.GetImputations(), 1)), Columns: max(int(s.DesignColumns), len(a.GetCovariates())),
		Incomplete: s.Data.GetRowsIncomplete() > 0, Weighted: a.GetSamplingWeights() != "",
	})
	if own := s.Cost; own != nil {
		c.Footprint = Footprint{Shared: own.SharedBytes, Thread: own.ThreadBytes, Fit: own.FitBytes}
		c.Load, c.Unit = own.LoadSeconds, own.UnitSeconds
	}
	return c
}

// The times are rough: they order jobs, and tell an autoscaler of work that has not yet been timed. A cell is a row's value of a column, S or Y.
const (
	loadSeconds     = 2e-6 // for each cell
	learningSeconds = 3e-6 // more for each; from none with nothing to learn, to twice this
	unitSeconds     = 2e-8 // for each cell
	pairSeconds     = 7e-11
	// kernelUnits is how many units the kernel's first fit takes as long as.
	kernelUnits = 30
	// divisibleRows is the size from which other workers can save more of the learning than it costs them to join (heuristic).
	divisibleRows = 10_000
)

func costOf(s *analysis.Settings, shape analysis.Shape) Cost {
	people := float64(shape.Rows / shape.Imputations)
	cells, learns := people*float64(2+shape.Columns), s.Nuisance.Learning != nil && shape.Columns > 0
	c := Cost{Footprint: footprintOf(s, shape), Load: cells * loadSeconds, Unit: cells * unitSeconds, Divisible: learns && people >= divisibleRows}
	if learns {
		c.Load += cells * learningSeconds
	}
	if lean(s, shape) {
		c.Load, c.Unit = c.Load/2, c.Unit/2
	}
	if s.Nuisance.Density == nuisance.Kernel {
		c.Unit += people * people * pairSeconds
		c.Load += kernelUnits * c.Unit
	}
	if s.Relearn {
		c.Unit += cells * learningSeconds
	}
	c.Load *= float64(shape.Imputations)
	return c
}
