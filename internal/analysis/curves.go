package analysis

import (
	"errors"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// A curve is tried on trialReplicates resamples where there are under fragileRows, and may fail in
// toleratedFailures of them. All three are heuristic.
const (
	fragileRows       = 3000
	trialReplicates   = 20
	toleratedFailures = 1
)

// setCurves takes the curves that the data select; or else the usual ones; or, if those cannot be fitted either, none.
func (p *Prepared) setCurves() error {
	s, a := p.Settings, &p.Analysis
	usual, err := estimate.NewCurves(p.Nuisance, s.Curve, a.Scenarios)
	if err != nil || s.fixedCurves {
		a.Curves = usual
		return Blame(message.Flag("curve"), err)
	}
	selected, err := estimate.SelectCurves(p.Nuisance, s.Curve, a.Scenarios, a.Threads)
	if err != nil {
		return Blame(message.Flag("curve"), err)
	}
	// If the selected curves fail, the usual ones are taken, and are checked against them.
	fallback := &estimate.CurveSelection{Curves: usual, Tested: selected.Tested, Finer: selected.Curves[selected.Tested]}
	for _, selection := range [...]*estimate.CurveSelection{selected, fallback} {
		if err = p.tryCurves(selection.Curves); err == nil {
			a.Curves, p.CurveSelection = selection.Curves, selection
			return nil
		}
	}
	p.notes = append(p.notes, message.New("The curve along %s is left out: %v. If %s has a long tail, take its logarithm; or else use %s.",
		string(s.Curve), err, message.Column(s.Posts[0].Column), message.Flag("change-bins")))
	return nil
}

// tryCurves returns why some curves cannot be fitted. A resample that fails without them too is not their fault.
func (p *Prepared) tryCurves(curves []*estimate.Curve) error {
	mean := &estimate.Model{Terms: []estimate.Term{{}}}
	a := estimate.Analysis{Scenarios: p.Analysis.Scenarios, Models: [3]*estimate.Model{mean, mean, mean}, Curves: curves, Folds: p.Analysis.Folds}
	plan, err := estimate.NewPlan(p.Nuisance, a)
	if err != nil {
		return err
	}
	replicator := plan.NewReplicator()
	if _, err := replicator.Replicate(nil); err != nil || p.People >= fragileRows || !p.Settings.Replicated {
		return err
	}
	var weights []float64
	failures := 0
	for index := range trialReplicates {
		weights = p.Sampler.Weights(weights, index)
		if _, err := replicator.Replicate(weights); errors.Is(err, estimate.ErrCurve) {
			failures++
		}
	}
	if failures > toleratedFailures {
		return message.Errorf("in %d of %d resamples %w", failures, trialReplicates, estimate.ErrCurve)
	}
	return nil
}
