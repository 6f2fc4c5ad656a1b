package cli

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/internal/output/result"
)

type outcome struct {
	status   int
	out, err string
}

func run(t *testing.T, stdin string, args ...string) outcome {
	t.Helper()
	var out, err strings.Builder
	return outcome{Coordinator(t.Context(), args, Streams{strings.NewReader(stdin), &out, &err}), out.String(), err.String()}
}

// parsed is the JSON result as a script would read it.
type parsed struct {
	Spec struct {
		Density, Interval string
		Reps              *int
	}
	Data struct {
		RowsUsed  int `json:"rows_used"`
		RowsOther int `json:"rows_other_treatment"`
		Factors   []struct{ Name string }
	}
	Nuisance    result.Nuisance
	Replicates  result.Replicates
	Diagnostics struct{ Failed []string }
	Warnings    []string

	Estimates, Effects, Surface, Bins, Curves, Strata []result.Estimate
	Sensitivity                                       []result.Sensitivity
	Covariance                                        []result.Covariance
	JointTests                                        []result.JointTest    `json:"joint_tests"`
	PositiveShare                                     []result.Estimate     `json:"positive_share"`
	TippingPoints                                     []result.TippingPoint `json:"tipping_points"`
	Trait                                             struct {
		Estimates, Effects, Bins, Curves, Strata []result.Estimate
		Tests                                    []result.TraitTest
		TippingPoints                            []result.TraitTipping `json:"tipping_points"`
		Headline                                 []string
	}
}

func decode[T any](t *testing.T, o outcome) (value T) {
	t.Helper()
	if o.status != exitDone {
		t.Fatalf("exit status %d: %s", o.status, o.err)
	}
	if err := json.Unmarshal([]byte(o.out), &value); err != nil {
		t.Fatal(err)
	}
	return value
}

var columns = []string{"submit", "--data", "-", "--treatment", "z", "--post", "s", "--outcome", "y", "--covariates", "x1,x2"}

// analyse runs submit on a file's text. Later flags win.
func analyse(t *testing.T, file string, args ...string) outcome {
	t.Helper()
	base := slices.Clone(columns)
	for _, flag := range []string{"--data", "--covariates"} {
		if slices.Contains(args, flag) {
			k := slices.Index(base, flag)
			base = slices.Delete(base, k, k+2)
		}
	}
	return run(t, file, slices.Concat(base, []string{"--format", "json", "--reps", "0"}, args)...)
}

func find(t *testing.T, rows []result.Estimate, estimator, target, term string) result.Estimate {
	t.Helper()
	i := slices.IndexFunc(rows, func(e result.Estimate) bool { return e.Estimator == estimator && e.Target == target && e.Term == term })
	if i < 0 {
		t.Fatalf("there is no %s of %s in %s", estimator, term, target)
	}
	return rows[i]
}

func (p parsed) warns(text string) bool {
	return slices.ContainsFunc(p.Warnings, func(w string) bool { return strings.Contains(w, text) })
}

// row is a line of a test's file. Its z, y and g replace the numbers if not empty.
type row struct {
	index        int
	treated      bool
	s, y, x1, x2 float64
	zText, yText string
	g            string
}

// file draws rows of a regime, and lets edit change each.
func file(regime string, n int, edit func(*row)) string {
	r, _ := study.Find(regime, 0.5)
	d := r.Generate(n, 0.5, study.Source(1, 0))
	var out strings.Builder
	out.WriteString("z,s,y,x1,x2,g\n")
	for i := range n {
		v := row{index: i, treated: d.Treated[i], s: d.S[i], y: d.Y[i], x1: d.X[0].Values[i], x2: d.X[1].Values[i], g: "ab"[i%2 : i%2+1]}
		if edit != nil {
			edit(&v)
		}
		fmt.Fprintf(&out, "%s,%v,%s,%v,%v,%s\n", cmp.Or(v.zText, map[bool]string{true: "1", false: "0"}[v.treated]), v.s, cmp.Or(v.yText, fmt.Sprint(v.y)), v.x1, v.x2, v.g)
	}
	return out.String()
}

// realStudy returns the path of a real study's file, which the project does not ship.
func realStudy(t *testing.T, name string) string {
	t.Helper()
	path := filepath.Join(cmp.Or(os.Getenv("STRATABOOT_STUDIES"), "../../../shared/data"), name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("%s is absent; see docs/development.md", name)
	}
	return path
}
