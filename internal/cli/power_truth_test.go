package cli

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/internal/output/result"
)

const pilotRows = 1000

// faintWorld is a world with some of its slope in s1 taken out of the treated outcome, as it is analysed at a trait share of 0 or 1.
type faintWorld struct {
	name  string
	share float64
	less  float64
}

func (w faintWorld) file(rows, sample int) string {
	world, _ := study.Find(w.name, 0.5)
	d := world.Generate(rows, 0.5, study.Source(uint64(rows), uint64(sample)))
	var out strings.Builder
	out.WriteString("z,s,y,x1,x2,x3,x4,g\n")
	for i, treated := range d.Treated {
		z := map[bool]float64{true: 1}[treated]
		fmt.Fprintf(&out, "%v,%v,%v", z, d.S[i], d.Y[i]-z*w.less*d.S[i])
		for _, x := range d.X {
			if x.Levels != nil {
				fmt.Fprintf(&out, ",%s", x.Levels[int(x.Values[i])])
			} else {
				fmt.Fprintf(&out, ",%v", x.Values[i])
			}
		}
		out.WriteString("\n")
	}
	return out.String()
}

// slope analyses a sample with the defaults.
func (w faintWorld) slope(t *testing.T, rows, sample int, more ...string) result.Estimate {
	t.Helper()
	got := decode[parsed](t, analyse(t, w.file(rows, sample), append(strings.Fields("--covariates x1,x2,x3,x4,g --rho 0.5 --reps 199 --threads 1"), more...)...))
	if w.share == 1 {
		return find(t, got.Trait.Estimates, "eif", "tau", "s1")
	}
	return find(t, got.Estimates, "eif", "tau", "s1")
}

// fade leaves the world a slope of about two of a pilot's standard errors, as a large sample shows it. The slope is linear in what is taken out.
func (w *faintWorld) fade(t *testing.T) {
	t.Helper()
	const rows = 40_000
	whole := w.slope(t, rows, 0, "--reps", "0")
	w.less = 1
	lessened := w.slope(t, rows, 0, "--reps", "0")
	wanted := 2 * lessened.EIFStdError * result.Number(math.Sqrt(rows/pilotRows))
	w.less = float64((whole.Estimate - wanted) / (whole.Estimate - lessened.Estimate))
}

// simulate returns the per cent of samples whose interval excludes 0, and the mean estimate.
func (w faintWorld) simulate(t *testing.T, rows int) (power, mean float64) {
	t.Helper()
	for sample := range *designSamples {
		e := w.slope(t, rows, sample)
		mean += float64(e.Estimate) / float64(*designSamples)
		if !e.Weak && (e.ConfLow > 0 || e.ConfHigh < 0) {
			power += 100 / float64(*designSamples)
		}
	}
	return power, mean
}

// TestPowerStudy prints the table of power in docs/coverage.md. The pilots are told the true slope. At a trait share of 1 no formula gives that,
// so it is the mean estimate of the larger samples.
func TestPowerStudy(t *testing.T) {
	if *designSamples == 0 {
		t.Skip("it takes some minutes; give -samples")
	}
	const pilots, mostGap = 31, 7
	sizes := []int{600, 2500}
	for _, w := range []faintWorld{{name: "linear"}, {name: "curved"}, {name: "counts"}, {name: "linear", share: 1}} {
		t.Run(fmt.Sprintf("%s-%g", w.name, w.share), func(t *testing.T) {
			t.Parallel()
			w.fade(t)
			var simulated [2]float64
			var truth float64
			for k, rows := range sizes {
				simulated[k], truth = w.simulate(t, rows)
			}
			if w.share == 0 {
				world, _ := study.Find(w.name, 0.5)
				truth = world.Truth(0.5)[2][1] - w.less
			}
			var predicted [2][]float64
			for sample := range pilots {
				dir := t.TempDir()
				w.slope(t, pilotRows, sample, "--reps", "500", "--out", dir)
				plan := decode[result.Power](t, run(t, "", "power", dir, "--value", fmt.Sprint("s1=", truth), "--n", fmt.Sprintf("%d,%d", sizes[0], sizes[1]), "--format", "json"))
				for k, row := range plan.Rows[2*int(w.share):][:2] {
					predicted[k] = append(predicted[k], 100*float64(row.Power))
				}
			}
			for k, rows := range sizes {
				slices.Sort(predicted[k])
				median := predicted[k][pilots/2]
				within := slices.DeleteFunc(slices.Clone(predicted[k]), func(p float64) bool { return math.Abs(p-simulated[k]) > mostGap })
				t.Logf("slope %.3g, %d rows: simulated %.1f; predicted %.1f, from %.1f to %.1f; %d of %d pilots within %d points",
					truth, rows, simulated[k], median, predicted[k][0], predicted[k][pilots-1], len(within), pilots, mostGap)
				if !(math.Abs(median-simulated[k]) <= mostGap) {
					t.Errorf("the median prediction is %.1f points off", median-simulated[k])
				}
			}
		})
	}
}
