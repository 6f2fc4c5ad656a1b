package main

import (
	"cmp"
	"fmt"

	"github.com/strataboot/strataboot/internal/analysis"
)

// traitCases are timed with the default trait share and with none.
var traitCases = []workload{
	{name: "the default", rows: 2000},
	{name: "100,000 rows", rows: 1e5},
	{name: "200 rows", rows: 200},
	{name: "one rho", rows: 2000, rhos: 1},
	{name: "a binary outcome", rows: 2000, binary: true},
	{name: "the kernel", rows: 2000, density: "kernel"},
	{name: "a curve along s1", rows: 2000, curve: "s1"},
	{name: "s1*s0", rows: 2000, model: "s1*s0"},
	{name: "three bins", rows: 2000, bins: true},
	{name: "a curve along the change", rows: 2000, curve: "change"},
	{name: "the weight s1 > s0", rows: 2000, weight: "s1 > s0"},
}

func reportTrait(string) {
	fmt.Println("\nThe trait share: a replicate with it against one without. Unless stated, 2,000 rows, two covariates and ten values of rho")
	for _, w := range traitCases {
		w.covariates, w.rhos, w.density = 2, cmp.Or(w.rhos, 10), cmp.Or(w.density, "auto")
		var runs []func(int) error
		for _, shares := range [][]float64{nil, analysis.DefaultTraits()} {
			a := w.spec()
			a.Trait = shares
			run, err := newReplicator(a, w.data())
			check(err)
			runs = append(runs, run)
		}
		times := timeRuns(runs)
		line(w.name, "%7.3f ms against %.3f: %.2f ×", 1e3*times[1], 1e3*times[0], times[1]/times[0])
	}
}
