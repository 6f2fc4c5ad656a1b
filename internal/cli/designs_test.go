package cli

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/strataboot/strataboot/internal/job/study"
)

var (
	designSamples = flag.Int("samples", 0, "run the whole study of the designs, with so many samples of each")
	designPeople  = flag.Int("people", 2000, "the size of its samples")
)

// trial is a design, a right analysis of it and a naive one.
type trial struct {
	name, design string
	// flags are added to the design's. naive takes the place of the design's.
	flags, naive string
	// spoil, if not nil, changes a record for the naive analysis, or drops it by returning nil.
	spoil func(record []float64) []float64
}

func eventSeen(r []float64) []float64 {
	if r[2] > study.Horizon {
		r[5] = 0
	}
	r[2] = r[5]
	return r
}

var trials = []trial{
	{name: "dose", design: "dose", flags: "--change-bins 0.5,2", naive: "--covariates x2"},
	{name: "survey", design: "survey", naive: "--cluster-by psu"},
	{name: "dropout", design: "dropout"},
	{name: "lost", design: "lost"},
	{name: "two-phase", design: "two-phase"},
	{name: "patchy", design: "patchy"},
	{name: "imputed", design: "imputed", spoil: func(r []float64) []float64 { return map[bool][]float64{true: r}[r[5] == 0] }},
	{name: "risk", design: "survival", spoil: eventSeen},
	{name: "rmst", design: "survival", flags: "--summary rmst", spoil: func(r []float64) []float64 { r[2] = min(r[2], study.Horizon); return r }},
	{name: "efficacy", design: "vaccine", flags: "--curve s1", spoil: eventSeen},
	{name: "crossing", design: "crossing", spoil: eventSeen},
	{name: "side-effects", design: "side-effects", spoil: eventSeen},
	{name: "case-cohort", design: "case-cohort", spoil: eventSeen},
	{name: "completers", design: "completers", naive: "--status event --horizon 12"},
	{name: "competing", design: "competing", naive: "--status event==1 --horizon 12"},
	{name: "time-lost", design: "competing", flags: "--summary rmtl", naive: "--status event>0 --horizon 12 --summary rmtl"},
	{name: "landmark", design: "landmark", naive: "--status event --horizon 12 --missing weight"},
	{name: "markers", design: "markers", naive: "--status event --horizon 12 --missing weight"},
	{name: "blocks", design: "blocks", naive: "--propensity 0.5 --learn off --density normal"},
	{name: "additive", design: "tilted", flags: "--change-bins 0,1"},
	{name: "change", design: "dropout", flags: "--change-bins 0,1 --curve change"},
}

// tally gathers one analysis's errors and coverage, by label.
type tally struct {
	errors          map[string][]float64
	covered         map[string]float64
	warned, samples float64
}

func newTally() *tally { return &tally{errors: map[string][]float64{}, covered: map[string]float64{}} }

func (t *tally) add(got parsed, truths map[string]float64, curve func(float64) [2]float64) {
	t.samples++
	if len(got.Diagnostics.Failed) > 0 {
		t.warned++
	}
	for label, e := range labelled(got) {
		if truth, ok := truths[label]; ok {
			t.errors[label] = append(t.errors[label], float64(e.Estimate)-truth)
			if float64(e.ConfLow) <= truth && truth <= float64(e.ConfHigh) {
				t.covered[label]++
			}
		}
	}
	missed := map[string]bool{}
	for _, e := range got.Curves {
		m := curve(float64(*e.At))
		truth, ok := map[string]float64{"tau": m[1] - m[0], "efficacy": 1 - m[1]/m[0]}[e.Target]
		label := "band of " + e.Target
		if ok && e.Estimator == "eif" && e.Estimate.Exists() {
			missed[label] = missed[label] || !(float64(e.BandLow) <= truth && truth <= float64(e.BandHigh))
		}
	}
	for label, miss := range missed {
		if !miss {
			t.covered[label]++
		}
	}
}

// submitter returns a function that analyses some records as a trial's own or naive analysis does.
func (c trial) submitter(t *testing.T, d *study.Design, reps int) func(records [][]float64, naive bool) parsed {
	return func(records [][]float64, naive bool) parsed {
		flags := d.Flags + " " + c.flags
		if naive {
			flags = c.naive + " --reps 0"
		}
		if naive && c.spoil != nil {
			records = slices.Clone(records)
			for i, r := range records {
				records[i] = c.spoil(slices.Clone(r))
			}
			records = slices.DeleteFunc(records, func(r []float64) bool { return r == nil })
		}
		var file strings.Builder
		if err := writeRecords(&file, d.Columns(), records); err != nil {
			t.Fatal(err)
		}
		return decode[parsed](t, analyse(t, file.String(), strings.Fields(fmt.Sprintf("--rho 0.5 --threads 1 --reps %d %s", reps, flags))...))
	}
}

// run analyses some samples, each rightly and naively.
func (c trial) run(t *testing.T, samples, people, reps, draws int) (own, naive *tally, last parsed) {
	d, err := study.FindDesign(c.design)
	if err != nil {
		t.Fatal(err)
	}
	p, random := population{means: func(p *study.Person) [2]float64 { return p.Mean }}, study.Source(0, 0)
	if strings.Contains(c.flags, "--summary") {
		p.means = func(p *study.Person) [2]float64 { return p.Time }
	}
	for range draws {
		p.people = append(p.people, d.Draw(0.5, random))
	}
	var truths map[string]float64
	var curve func(float64) [2]float64
	own, naive = newTally(), newTally()
	for sample, submit := 0, c.submitter(t, d, reps); sample < samples; sample++ {
		records := d.Sample(people, 0.5, study.Source(1, uint64(sample)))
		last = submit(records, false)
		if truths == nil {
			truths = p.truths(last)
			if len(last.Curves) > 0 {
				from, to := float64(*last.Curves[0].At), float64(*last.Curves[len(last.Curves)-1].At)
				curve = p.curve(last.Curves[0].Along, from-(to-from)/5, to+(to-from)/5)
			}
			p.people = nil
		}
		own.add(last, truths, curve)
		naive.add(submit(records, true), truths, nil)
	}
	return own, naive, last
}

// On one large sample of each design, the right analysis is near the truth and the naive one is not.
func TestDesigns(t *testing.T) {
	for _, c := range trials {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			own, naive, got := c.run(t, 1, 18_000, 30, 200_000)
			farthest := 0.0
			for label, e := range labelled(got) {
				if own.errors[label] == nil {
					continue
				}
				if distance := own.errors[label][0] / float64(e.StdError); !(math.Abs(distance) < 3.5) {
					t.Errorf("%s is %.1f standard errors from the truth", label, distance)
				}
				for _, off := range naive.errors[label] {
					farthest = max(farthest, math.Abs(off/float64(e.StdError)))
				}
			}
			if len(own.errors) < 3 || farthest < 3.5 {
				t.Errorf("%d estimates were checked, and the naive analysis is only %.1f standard errors off", len(own.errors), farthest)
			}
		})
	}
}

// TestDesignStudy prints the table of the designs in docs/coverage.md.
func TestDesignStudy(t *testing.T) {
	if *designSamples == 0 {
		t.Skip("it takes some minutes; give -samples")
	}
	for _, c := range trials {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			own, naive, _ := c.run(t, *designSamples, *designPeople, 199, 2_000_000)
			text := fmt.Sprintf("%s: warned in %.1f%%\n", c.name, 100*own.warned/own.samples)
			for _, label := range slices.Sorted(maps.Keys(own.covered)) {
				coverage := 100 * own.covered[label] / own.samples
				text += fmt.Sprintf("  %-26s covers %5.1f%%", label, coverage)
				if own.errors[label] != nil {
					bias, sd := stat.MeanStdDev(own.errors[label], nil)
					text += fmt.Sprintf("  sd %.4f  bias %5.2f sd  naive bias %5.2f sd", sd, bias/sd, stat.Mean(naive.errors[label], nil)/sd)
				}
				text += "\n"
				if math.Abs(coverage-95) > 3.5*100*math.Sqrt(0.05*0.95/own.samples) {
					t.Errorf("%s covers %.1f%% of the time, which chance does not explain", label, coverage)
				}
			}
			fmt.Print(text)
		})
	}
}
