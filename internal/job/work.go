package job

import (
	"context"
	"sync"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/analysis/diagnosis"
	"github.com/strataboot/strataboot/internal/job/study"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

type analysisWork struct {
	prepared  *analysis.Prepared
	shortened bool
	means     Means
	all       Range
	mu        sync.Mutex
	slices    map[Range]*analysis.Slice
}

func (w *analysisWork) slice(scenarios Range) (*analysis.Slice, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.slices[scenarios] == nil {
		s, err := w.prepared.Slice(scenarios.Low, scenarios.High)
		if err != nil {
			return nil, Invalid(err)
		}
		w.slices[scenarios] = s
	}
	return w.slices[scenarios], nil
}

func (w *analysisWork) baseline() (*pb.Baseline, error) {
	w.means.begin("Estimating, with analytic errors")
	all, err := w.slice(w.all)
	if err != nil {
		return nil, err
	}
	b, result, err := all.Baseline()
	if err != nil {
		return nil, Invalid(err)
	}
	w.means.begin("Checking the fit")
	report, err := diagnosis.Run(all, result)
	if err != nil {
		return nil, Invalid(err)
	}
	encoded := encodeBaseline(b, report)
	encoded.Shortened = w.shortened
	return encoded, nil
}

func (w *analysisWork) newUnitFunc(scenarios Range) (unitFunc, error) {
	s, err := w.slice(scenarios)
	if err != nil {
		return nil, err
	}
	replicator := s.NewReplicator()
	return func(_ context.Context, dst []float64, unit int) ([]float64, error) { return replicator.Run(dst, unit) }, nil
}

type simulationWork struct{ study *study.Study }

// A simulation has no full sample: its baseline only gives the vector's length.
func (w simulationWork) baseline() (*pb.Baseline, error) {
	w.study.FindFirstTruths()
	width := w.study.Vector.Width()
	b := &pb.Baseline{Estimates: make([]float64, width), StdErrors: make([]float64, width)}
	for range b.Estimates {
		b.Head = append(b.Head, new(pb.Parameter))
	}
	return b, nil
}

func (w simulationWork) newUnitFunc(Range) (unitFunc, error) { return w.study.Run, nil }
