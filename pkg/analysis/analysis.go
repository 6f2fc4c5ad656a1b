// Package analysis runs a whole analysis in one call: it learns the nuisance models, checks them, and
// gives named estimates with intervals. The command line runs the same code, and with the same
// options gives the same numbers.
//
// Packages nuisance, estimate and bootstrap have the steps, for a caller who needs its own
// learner, copula or working model.
package analysis

import (
	"cmp"
	"context"

	core "github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/analysis/diagnosis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Run analyses a study, and does not change it. Its clusters and strata may have any numbers from 0.
// Once the context ends it soon returns the context's error. Any other error is a
// fault of the data or the options, or says that over a fifth of the replicates failed.
func Run(ctx context.Context, data nuisance.Data, options Options) (*Result, error) {
	result, err := run(ctx, data, options)
	if err = cmp.Or(ctx.Err(), spelt(err)); err != nil {
		return nil, err
	}
	return result, nil
}

func run(ctx context.Context, data nuisance.Data, options Options) (*Result, error) {
	if err := options.check(data); err != nil {
		return nil, err
	}
	data, early, ofLandmark, err := options.atRisk(data)
	if err != nil {
		return nil, err
	}
	set, err := options.set(data)
	if err != nil {
		return nil, err
	}
	settings, err := options.settings(data)
	if err != nil {
		return nil, err
	}
	settings.Nuisance.Stop = ctx.Done()
	found, err := options.screen(set, settings.Posts)
	if err != nil {
		return nil, err
	}
	found.Warnings = append(ofLandmark, found.Warnings...)
	prepared, err := core.Prepare(settings, set)
	if err != nil {
		return nil, err
	}
	data.Y = set.Y // what the dead lack is not missing
	r := finished{data: data, early: early, found: found, requested: options.Reps, freedom: set.Freedom()}
	if r.Slice, err = prepared.Slice(0, len(settings.Scenarios)); err != nil {
		return nil, err
	}
	baseline, estimates, err := r.Baseline()
	if err != nil {
		return nil, err
	}
	r.baseline = baseline
	if r.report, err = diagnosis.Run(r.Slice, estimates); err != nil {
		return nil, err
	}
	if r.replicates, err = r.Bootstrap(ctx, options.Reps, settings.Nuisance.Threads); err != nil {
		return nil, err
	}
	return r.result(), nil
}

// spelledError has an error's words with the fields of [Options] in place of flags.
type spelledError struct {
	words string
	cause error
}

func (e spelledError) Error() string { return e.words }
func (e spelledError) Unwrap() error { return e.cause }

func spelt(err error) error {
	if err == nil {
		return nil
	}
	return spelledError{dialect.Spell(message.Of(err)), err}
}
