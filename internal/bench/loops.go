package main

import (
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// loop is one call of a hot routine, on data in the cache.
type loop struct {
	name string
	// products is the 512-bit instructions that it needs of the multiplying units.
	products float64
	run      func()
}

func kernelLoops() []loop {
	const sources, vectors = 96, 96 * simd.Width / 16
	near, both, gap := make([]simd.Lanes, sources), make([]simd.Lanes, sources), make([]simd.Lanes, sources)
	var shift simd.Lanes
	var lanes, sums [simd.Blended]simd.Lanes
	xs, margins := make([]float32, simd.Blended*sources), make([][2]float32, sources)
	pairs := simd.Pairs{Lanes: lanes[:], Sources: xs, Stride: sources}
	fewer := simd.Pairs{Lanes: lanes[1:], Sources: xs, Stride: sources}
	triple := simd.Triple{Lanes: &lanes, Sources: [simd.Blended][]float32{xs, xs, xs}}
	return []loop{
		{"kernel: weights with S and without", 13 * vectors, func() { simd.WeighTwice(near, both, &shift, xs, pairs) }},
		{"kernel: weights of the covariates", 7 * vectors, func() { simd.Weigh(near, &shift, xs, fewer) }},
		{"kernel: the gradient", 8 * vectors, func() { simd.Blend(&sums, gap, near, both, &shift, &shift, margins, &triple) }},
	}
}

func rowLoops() []loop {
	const rows, vectors, count = 256, 256 / 8, 16
	columns, singles := make([][]float64, count), make([][]float32, count)
	for j := range columns {
		columns[j], singles[j] = make([]float64, rows), make([]float32, rows)
	}
	gram := make([]float64, count*count)
	return []loop{
		{"rows: a linear predictor", count * vectors, func() { simd.CombineSingles(columns[0], 0, gram[:count], singles, 0) }},
		{"rows: a gradient", vectors, func() { simd.DotSingles(singles[0], columns[0]) }},
		{"rows: the cells' moments", 8 * vectors, func() { simd.Tile((*[2][]float64)(columns), (*[4][]float64)(columns[2:])) }},
		{"rows: a Gram matrix", count * (count + 1) / 2 * vectors, func() { simd.Gram(gram, columns, columns) }},
	}
}

func medianSeconds(f func()) float64 { return median([]float64{seconds(f), seconds(f), seconds(f)}) }

// reportLoops sets the hottest loops beside the machine's limits.
func reportLoops(string) {
	fmt.Println("\nThe hottest loops")
	// One FMA on eight doubles fills a unit for as long as one on sixteen floats.
	limit := peakRepeats * 2 * peakSize * peakSize * peakSize / 8 / medianSeconds(vectorLoop)
	line("matrix product, for the limit", "%6.2f billion 512-bit FMAs a second", limit/1e9)
	for _, l := range append(kernelLoops(), rowLoops()...) {
		repeats := int(4e8 / l.products)
		took := medianSeconds(func() {
			for range repeats {
				l.run()
			}
		})
		line(l.name, "%3.0f%% of that limit", 100*float64(repeats)*l.products/took/limit)
	}
	reportStreams()
}

func reportStreams() {
	const count, length, chunk = 16, 1<<23 + 272, 256
	big := slices.Repeat([]float64{1}, count*length/2)
	stream := medianSeconds(func() { simd.Dot(big, big) })
	line("one stream from memory", "%6.2f GB a second", 8*float64(len(big))/stream/1e9)
	columns, predictor := make([][]float32, count), make([]float64, chunk)
	for j := range columns {
		columns[j] = slices.Repeat([]float32{1}, length)
	}
	took := medianSeconds(func() {
		for low := 0; low+chunk <= length; low += chunk {
			simd.CombineSingles(predictor, 0, big[:count], columns, low)
		}
	})
	line("a linear predictor from memory", "%3.0f%% of that", 100*stream/took)
}
