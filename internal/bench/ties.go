package main

import (
	"fmt"
	"math"

	"github.com/strataboot/strataboot/internal/input/dataset"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// tiedCase is a world whose S has ties, or is given some.
type tiedCase struct {
	workload
	// levels, unless it is 0, is the number to which S is rounded.
	levels   float64
	monotone bool
	// large also times it at a million rows.
	large bool
}

var tiedCases = []tiedCase{
	{workload: workload{name: "two values", world: "linear"}, levels: 2, large: true},
	{workload: workload{name: "two values, monotone", world: "linear"}, levels: 2, monotone: true},
	{workload: workload{name: "five levels", world: "linear"}, levels: 5},
	{workload: workload{name: "counts", world: "counts"}, large: true},
	{workload: workload{name: "zeros", world: "income"}},
	{workload: workload{name: "two bounds", world: "compliance"}},
	{workload: workload{name: "zeros, three bins", world: "income", bins: true}},
}

// tiedRuns returns a replicate under location-scale with one ρ, and then the default's with one and with ten.
func (c tiedCase) tiedRuns(rows int) (runs []func(int) error) {
	add := func(density string, rhos int, change func(*pb.Analysis, *dataset.Set)) {
		w := c.workload
		w.rows, w.density, w.rhos = rows, density, rhos
		a, set := w.spec(), w.data()
		change(a, set)
		run, err := newReplicator(a, set)
		check(err)
		runs = append(runs, run)
	}
	add(plain, 1, func(*pb.Analysis, *dataset.Set) {})
	add("auto", 1, c.tie)
	add("auto", 10, c.tie)
	return runs
}

func (c tiedCase) tie(a *pb.Analysis, set *dataset.Set) {
	for i := 0; c.levels > 0 && i < len(set.S); i++ {
		set.S[i] = min(max(math.Floor(set.S[i]+c.levels/2), 0), c.levels-1)
	}
	if c.monotone {
		a.Copula, a.Rho = "monotone", []float64{0}
	}
}

func reportTies(string) {
	fmt.Println("\nAn S with ties: a default replicate with one rho, against location-scale's on the same world; and ten values of rho against one")
	for _, c := range tiedCases {
		sizes := []int{2000, 100_000}
		if c.large {
			sizes = append(sizes, 1_000_000)
		}
		for _, rows := range sizes {
			times := timeRuns(c.tiedRuns(rows))
			line(fmt.Sprintf("%s, %d rows", c.name, rows), "%8.3f ms: %5.2f × location-scale; ten %.2f ×", 1e3*times[1], times[1]/times[0], times[2]/times[1])
		}
	}
}
