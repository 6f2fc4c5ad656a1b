package analysis_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job/jobtest"
	"github.com/strataboot/strataboot/internal/job/option"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func prepare(t *testing.T, a *pb.Analysis, set *dataset.Set) *analysis.Prepared {
	t.Helper()
	settings, err := option.Parse(a)
	if err != nil {
		t.Fatal(err)
	}
	p, err := analysis.Prepare(settings, set)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func replicate(t *testing.T, p *analysis.Prepared, low, high int) []float64 {
	t.Helper()
	s, err := p.Slice(low, high)
	if err != nil {
		t.Fatal(err)
	}
	values, err := s.NewReplicator().Run(nil, 3)
	if err != nil {
		t.Fatal(err)
	}
	return values
}

func TestSlicesOfTheScenariosJoinIntoTheVector(t *testing.T) {
	for _, flags := range []string{"--surface 2", "--learn each", "--folds 3 --at s1=1,s0=0"} {
		p := prepare(t, jobtest.Analysis(t, "--rho 0,0.3,0.6 "+flags), jobtest.Sample(t, "products", 400, nil))
		head, body := p.Widths()
		if whole := replicate(t, p, 0, 3); len(whole) != head+3*body || !slices.Equal(whole, slices.Concat(replicate(t, p, 0, 1), replicate(t, p, 1, 3))) {
			t.Errorf("%s: the slices give another vector", flags)
		}
	}
}

// A job that the first release submitted may be finished by this one's workers.
func TestASpecOfTheFirstVersionKeepsItsVector(t *testing.T) {
	a, set := jobtest.Analysis(t, "--surface 3 --density kernel --trait none"), jobtest.Sample(t, "1", 200, nil)
	now := replicate(t, prepare(t, a, set), 0, 1)
	a.Learn, a.Density = "", "auto"
	if first := replicate(t, prepare(t, a, set), 0, 1); len(first) != 18+27+6+9*7 || !slices.Equal(first, now[:len(now)-9*3]) {
		t.Errorf("it has %d values, and this version %d", len(first), len(now))
	}
}

func TestTheBaselineSaysWhatWasLearned(t *testing.T) {
	b := jobtest.Run(t, jobtest.Sample(t, "curved", 3000, nil), "").Baseline
	for _, want := range []*pb.Lesson{
		{Model: "treatment", Form: "spline", Covariates: []string{"x1"}}, {Model: "outcome", Arm: "control", Form: "spline", Covariates: []string{"x1"}},
	} {
		if b.Density != "normal" || !slices.ContainsFunc(b.Lessons, func(l *pb.Lesson) bool { return proto.Equal(l, want) }) {
			t.Errorf("the density is %s, and the lessons %v lack %v", b.Density, b.Lessons, want)
		}
	}
}

func TestThePictureBendsWithTheEffect(t *testing.T) {
	p := jobtest.Run(t, jobtest.Sample(t, "arch", 5000, nil), "--density normal --rho 0.5").Baseline.Picture
	n := len(p.S0)
	low, middle, high := 1*n+n/2, n/2*n+n/2, (n-2)*n+n/2
	share := (p.S1[n/2] - p.S1[1]) / (p.S1[n-2] - p.S1[1])
	// The arch is −(s1 − ½)²/2, and all else is linear.
	bulge, want := p.Effect[middle]-(1-share)*p.Effect[low]-share*p.Effect[high], (p.S1[n/2]-p.S1[1])*(p.S1[n-2]-p.S1[n/2])/2
	if !(math.Abs(bulge-want) < 3*max(p.StdError[low], p.StdError[high])) || want < 0.8 {
		t.Errorf("it bulges by %v, want %v", bulge, want)
	}
}

func TestFaultsThatNeedTheData(t *testing.T) {
	set := jobtest.Sample(t, "linear", 100, nil)
	for flags, want := range map[string]string{
		"--model1 s1+x9":                   `--model1: "x9" is not known`,
		"--outcome-model s+y":              "--outcome-model: ",
		"--bandwidth s=1,x9=1":             `--bandwidth: "x9" is not in the kernel`,
		"--at s1=1,s0=1,x9=1":              `--at s1=1,s0=1,x9=1: "x9" is not s1, s0 or a covariate`,
		"--model s1+g --at s1=1,s0=1,g=zz": `the levels of "g" are`,
	} {
		settings, err := option.Parse(jobtest.Analysis(t, flags))
		if err == nil {
			_, err = analysis.Prepare(settings, set)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", flags, err, want)
		}
	}
}
