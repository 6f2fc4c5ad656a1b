// Package jobtest makes small jobs in this process, from flags spelt as on the command
// line. Only tests import it.
package jobtest

import (
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Sample draws n rows of a regime at ρ = 0.5, and lets edit change them unless it is nil.
func Sample(t testing.TB, regime string, n int, edit func(*nuisance.Data)) *dataset.Set {
	t.Helper()
	r, err := study.Find(regime, 0.5)
	if err != nil {
		t.Fatal(err)
	}
	d := r.Generate(n, 0.5, study.Source(1, 0))
	if edit != nil {
		edit(&d)
	}
	return &dataset.Set{Data: d, Redundant: make([]bool, len(d.X))}
}

// Analysis returns the settled spec of some flags. It has no replicates unless they ask.
func Analysis(t testing.TB, flags string) *pb.Analysis {
	t.Helper()
	a, set := option.Defaults(), pflag.NewFlagSet("submit", pflag.ContinueOnError)
	a.Treatment, a.Post, a.Outcome, a.Reps = "z", "s", "y", 0
	for _, bind := range option.Sections(a) {
		bind(set)
	}
	if err := set.Parse(strings.Fields(flags)); err != nil {
		t.Fatal(err)
	}
	option.Settle(a)
	return a
}

// Run analyses a set.
func Run(t testing.TB, set *dataset.Set, flags string) *pb.Record {
	t.Helper()
	a := Analysis(t, flags)
	for _, x := range set.X {
		a.Covariates = append(a.Covariates, x.Name)
	}
	record := run(t, &pb.Spec{Kind: &pb.Spec_Analysis{Analysis: a}}, set)
	record.Data = &pb.DataSummary{RowsRead: uint64(len(set.S)), RowsUsed: uint64(len(set.S))}
	return record
}

// Simulate runs the settings of s, with the analysis that the flags give.
func Simulate(t testing.TB, s *pb.Simulation, flags string) *pb.Record {
	t.Helper()
	study.SetAnalysis(s, Analysis(t, flags))
	return run(t, &pb.Spec{Kind: &pb.Spec_Simulation{Simulation: s}}, nil)
}

func run(t testing.TB, spec *pb.Spec, set *dataset.Set) *pb.Record {
	t.Helper()
	spec.Numerics = job.Numerics
	record, err := job.RunLocal(t.Context(), spec, set, 2, func(job.Progress) {})
	if err != nil {
		t.Fatal(err)
	}
	return record
}
