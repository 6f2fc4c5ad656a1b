package cli

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/pkg/analysis"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// respondent is a row of a study with a binary S.
type respondent struct {
	index, z, s int
	y, x1, x2   float64
}

const respondentCount = 400

func respondents() []respondent {
	random := rand.New(rand.NewPCG(1, 2))
	people := make([]respondent, respondentCount)
	for i := range people {
		p := respondent{index: i, z: i % 2, x1: random.NormFloat64(), x2: random.NormFloat64()}
		if 0.7*float64(p.z)+0.4*p.x1+random.NormFloat64() > 0 {
			p.s = 1
		}
		p.y = 10 + float64(p.z) + p.x1 + random.NormFloat64()
		people[i] = p
	}
	return people
}

// respondentsFile has the cells of s and y that a function gives.
func respondentsFile(cells func(respondent) (s, y any)) string {
	var out strings.Builder
	out.WriteString("z,s,y,x1,x2\n")
	for _, p := range respondents() {
		s, y := cells(p)
		fmt.Fprintf(&out, "%d,%v,%v,%v,%v\n", p.z, s, y, p.x1, p.x2)
	}
	return out.String()
}

func postAs(zero, one string) string {
	return respondentsFile(func(p respondent) (any, any) { return [2]string{zero, one}[p.s], p.y })
}

// truncatedAs has a cell in place of the outcome where S is 0.
func truncatedAs(cell string) string {
	return respondentsFile(func(p respondent) (any, any) { return p.s, [2]any{cell, p.y}[p.s] })
}

type binaryResult struct {
	Data struct {
		RowsUsed       int      `json:"rows_used"`
		RowsIncomplete int      `json:"rows_incomplete"`
		PostValues     []string `json:"post_values"`
	}
	Warnings []string
	Strata   []result.Estimate
}

func analyseBinary(t *testing.T, file string, args ...string) binaryResult {
	t.Helper()
	return decode[binaryResult](t, analyse(t, file, append([]string{"--learn", "off"}, args...)...))
}

func (r binaryResult) agrees(other binaryResult) bool {
	return len(r.Strata) > 0 && slices.EqualFunc(r.Strata, other.Strata, func(a, b result.Estimate) bool {
		return a.Term == b.Term && math.Abs(float64(a.Estimate-b.Estimate)) < 1e-9
	})
}

// recipeIn returns the flags --recode of a message, as a shell would pass them.
func recipeIn(text string) (args []string) {
	for _, found := range regexp.MustCompile(`--recode (?:'([^']*)'|(\S+=\d+))`).FindAllStringSubmatch(text, -1) {
		args = append(args, "--recode", found[1]+found[2])
	}
	return args
}

func wantRefusal(t *testing.T, o outcome, parts ...string) {
	t.Helper()
	if o.status != exitInvalid || slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(o.err, part) }) {
		t.Errorf("status %d, without all of %q: %s", o.status, parts, o.err)
	}
}

func TestPostInUsualWordsIsZeroAndOne(t *testing.T) {
	want := analyseBinary(t, postAs("0", "1"), "--copula", "monotone")
	for _, pair := range [][]string{
		{"FALSE", "TRUE"}, {"No", "Yes"}, {"dead", "alive"}, {"Absent", "Present"}, {"negative", "positive"},
		{"Non-responder", "Responder"}, {"not cured", "cured"}, {"no AE", "AE"}, {"unemployed", "employed"},
	} {
		got := analyseBinary(t, postAs(pair[0], pair[1]), "--copula", "monotone")
		if !got.agrees(want) || !slices.Equal(got.Data.PostValues, pair) || !slices.Equal(got.Warnings, want.Warnings) {
			t.Errorf("%q gives %q, and warns %q", pair, got.Data.PostValues, got.Warnings)
		}
	}
	if got := analyseBinary(t, postAs("0", "2.5"), "--copula", "monotone", "--post", "s > 0"); !got.agrees(want) || len(got.Data.PostValues) > 0 {
		t.Errorf("a comparison gives %+v", got)
	}
	if got := analyseBinary(t, postAs("home", "work"), "--copula", "monotone", "--post", `s == "work" & !is.na(s)`); !got.agrees(want) {
		t.Errorf("a comparison of words gives %+v", got)
	}
}

func TestPostInOtherWordsHasARecipeThatRuns(t *testing.T) {
	file := postAs("at home", "in work, paid")
	file = strings.ReplaceAll(file, "in work, paid", `"in work, paid"`)
	file = strings.Replace(file, "at home", "At home", 50)
	guessed := analyseBinary(t, file)
	if !guessed.agrees(analyseBinary(t, postAs("0", "1"))) || len(guessed.Warnings) != 1 || !strings.Contains(guessed.Warnings[0], `1 where it is "in work, paid"`) {
		t.Fatalf("it warns %q", guessed.Warnings)
	}
	if got := analyseBinary(t, file, recipeIn(guessed.Warnings[0])...); !got.agrees(analyseBinary(t, postAs("1", "0"))) || len(got.Warnings) > 0 {
		t.Errorf("the recipe does not reverse it, or warns %q", got.Warnings)
	}
	for _, flags := range [][]string{{"--survivors"}, {"--copula", "monotone"}} {
		o := analyse(t, file, flags...)
		wantRefusal(t, o, strings.Join(flags, " ")+" needs to know")
		if !analyseBinary(t, file, append(recipeIn(o.err), flags...)...).agrees(analyseBinary(t, postAs("0", "1"), flags...)) {
			t.Errorf("the recipe gives other numbers: %s", o.err)
		}
	}
	graded := respondentsFile(func(p respondent) (any, any) { return []string{"None", "mild", "very bad"}[p.s+p.index/2%2], p.y })
	o := analyse(t, graded)
	wantRefusal(t, o, "is all text")
	if got := analyseBinary(t, graded, recipeIn(o.err)...); got.Data.RowsUsed != respondentCount {
		t.Errorf("the recipe keeps %d rows", got.Data.RowsUsed)
	}
}

func TestPostThatIsNeitherNumbersNorTwoWords(t *testing.T) {
	stray := func(zero, one, cell string) string { return postAs(zero, one) + "1," + cell + ",1,1,1\n" }
	wantRefusal(t, analyse(t, stray("0", "1", "oops")), `line 402, column "s": "oops" is not a number`)
	wantRefusal(t, analyse(t, stray("1", "2", "<0.5")), "--beyond-limit s=half")
	wantRefusal(t, analyse(t, stray("no", "yes", "1")), "mostly text")
	wantRefusal(t, analyse(t, stray("no", "yes", "unknown")), "--na s=unknown")
	wantRefusal(t, analyse(t, postAs("", "Y")), "takes only the value", "--recode s:=N")
}

func TestSurvivorsNeedNoOutcomeWherePostIsZero(t *testing.T) {
	want := analyseBinary(t, truncatedAs("0"), "--survivors")
	check := func(name string, got binaryResult) {
		t.Helper()
		if !got.agrees(want) || got.Data.RowsUsed != respondentCount || got.Data.RowsIncomplete > 0 || len(got.Warnings) > 0 {
			t.Errorf("%s: %+v, and it warns %q", name, got.Data, got.Warnings)
		}
	}
	for _, cell := range []string{"", "NA", "died", "-999", "Inf", "<0.5"} {
		check(cell, analyseBinary(t, truncatedAs(cell), "--survivors"))
	}
	check("weighting", analyseBinary(t, truncatedAs(""), "--survivors", "--missing", "weight"))
	earnings := respondentsFile(func(p respondent) (any, any) { return float64(p.s) * math.Exp(p.y), "" })
	check("expressions", analyseBinary(t, earnings, "--survivors", "--post", "s > 0", "--outcome", "log(s)"))

	var visits, stack strings.Builder
	visits.WriteString("id,visit,z,s,y,x1,x2\n")
	stack.WriteString("imp,z,s,y,x1,x2\n")
	for _, p := range respondents() {
		fmt.Fprintf(&visits, "%d,1,%d,%s,%v,%v,%v\n", p.index, p.z, [2]string{"dead", "alive"}[p.s], p.x2, p.x1, p.x2)
		if p.s == 1 {
			fmt.Fprintf(&visits, "%d,2,,,%v,,\n", p.index, p.y)
		}
		for number := range 5 {
			fmt.Fprintf(&stack, "%d,%d,%d,%v,%v,%v\n", number+1, p.z, p.s, [2]any{"", p.y}[p.s], p.x1, p.x2)
		}
	}
	check("visits", analyseBinary(t, visits.String(), "--survivors", "--id", "id", "--post", "s[visit == 1]", "--outcome", "y[visit == 2]"))
	check("imputations", analyseBinary(t, stack.String(), "--survivors", "--imputation", "imp"))

	got := analyseBinary(t, postAs("0", "1"), "--survivors")
	if !got.agrees(want) || len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "ignores them") {
		t.Errorf("outcomes where S is 0 warn %q", got.Warnings)
	}
	for _, missing := range []string{"drop", "weight"} {
		got := analyseBinary(t, truncatedAs("")+"1,,1,1,1\n", "--survivors", "--missing", missing)
		if !got.agrees(want) || got.Data.RowsUsed != respondentCount {
			t.Errorf("%s: a missing S gives %+v", missing, got.Data)
		}
	}
}

func TestSurvivorsAloneCodeAndScreenTheOutcome(t *testing.T) {
	binary := func(dead, no, yes string) string {
		return respondentsFile(func(p respondent) (any, any) {
			return p.s, [2]string{dead, map[bool]string{false: no, true: yes}[p.y > 10.5]}[p.s]
		})
	}
	if !analyseBinary(t, binary("dead", "no", "yes"), "--survivors").agrees(analyseBinary(t, binary("", "0", "1"), "--survivors")) {
		t.Error("an outcome in words gives other numbers")
	}
	wantRefusal(t, analyse(t, binary("0", "1", "1"), "--survivors"), "is constant")
	few := respondentsFile(func(p respondent) (any, any) { return map[bool]int{true: 1}[p.z == 1 || p.index < 6], p.y })
	wantRefusal(t, analyse(t, few, "--survivors"), "control arm has only 3 survivors")
	wantRefusal(t, analyse(t, postAs("1", "2"), "--survivors"), "must be 1 for those who have an outcome")
	wantRefusal(t, analyse(t, truncatedAs(""), "--survivors", "--post", "1 - s"), "no row where", "reverse")
}

func TestATruncatedOutcomePointsToSurvivors(t *testing.T) {
	wantRefusal(t, analyse(t, truncatedAs("")), "give --survivors")
	wantRefusal(t, analyse(t, truncatedAs(""), "--missing", "weight"), "give --survivors")
	wantRefusal(t, analyse(t, truncatedAs(""), "--post", "1 - s"), "give --survivors", "reversed")
	nearly := respondentsFile(func(p respondent) (any, any) {
		return p.s, map[bool]any{false: "", true: p.y}[p.s == 1 || p.index < 24]
	})
	if o := analyse(t, nearly); !strings.Contains(o.err, "give --survivors") {
		t.Errorf("status %d: %s", o.status, o.err)
	}
}

func TestSurvivorsInAConfigAndInItsFolder(t *testing.T) {
	dir := t.TempDir()
	file := truncatedAs("")
	want := analyseBinary(t, file, "--survivors")
	config := "data: d.csv\ntreatment: z\npost: s\noutcome: y\ncovariates: [x1, x2]\nlearn: off\nreps: 0\nsurvivors: yes\nout: out\n"
	for name, text := range map[string]string{"d.csv": file, "a.yaml": config} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, name := range []string{"a.yaml", "out/analysis.yaml"} {
		if !decode[binaryResult](t, run(t, "", "submit", "--format", "json", "--config", filepath.Join(dir, name))).agrees(want) {
			t.Errorf("%s gives other numbers", name)
		}
	}
}

func TestSurvivorsInTheLibraryAreScreenedAlone(t *testing.T) {
	fit := func(outcome func(respondent) float64) (*analysis.Result, error) {
		var d nuisance.Data
		for _, p := range respondents() {
			d.Treated, d.S, d.Y = append(d.Treated, p.z == 1), append(d.S, float64(p.s)), append(d.Y, outcome(p))
		}
		return analysis.Run(t.Context(), d, analysis.Options{Survivors: true})
	}
	blank, err := fit(func(p respondent) float64 { return [2]float64{math.NaN(), p.y}[p.s] })
	if err != nil {
		t.Fatal(err)
	}
	full, err := fit(func(p respondent) float64 { return p.y })
	if err != nil {
		t.Fatal(err)
	}
	if blank.Estimates[0].Value != full.Estimates[0].Value || len(blank.Warnings) > 0 || !strings.Contains(fmt.Sprint(full.Warnings), "ignores them") {
		t.Errorf("it warns %v with blanks, and %v without", blank.Warnings, full.Warnings)
	}
	rare, err := fit(func(p respondent) float64 { return map[bool]float64{true: 1}[p.s == 1 && p.index%40 > 1] })
	if err != nil || !strings.Contains(fmt.Sprint(rare.Warnings), "events or non-events") {
		t.Errorf("few non-events among the survivors go unwarned: %v", err)
	}
}
