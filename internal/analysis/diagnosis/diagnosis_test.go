package diagnosis_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/analysis/diagnosis"
	"github.com/strataboot/strataboot/internal/job/jobtest"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

func poorOverlap(d *nuisance.Data) {
	for i, x := range d.X[0].Values {
		d.Treated[i] = 3*x+math.Tan(float64(i))/4 > 0
	}
}

// rough adds a twisted wave in three covariates to S and Y, which a few thousand rows cannot trace.
func rough(d *nuisance.Data) {
	for i := range d.S {
		h := math.Cos(2*d.X[0].Values[i]*d.X[1].Values[i] + d.X[2].Values[i])
		if d.Treated[i] {
			d.S[i], d.Y[i] = d.S[i]+h, d.Y[i]+4*h
		} else {
			d.S[i], d.Y[i] = d.S[i]+h, d.Y[i]+2*h
		}
	}
}

func TestEachHarmIsWarnedOfWithItsCause(t *testing.T) {
	for _, c := range []struct {
		regime string
		n      int
		edit   func(*nuisance.Data)
		flags  string
		check  string
		says   string
	}{
		{"1", 1500, poorOverlap, "--density normal", diagnosis.Overlap, "Overlap is poor"},
		{"skewed", 3000, nil, "--density normal --rho 0.5", diagnosis.Calibration, "the density misses"},
		{"nonadditive", 1500, nil, "--density location-scale", diagnosis.Calibration, `"x1"`},
		{"by-factor", 3000, nil, "--density location-scale", diagnosis.Calibration, `"g"`},
		{"zeros", 5000, nil, "--density normal --rho 0.8", diagnosis.PointMass, "point mass"},
		{"curved", 3000, nil, "--density normal", diagnosis.TreatmentModel, `the treatment model misses structure in "x1"`},
		{"confounded", 3000, nil, "--treatment-model x1+x2 --outcome-model s+x1+x2", diagnosis.OutcomeModel, "the outcome model misses"},
		{"1", 1500, nil, "--model s1+I(s1+s0/300)", diagnosis.Condition, "badly conditioned"},
		{"2", 20_000, nil, "--density location-scale", diagnosis.Disagreement, "tp+pd is up to"},
		{"linear", 3000, nil, "--treatment-model x3", diagnosis.Balance, `still differ in "x1"`},
		{"linear", 3000, nil, "--propensity 0.5", diagnosis.Propensity, `the arms differ in "x1"`},
		{"shared", 1000, nil, "--propensity 0.4", diagnosis.Propensity, "of the rows used are treated"},
		{"shared", 400, nil, "--rho 0.5,0.999", diagnosis.Weak, "At rho = 0.999 the data cannot"},
		{"arch", 2000, nil, "--rho 0.5", diagnosis.WorkingModel, "surface bends"},
		{"linear", 2000, rough, "--rho 0.5", diagnosis.Learning, "the whole bias may be larger"},
	} {
		t.Run(c.regime+" "+c.check, func(t *testing.T) {
			b := jobtest.Run(t, jobtest.Sample(t, c.regime, c.n, c.edit), c.flags).Baseline
			if !slices.Contains(b.Diagnostics.Failed, c.check) || !strings.Contains(strings.Join(b.Warnings, "\n"), c.says) {
				t.Errorf("%q failed %q: %q", c.flags, b.Diagnostics.Failed, b.Warnings)
			}
		})
	}
}

func TestWhatDoesNoHarmIsQuiet(t *testing.T) {
	for _, c := range []struct {
		regime string
		n      int
		flags  string
	}{
		{"1", 1500, ""},
		{"1", 1500, "--density kernel"},
		{"1", 1500, "--density location-scale"},
		{"shared", 3000, "--propensity 0.5 --rho 0,0.9"},
		{"nonadditive", 1500, "--density location-scale --density-model x1*x2"},
		{"2", 20_000, "--density location-scale --treatment-model x1+x2+x1^2+x2^2 --trim 0.05"},
		{"shared", 3000, "--model s1+s0-1"},
		{"income", 3000, "--rho 0.5"},
		{"counts", 3000, "--rho 0.5"},
		{"arch", 2000, "--rho 0.5 --model s1+s0+s1^2"},
	} {
		if b := jobtest.Run(t, jobtest.Sample(t, c.regime, c.n, nil), c.flags).Baseline; len(b.Diagnostics.Failed) > 0 {
			t.Errorf("%s, %q: %q", c.regime, c.flags, b.Warnings)
		}
	}
}

func TestAPointMassIsDescribed(t *testing.T) {
	b := jobtest.Run(t, jobtest.Sample(t, "zeros", 1500, nil), "--density location-scale").Baseline
	if a := b.Diagnostics.Treated; a.ModalValue != 0 || math.Abs(a.ModalShare-0.25) > 0.04 || len(b.Notes) != 2 || !strings.Contains(b.Notes[0], "tied at 0") {
		t.Errorf("%v, %q", a, b.Notes)
	}
	if m := b.Diagnostics.Treated.PointMasses; len(m) != 1 || m[0].Fitted != 0 || m[0].Observed < 0.2 {
		t.Errorf("under a smooth density the masses are %v", m)
	}
}

func TestAFittedMassIsComparedWithTheObservedOne(t *testing.T) {
	// The mass is common at both ends of a covariate, and so no line in it finds them.
	set, random := jobtest.Sample(t, "linear", 3000, nil), rand.New(rand.NewPCG(1, 1))
	for i, x := range set.X[0].Values {
		if math.Abs(x+0.4*random.NormFloat64()) > 1.2 {
			set.S[i] = -9
		}
	}
	for flags, missed := range map[string]bool{"": false, "--learn off": true} {
		b := jobtest.Run(t, set, flags).Baseline
		m := b.Diagnostics.Control.PointMasses[0]
		if slices.Contains(b.Diagnostics.Failed, "point_mass") != missed || (m.Gap > 0.1) != missed {
			t.Errorf("with %q the mass is %v, and the warnings %q", flags, m, b.Warnings)
		}
	}
}

func TestWeightingBalancesTheCovariates(t *testing.T) {
	balance := jobtest.Run(t, jobtest.Sample(t, "linear", 5000, nil), "").Baseline.Diagnostics.Balance
	if len(balance) != 5 || balance[4].Level != "b" || math.Abs(balance[0].Before-0.38) > 0.08 || math.Abs(balance[0].After) > 0.02 {
		t.Errorf("%v", balance)
	}
}
