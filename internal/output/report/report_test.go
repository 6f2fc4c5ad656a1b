package report

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/job/jobtest"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/result"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func analysed(t *testing.T, regime string, n int, flags string) *result.Analysis {
	t.Helper()
	r, err := result.NewAnalysis(jobtest.Run(t, jobtest.Sample(t, regime, n, nil), flags))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func expectText(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("%q is not in:\n%.3000s", part, got)
		}
	}
}

func terminal(t *testing.T, r *result.Analysis) string {
	t.Helper()
	var out strings.Builder
	if err := Terminal(&out, r, false, message.Dialect{}); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestTheTerminalSaysWhatWasLearned(t *testing.T) {
	expectText(t, terminal(t, analysed(t, "by-factor", 2000, "")), "Learned     mean of s: a function of ", "normal density", "Only eif is protected")
	expectText(t, terminal(t, analysed(t, "1", 300, "--learn each")), "Learned     nothing", "and again in each replicate")
	if text := terminal(t, analysed(t, "by-factor", 300, "--density normal")); strings.Contains(text, "Learned") {
		t.Error(text)
	}
}

func TestAWeakRhoShowsNoInterval(t *testing.T) {
	for _, flags := range []string{"--rho 0.5,0.999 --reps 30", "--rho 0.999"} {
		r, dir := analysed(t, "shared", 400, flags), t.TempDir()
		for line := range strings.Lines(terminal(t, r)) {
			if strings.Contains(line, "0.999     0.97") && !strings.Contains(line, "not determined") {
				t.Error(line)
			}
		}
		if err := AnalysisFolder(dir, r, message.Dialect{}); err != nil {
			t.Fatal(err)
		}
		expectText(t, read(t, dir, "report.html"), "<td>not determined</td>", "the data cannot separate")
		expectText(t, read(t, dir, "estimates.csv"), "eif_std_error,weak\n", ",true\n")
	}
}

func read(t *testing.T, dir, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestAFolderHoldsTheRecordAndTheSettledFlags(t *testing.T) {
	r, dir := analysed(t, "linear", 500, "--rho 0,0.5 --reps 20"), t.TempDir()
	if err := errors.Join(CheckFolder(dir, nil), AnalysisFolder(dir, r, message.Dialect{}), CheckFolder(dir, nil)); err != nil {
		t.Fatal(err)
	}
	if record, err := ReadFolder(dir); err != nil || !proto.Equal(record, r.Record) {
		t.Errorf("the record changed (%v)", err)
	}
	expectText(t, read(t, dir, "analysis.yaml"), "density: normal\n", `learn: "on"`, "interval: hull\n", "rho: [0, 0.5]\n")
	expectText(t, read(t, dir, "report.html"), "Lower limit of the band", "after weighting", "g = b")
	if err := os.Remove(filepath.Join(dir, recordFile)); err != nil {
		t.Fatal(err)
	}
	expectText(t, fmt.Sprint(CheckFolder(dir, nil)), "would be lost")
}

func TestNumbersAreRoundedByTheirErrors(t *testing.T) {
	for want, got := range map[string]string{
		"1.2346": rounded(1.23456, 0.05), "1235": rounded(1234.56, 250), "1.235": rounded(1.23456, result.None), "-": rounded(result.None, 1),
		"1,234,567": Count(1234567), "'=1+1": cell("=1+1"), "a\ufffd[2J": Plain("a\x1b[2J"), `a\_b\%`: latexText("a_b%"),
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestASimulationShowsEveryTerm(t *testing.T) {
	r, err := result.NewSimulation(jobtest.Simulate(t, &pb.Simulation{Regime: []string{"1"}, N: []uint32{100}, Rho: []float64{0}, Samples: 3, Target: "tau", Term: "s1"}, "--reps 19"))
	var out strings.Builder
	if err := errors.Join(err, SimulationTable(&out, r)); err != nil {
		t.Fatal(err)
	}
	expectText(t, out.String(), "hull cover", "if rho = 0", "(Intercept)   0.000", "s0           -1.600")
}
