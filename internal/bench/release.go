package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

const firstRelease = "ec56751b04126e683eebeb3488169198b6a3f6b0"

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

// reportRelease times the first release and this one in turn, three times.
func reportRelease(dir string) {
	fmt.Println("\nAgainst the first release, built from the history")
	old := filepath.Join(dir, "release")
	const script = `mkdir "$1" && git archive "$2" | tar -x -C "$1" && go build -C "$1" -buildvcs=false -o . ./cmd/coordinator ./internal/bench`
	if out, err := exec.Command("sh", "-c", script, "sh", old, firstRelease).CombinedOutput(); err != nil {
		line("not timed", "%v: %s", err, out)
		return
	}
	compare := func(label string, programs [2]string, run func(program string) measured) {
		var then, now []float64
		for range 3 {
			then, now = append(then, run(programs[0]).seconds), append(now, run(programs[1]).seconds)
		}
		line(label, "%.4g s, then %.4g s: %.2f of the time", median(now), median(then), median(now)/median(then))
	}
	replicate := func(label, name string) {
		compare(label, [2]string{filepath.Join(old, "bench"), self()}, func(program string) measured { return alone(program, name) })
	}
	replicate("kernel replicate", "kernel")
	replicate("million-row replicate", "rows-1e6")
	args := find("rows-1e6").submission(dir, 0, 2)
	compare("million-row first fit, two threads", [2]string{filepath.Join(old, "coordinator"), coordinator}, func(program string) measured { return measure(program, args...) })
	before := os.Getenv("GODEBUG")
	for _, set := range [][2]string{{"AVX2", "cpu.avx512f=off"}, {"plain Go", "cpu.avx2=off"}} {
		check(os.Setenv("GODEBUG", set[1]))
		replicate("kernel replicate in "+set[0], "kernel")
	}
	check(os.Setenv("GODEBUG", before))
}
