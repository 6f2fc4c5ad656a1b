// Command bench measures what docs/performance.md reports, in one run. It needs
// bin/coordinator, and times R and the package continuousPCE where they are installed.
package main

import (
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/simd"
)

func main() {
	alone := flag.String("alone", "", "time one workload in this process, and print the seconds")
	skipPeer := flag.Bool("skip-peer", false, "do not time continuousPCE, which takes minutes and 8 GB")
	flag.Parse()
	if *alone != "" {
		fmt.Println(timeReplicates(*alone)[0])
		return
	}
	dir, err := os.MkdirTemp("", "strataboot-bench")
	check(err)
	fmt.Printf("%s, %s, %d cores. Times are medians for one whole replicate on one core, unless stated.\n", runtime.Version(), simd.Name(), runtime.NumCPU())
	kernel := reportKernel()
	reportEffects()
	reportLoops()
	reportScaling(dir)
	reportLearning()
	reportJobs(dir)
	if !*skipPeer {
		reportPeer(dir, kernel)
	}
	check(os.RemoveAll(dir))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func line(label, format string, args ...any) {
	fmt.Printf("  %-34s %s\n", label, fmt.Sprintf(format, args...))
}

func reportKernel() (seconds float64) {
	fmt.Println("\nKernel density, 2,000 rows, two covariates, cross-validation in each replicate")
	names := []string{"kernel", "quadratic", "spline", "conditional", "one-rho", "nineteen-rho", "smooth-weight", "step-weight", "log-link", "logit-link"}
	times := timeReplicates(names...)
	for i, name := range names {
		base := min(i/4, 1) * 4 // the default model, with ten values of ρ or with one
		line(name, "%6.2f ms  %.2f × %s", 1e3*times[i], times[i]/times[base], names[base])
	}
	return times[0]
}

func reportEffects() {
	fmt.Println("\nThree bins, and a curve along s1 or the change: the same rows, with ten values of rho")
	for _, density := range effectDensities {
		var names []string
		for _, w := range effectCases {
			names = append(names, density+"-"+w.name)
		}
		times := timeReplicates(names...)
		for i, name := range names {
			line(name, "%6.2f ms  %.2f × %s", 1e3*times[i], times[i]/times[0], names[0])
		}
	}
}

func reportScaling(dir string) {
	fmt.Println("\nLarger data: location-scale with five covariates, and the kernel with two")
	self, err := os.Executable()
	check(err)
	var last measured
	for _, name := range []string{"rows-1e5", "rows-1e6", "rows-1e7", "kernel-25000", "kernel-50000"} {
		m := measure(self, "-alone", name)
		m.seconds, err = strconv.ParseFloat(strings.TrimSpace(m.output), 64)
		check(err)
		growth := ""
		if name != "rows-1e5" && name != "kernel-25000" {
			growth = fmt.Sprintf("  %.1f × the time and %.1f × the memory of the last", m.seconds/last.seconds, m.megabytes/last.megabytes)
		}
		line(name, "%6.3f s  %5.0f MB%s", m.seconds, m.megabytes, growth)
		if last = m; name != "rows-1e6" {
			continue
		}
		if glm, err := timeR(dir, "glm", name); err != nil {
			line("R's glm(z ~ X, binomial)", "not timed: %v", err)
		} else {
			line("R's glm(z ~ X, binomial)", "%6.3f s  (best of three); a replicate takes %.2f of it", glm, m.seconds/glm)
		}
	}
}

func reportLearning() {
	fmt.Println("\nLearning, with five covariates: the times are in replicates of location-scale with no learning")
	for _, rows := range learnedRows {
		for _, world := range learnedWorlds {
			names := []string{worldCase(world, rows, plain), worldCase(world, rows, once)}
			if rows < 1e6 {
				names = append(names, worldCase(world, rows, each))
			}
			w, times := find(names[1]), timeReplicates(names...)
			set := w.data()
			first := seconds(func() {
				defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
				_, err := w.prepare(set)
				check(err)
			})
			text := fmt.Sprintf("%7.2f ms  learning %4.0f ×; a replicate %.2f ×", 1e3*times[0], first/times[0], times[1]/times[0])
			if len(times) > 2 {
				text += fmt.Sprintf(", or %.0f × under each", times[2]/times[0])
			}
			line(fmt.Sprintf("%s, %d rows", world, rows), "%s", text)
		}
	}
}

func reportJobs(dir string) {
	fmt.Println("\nWhole jobs with ten values of rho, from the CSV to the table")
	submit := func(name string, reps, threads int) measured {
		w, path := find(name), filepath.Join(dir, name+".csv")
		if _, err := os.Stat(path); err != nil {
			check(w.writeCSV(path))
		}
		m := measure(filepath.Join("bin", "coordinator"), "submit", "--data", path, "--treatment", "z", "--post", "s", "--outcome", "y",
			"--covariates", strings.Join(w.spec().Covariates, ","), "--density", w.density, "--rho", "0:0.9:0.1",
			"--reps", fmt.Sprint(reps), "--threads", fmt.Sprint(threads), "--addr", "")
		line(fmt.Sprintf("%s, %d reps, %d thread(s)", name, reps, threads), "%6.2f s  %5.0f MB", m.seconds, m.megabytes)
		return m
	}
	one, two := submit("kernel", 2000, 1), submit("kernel", 2000, 2)
	line("two threads against one", "%.2f ×; a scalar loop gains %.2f ×, and a vector loop %.2f ×", one.seconds/two.seconds, speedup(scalarLoop), speedup(vectorLoop))
	submit("rows-1e6", 10, 2)
	submit("rows-1e6", 100, 2)
}

func reportPeer(dir string, replicate float64) {
	fmt.Println("\nThe authors' package, on the rows of the first workload")
	if seconds, err := timeR(dir, "continuousPCE", "kernel"); err != nil {
		line("point_estimator, one rho", "not timed: %v", err)
	} else {
		line("point_estimator, one rho", "%6.1f s  %.0f × a replicate with ten", seconds, seconds/replicate)
	}
}

var errAbsent = errors.New("it is not installed")

func timeR(dir, what, name string) (seconds float64, err error) {
	if _, err := exec.LookPath("Rscript"); err != nil {
		return 0, errAbsent
	}
	w := find(name)
	var data []byte
	for _, column := range w.columns() {
		for _, v := range column {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
		}
	}
	path := filepath.Join(dir, "columns")
	check(os.WriteFile(path, data, 0o600))
	cmd := exec.Command("Rscript", filepath.Join("internal", "bench", "peer.R"), what, path, fmt.Sprint(w.rows))
	cmd.Env = append(os.Environ(), "OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1")
	out, err := cmd.Output()
	if words := strings.Fields(string(out)); err == nil && len(words) > 0 && words[len(words)-1] != "absent" {
		return strconv.ParseFloat(words[len(words)-1], 64)
	} else if err == nil {
		err = errAbsent
	}
	return 0, err
}
