package main

import (
	"fmt"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// censoredRun returns a default replicate of a design whose outcome is a time, with or without the augmentation.
func censoredRun(name string, rows int, augmented bool) func(int) error {
	design, err := study.FindDesign(name)
	check(err)
	set := &analysis.Set{Redundant: make([]bool, 2), Data: nuisance.Data{X: []nuisance.Covariate{{Name: "x1"}, {Name: "x2"}}}}
	for _, r := range design.Sample(rows, 0.5, study.Source(1, 0)) {
		set.Treated, set.S, set.Y, set.Event = append(set.Treated, r[0] == 1), append(set.S, r[1]), append(set.Y, r[2]), append(set.Event, r[5] == 1)
		set.X[0].Values, set.X[1].Values = append(set.X[0].Values, r[3]), append(set.X[1].Values, r[4])
	}
	a := workload{covariates: 2, rhos: 1, density: "auto"}.spec()
	a.Status, a.Horizon = "event", study.Horizon
	option.Settle(a)
	settings, err := option.Parse(a)
	check(err)
	settings.Nuisance.Augmented, settings.Nuisance.KeepMissing = augmented, strings.Contains(design.Flags, "--missing")
	prepared, err := analysis.Prepare(settings, set)
	check(err)
	run, err := replicatorOf(prepared)
	check(err)
	return run
}

func reportCensoring(string) {
	fmt.Println("\nA censored time: a default replicate, against one with a single Cox model of censoring")
	for _, name := range []string{"survival", "crossing", "completers"} {
		for _, rows := range []int{10_000, 100_000, 1_000_000} {
			times := timeRuns([]func(int) error{censoredRun(name, rows, false), censoredRun(name, rows, true)})
			line(fmt.Sprintf("%s, %d rows", name, rows), "%8.2f ms: %.2f ×", 1e3*times[1], times[1]/times[0])
		}
	}
}
