package result

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/job/jobtest"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func mustResult(t *testing.T, record *pb.Record) *Analysis {
	t.Helper()
	r, err := NewAnalysis(record)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func warns(r *Analysis, text string) bool {
	return strings.Contains(message.Join(r.Warnings, "\n").String(), text)
}

func TestNoSignIsClaimedWhereTheDataAreWeak(t *testing.T) {
	r := mustResult(t, jobtest.Run(t, jobtest.Sample(t, "shared", 400, nil), "--rho 0,0.5,0.999 --reps 199"))
	for _, e := range slices.Concat(r.Estimates, r.Effects) {
		if weak := e.Rho == 0.999; e.Weak != weak || e.PValue.Exists() == weak {
			t.Errorf("%+v", e)
		}
	}
	s := r.Sensitivity[slices.IndexFunc(r.Sensitivity, func(s Sensitivity) bool { return s.Target == "tau" && s.Term == "s1" })]
	if s.Sentence != "s1 in tau is positive for rho from 0 to 0.5, and not determined by these data at rho = 0.999." || len(s.Positive) != 2 || len(s.Weak) != 1 {
		t.Errorf("%+v", s)
	}
}

func TestAnIntervalNeverExcludesItsEstimateInSilence(t *testing.T) {
	record := jobtest.Run(t, jobtest.Sample(t, "1", 300, nil), "--reps 199")
	column := len(record.Baseline.Head)
	record.Baseline.Estimates[column] += 10
	if r := mustResult(t, record); len(r.Warnings) > 0 || r.Estimates[0].ConfHigh != r.Estimates[0].Estimate {
		t.Errorf("the hull gives %+v, %q", r.Estimates[0], r.Warnings)
	}
	for _, interval := range []string{"percentile", "bc", "bca", "basic", "normal"} {
		record.Spec.GetAnalysis().Interval = interval
		if !warns(mustResult(t, record), "do not hold their own estimates, such as eif's for (Intercept) in eta1") {
			t.Errorf("%s is silent", interval)
		}
	}
}

func TestBCaLeansWithTheSkewAndNeedsItsAccelerations(t *testing.T) {
	record := jobtest.Run(t, jobtest.Sample(t, "1", 200, func(d *nuisance.Data) {
		for i, y := range d.Y {
			d.Y[i] = math.Exp(y / 2)
		}
	}), "--density normal --reps 499 --interval bc")
	bc := mustResult(t, record).Effects[0]
	record.Spec.GetAnalysis().Interval = "bca"
	if bca := mustResult(t, record).Effects[0]; !(bca.ConfLow > bc.ConfLow && bca.ConfHigh > bc.ConfHigh) {
		t.Errorf("bca is %+v, and bc %+v", bca, bc)
	}
	record.Baseline.Accelerations = nil
	if _, err := NewAnalysis(record); !strings.Contains(fmt.Sprint(err), "lacks the accelerations") {
		t.Errorf("got %v", err)
	}
}

func TestTheEfficientSurfaceHasABandOverItsCells(t *testing.T) {
	r := mustResult(t, jobtest.Run(t, jobtest.Sample(t, "arch", 1500, nil), "--surface 4 --rho 0.5 --reps 199"))
	banded := 0
	for _, e := range r.Surface {
		if e.BandLow.Exists() != (e.Estimator == "eif" && e.Estimate.Exists()) {
			t.Fatalf("%+v", e)
		} else if !e.BandLow.Exists() {
			continue
		}
		banded++
		if e.BandHigh-e.BandLow < 1.3*(e.ConfHigh-e.ConfLow) || math.Abs(math.Log(float64(e.StdError/e.EIFStdError))) > 0.5 {
			t.Errorf("%+v", e)
		}
	}
	if banded < 3*12 {
		t.Errorf("%d cells have a band", banded)
	}
}

func TestTheResultSettlesTheDensityAndLeavesTheRecord(t *testing.T) {
	record := jobtest.Run(t, jobtest.Sample(t, "products", 1000, nil), "--reps 10")
	r := mustResult(t, record)
	if r.Spec.Value.Density != "normal" || r.Nuisance.Density != "normal" || record.Spec.GetAnalysis().Density != "auto" || len(r.Nuisance.Learned) == 0 {
		t.Errorf("%v, %+v", r.Spec.Value, r.Nuisance)
	}
	if !warns(r, "10 replicate(s) are too few") || !strings.Contains(r.Notes[0].String(), "Only eif is protected") {
		t.Errorf("%q, %q", r.Warnings, r.Notes)
	}
	record.Batches = record.Batches[1:]
	if _, err := NewAnalysis(record); !strings.Contains(fmt.Sprint(err), "damaged or incomplete") {
		t.Errorf("got %v", err)
	}
}

func TestANumberThatDoesNotExistIsNull(t *testing.T) {
	encoded, err := json.Marshal(struct {
		N []Number
		M Message[*pb.Weakness]
	}{[]Number{None, Number(math.Inf(1)), 0.5}, Message[*pb.Weakness]{&pb.Weakness{Bias: math.NaN()}}})
	if want := `{"N":[null,null,0.5],"M":{"rho":0,"target":"","eigenvalue":0,"bias":null,"std_error":0,"rho2":0}}`; err != nil || string(encoded) != want {
		t.Errorf("got %s (%v)", encoded, err)
	}
}

func TestRegionsOfCertainSign(t *testing.T) {
	// Each string has the signs at rho2 = 0 and 1, for rho = 0, 1 and 2.
	for signs, want := range map[string]string{
		"++++++": "positive for every rho and rho2 tried",
		"++++00": "positive for rho from 0 to 1 with rho2 from 0 to 1, and of uncertain sign elsewhere",
		"+++0-?": "positive at 3 of the 6 pairs of rho and rho2, and negative for rho = 2 with rho2 = 0, and of uncertain sign for rho = 1 with rho2 = 1, " +
			"and not determined by these data elsewhere",
	} {
		var grid []Estimate
		for k, sign := range signs {
			center := map[rune]Number{'+': 2, '-': -2}[sign]
			grid = append(grid, Estimate{Term: "t1", Target: "tau", Rho: Number(k / 2), Rho2: Optional{Number(k % 2), true}, BandLow: center - 1, BandHigh: center + 1, Weak: sign == '?'})
		}
		if s := summarise(grid, true); s.Verdict != want || len(s.PositiveRho2) != strings.Count(signs, "+") || len(s.WeakRho2) != len(s.Weak) {
			t.Errorf("%s gives %+v", signs, s)
		}
	}
}
