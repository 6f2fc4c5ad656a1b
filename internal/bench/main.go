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
	"regexp"
	"runtime"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/simd"
)

var coordinator = filepath.Join("bin", "coordinator")

// sections are in the order of the page. Each may leave files in a folder.
var sections = []struct {
	name   string
	report func(dir string)
}{
	{"release", reportRelease}, {"kernel", reportKernel}, {"effects", reportEffects}, {"loops", reportLoops}, {"large", reportLarge},
	{"learning", reportLearning}, {"second", reportSecond}, {"trait", reportTrait}, {"ties", reportTies}, {"censoring", reportCensoring},
	{"jobs", reportJobs}, {"growth", reportGrowth}, {"peer", reportPeer},
}

func main() {
	name := flag.String("alone", "", "time one workload in this process, and print the seconds")
	only := flag.String("only", "", "run only the sections whose names match this pattern")
	skipPeer := flag.Bool("skip-peer", false, "do not time continuousPCE, which takes minutes and 8 GB")
	flag.Parse()
	if *name != "" {
		fmt.Println(timeReplicates(*name)[0])
		return
	}
	wanted, err := regexp.Compile(*only)
	check(err)
	dir, err := os.MkdirTemp("", "strataboot-bench")
	check(err)
	fmt.Printf("%s, %s, %d cores. Times are medians for one whole replicate on one core, unless stated.\n", runtime.Version(), simd.Name(), runtime.NumCPU())
	for _, s := range sections {
		if wanted.MatchString(s.name) && (s.name != "peer" || !*skipPeer) {
			s.report(dir)
		}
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

func reportKernel(string) {
	fmt.Println("\nKernel density, 2,000 rows, two covariates, cross-validation in each replicate")
	names := []string{"kernel", "quadratic", "spline", "conditional", "one-rho", "nineteen-rho", "smooth-weight", "step-weight", "log-link", "logit-link"}
	times := timeReplicates(names...)
	for i, name := range names {
		base := min(i/4, 1) * 4 // the default model, with ten values of ρ or with one
		line(name, "%6.2f ms  %.2f × %s", 1e3*times[i], times[i]/times[base], names[base])
	}
	for _, name := range costlyCases {
		times := timeReplicates(name, name+"-ten")
		line(name+"-ten", "%6.2f ms  %.2f × one rho", 1e3*times[1], times[1]/times[0])
	}
}

func reportEffects(string) {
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

func reportLarge(dir string) {
	fmt.Println("\nLarger data: location-scale with five covariates, and the kernel with two")
	var last measured
	for _, name := range []string{"rows-1e5", "rows-1e6", "rows-1e7", "kernel-25000", "kernel-50000"} {
		m, growth := alone(self(), name), ""
		if name != "rows-1e5" && name != "kernel-25000" {
			growth = fmt.Sprintf("  %.1f × the time and %.1f × the memory of the last", m.seconds/last.seconds, m.megabytes/last.megabytes)
		}
		line(name, "%6.3f s  %5.0f MB%s", m.seconds, m.megabytes, growth)
		last = m
		if name != "rows-1e6" {
			continue
		}
		times := timeReplicates(name, "binary-1e6")
		line("with a binary outcome", "%6.3f s  %.2f × that", times[1], times[1]/times[0])
		if glm, err := timeR(dir, "glm", name); err != nil {
			line("R's glm(z ~ X, binomial)", "not timed: %v", err)
		} else {
			line("R's glm(z ~ X, binomial)", "%6.3f s  (best of three); a replicate takes %.2f of it", glm, m.seconds/glm)
		}
	}
}

func reportLearning(string) {
	fmt.Println("\nLearning: the times are in replicates of location-scale with no learning")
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
				_, err := prepare(w.spec(), set)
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

func submit(dir, name string, reps, threads int) measured {
	m := measure(coordinator, find(name).submission(dir, reps, threads)...)
	line(fmt.Sprintf("%s, %d reps, %d thread(s)", name, reps, threads), "%6.2f s  %5.0f MB", m.seconds, m.megabytes)
	return m
}

func reportJobs(dir string) {
	fmt.Println("\nWhole jobs with ten values of rho, from the CSV to the table")
	one, two := submit(dir, "kernel", 2000, 1), submit(dir, "kernel", 2000, 2)
	line("two threads against one", "%.2f ×; a scalar loop gains %.2f ×, and a vector loop %.2f ×", one.seconds/two.seconds, speedup(scalarLoop), speedup(vectorLoop))
	submit(dir, "auto-plain", 2000, 2)
	submit(dir, "rows-1e6", 100, 2)
}

func reportGrowth(dir string) {
	fmt.Println("\nWhole jobs with the defaults, as the rows or the covariates grow tenfold")
	for _, series := range growthCases {
		var last measured
		for k, w := range series {
			m := submit(dir, w.name, 100, 2)
			if k > 0 {
				line("", "%.1f × the time and %.1f × the memory of the last", m.seconds/last.seconds, m.megabytes/last.megabytes)
			}
			last = m
		}
	}
}

func reportPeer(dir string) {
	fmt.Println("\nThe authors' package, on the rows of the first workload")
	if seconds, err := timeR(dir, "continuousPCE", "kernel"); err != nil {
		line("point_estimator, one rho", "not timed: %v", err)
	} else {
		line("point_estimator, one rho", "%6.1f s  %.0f × a replicate with ten", seconds, seconds/timeReplicates("kernel")[0])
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
