package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

const latestRelease = "8f3f4c590f2de422c0d8d863fab062136ccf882a"

// alone runs a bench program on one workload, and returns its time for a replicate and its memory.
func alone(program, name string) measured {
	m := measure(program, "-alone", name)
	var err error
	m.seconds, err = strconv.ParseFloat(strings.TrimSpace(m.output), 64)
	check(err)
	return m
}

func self() string {
	path, err := os.Executable()
	check(err)
	return path
}

// rivals are the latest release's program, and this one's.
type rivals [2]string

// inTurn runs each several times, and returns their measurements.
func (r rivals) inTurn(rounds int, run func(program string) measured) (runs [2][]measured) {
	for range rounds {
		for k, program := range r {
			runs[k] = append(runs[k], run(program))
		}
	}
	return runs
}

// compare prints the medians of one figure.
func compare(label, unit string, runs [2][]measured, figure func(measured) float64) {
	var medians [2]float64
	for k := range runs {
		var figures []float64
		for _, m := range runs[k] {
			figures = append(figures, figure(m))
		}
		medians[k] = median(figures)
	}
	line(label, "%.4g %s, then %.4g: %.2f of it", medians[1], unit, medians[0], medians[1]/medians[0])
}

// reportRelease shows what a change has gained or lost.
func reportRelease(dir string) {
	fmt.Println("\nAgainst the latest release, built from the history; all on one thread")
	old := filepath.Join(dir, "release")
	const script = `mkdir "$1" && git archive "$2" | tar -x -C "$1" && go build -C "$1" -buildvcs=false -o . ./cmd/coordinator ./internal/bench`
	if out, err := exec.Command("sh", "-c", script, "sh", old, latestRelease).CombinedOutput(); err != nil {
		line("not timed", "%v: %s", err, out)
		return
	}
	benches, coordinators := rivals{filepath.Join(old, "bench"), self()}, rivals{filepath.Join(old, "coordinator"), coordinator}
	replicate := func(label, name string) {
		runs := benches.inTurn(3, func(program string) measured { return alone(program, name) })
		compare(label, "s", runs, func(m measured) float64 { return m.seconds })
	}
	job := func(label string, rounds int, args ...string) {
		runs := coordinators.inTurn(rounds, func(program string) measured { return measure(program, args...) })
		compare(label, "core-s", runs, func(m measured) float64 { return m.processor })
		compare("", "MB", runs, func(m measured) float64 { return m.megabytes })
	}
	job("the README's example", 7, "submit", "--config", filepath.Join("examples", "analysis.yaml"), "--threads", "1", "--addr", "")
	for _, world := range []string{"linear", "confounded"} {
		replicate(world+", 1e6 rows: a replicate", worldCase(world, 1e6, once))
		job(world+", 1e6 rows: the first fit", 3, byDefault(world, 1e6, 5).submission(dir, 0, 1)...)
	}
	before := os.Getenv("GODEBUG")
	for _, set := range [][2]string{{"", before}, {" in AVX2", "cpu.avx512f=off"}, {" in plain Go", "cpu.avx2=off"}} {
		check(os.Setenv("GODEBUG", set[1]))
		replicate("a kernel replicate"+set[0], "kernel")
	}
	check(os.Setenv("GODEBUG", before))
}
