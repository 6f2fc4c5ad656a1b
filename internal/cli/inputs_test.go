package cli

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/input/selection"
)

// submitInput runs a file of testdata/inputs. Flags are separated by bars, and later ones win.
func submitInput(t *testing.T, name, flags string) outcome {
	args := strings.Fields("submit --reps 0 --format json --treatment z --post s --outcome y --data testdata/inputs/" + name)
	if !strings.Contains(flags, "--covariates") {
		args = append(args, "--covariates", "x")
	}
	return run(t, "", append(args, strings.FieldsFunc(flags, func(r rune) bool { return r == '|' })...)...)
}

func TestTroubledFilesAreRefusedWithTheirCause(t *testing.T) {
	for _, c := range []struct{ name, flags, says string }{
		{"survey-weights.csv", "--weights|wt", "--sampling-weights"},
		{"survey-weights.csv", "--weight|wt", "--sampling-weights"},
		{"below-limit-covariate.csv", "--covariates|x,crp", "detection limit|--beyond-limit crp=half"},
		{"below-limit.csv", "", "detection limit|--beyond-limit s=half"},
		{"flag-y-or-blank.csv", "--event|Y", "44 blanks|--recode y:=N"},
		{"mostly-empty-covariate.csv", "--covariates|x,note", "only 3 complete rows|Of the 80 rows read: 72 dropped|note: 72"},
		{"formula-without-value.xlsx", "", "no saved value"},
		{"dose-none.csv", "", `43 row(s) have "None"|--control None`},
		{"one-row-per-visit.csv", "", "a row for each visit|--id record_id"},
		{"hadoop-lz4.parquet", "", "snappy"},
		{"likert-words.csv", "", "is all text|--recode"},
		{"ordinal-outcome.csv", "", "--event"},
	} {
		o := submitInput(t, c.name, c.flags)
		if o.status != exitInvalid || strings.Contains(o.err, "--na") || slices.ContainsFunc(strings.Split(c.says, "|"), func(part string) bool { return !strings.Contains(o.err, part) }) {
			t.Errorf("%s %s: status %d, %s", c.name, c.flags, o.status, o.err)
		}
	}
	if o := submitInput(t, "few-events.csv", "--reps|200|--link|logit|--resample|bayesian"); o.status != exitFailed || strings.Contains(o.err, "bayesian") {
		t.Errorf("status %d, %s", o.status, o.err)
	}
}

func TestTroubledFilesAreReadOrWarnedOf(t *testing.T) {
	const names = "--treatment|Arm|--post|Dose, week 12 (mg)|--outcome|Score (0-200)|--covariates|Age, years"
	plain := decode[parsed](t, submitInput(t, "plain.csv", ""))
	for _, c := range []struct {
		name, flags string
		rows        int
		// warns is "" for no warning at all. same says that the estimates are those of plain.csv.
		warns string
		same  bool
	}{
		{"code-in-6-percent.csv", "", 80, "--na s=-99", false},
		{"binary-with-9.csv", "", 80, "--na y=9", false},
		{"float32-code.parquet", "", 80, "--na s=-99.9.", false},
		{"float32-code.parquet", "--na|-99.9", 75, "(s: 5)", false},
		{"code-in-one-column.csv", "--na|x=99", 75, "(x: 5)", false},
		{"plain.csv", "--na|x=999", 80, "matches no cell", true},
		{"stacked-imputations.csv", "", 400, "--imputation .imp --id .id", false},
		{"below-limit-covariate.csv", "--covariates|x,crp|--beyond-limit|crp=half", 300, "", false},
		{"below-limit.csv", "--beyond-limit|s=limit", 80, "", false},
		{"dates-as-text.csv", "--covariates|x,date", 300, "", false},
		{"region-na.csv", "--covariates|x,region", 75, "--recode region:NA=NA", false},
		{"region-na.csv", "--covariates|x,region|--recode|region:NA=NA", 80, "", false},
		{"filtered-rows.xlsx", "", 80, "20 row(s) of the sheet are hidden", true},
		{"flag-covariate.csv", "--covariates|x,fl", 80, "--recode fl:=N", true},
		{"flag-covariate.csv", "--covariates|x,fl|--recode|fl:=N", 80, "", false},
		{"flag-y-or-blank.csv", "--recode|y:=N", 80, "", false},
		{"correct-models.csv", "", 100, "", false},
		{"merged-arm.xlsx", "", 80, "", false},
		{"dose-none.csv", "--control|None", 80, "", true},
		{"survey-label-rows.csv", "", 80, "Line 3", true},
		{"one-row-per-visit.csv", "--id|record_id", 80, "", true},
		{"folder.parquet", "", 80, "", true},
		{"plain.xpt", "", 80, "", true},
		{"ordinal-outcome.csv", "--event|Severe", 80, `0 where it is any of "Mild", "Moderate", "No"`, false},
		{"comma-in-name.csv", names, 80, "", true},
	} {
		o := submitInput(t, c.name, c.flags)
		got := decode[parsed](t, o)
		if got.Data.RowsUsed != c.rows || (c.warns == "") != (len(got.Warnings) == 0) || (c.warns != "" && !got.warns(c.warns)) {
			t.Errorf("%s %s: %d rows, %q", c.name, c.flags, got.Data.RowsUsed, got.Warnings)
		}
		if c.same && !slices.EqualFunc(got.Estimates, plain.Estimates, sameEstimate) {
			t.Errorf("%s %s gives other estimates than plain.csv", c.name, c.flags)
		}
		if strings.HasPrefix(c.name, "dates") && len(got.Data.Factors) > len(plain.Data.Factors) {
			t.Error("the dates are a factor")
		}
	}
}

func TestConfigFilesAsPeopleTypeThem(t *testing.T) {
	for _, name := range []string{"ansi-comment.yaml", "tab-indent.yaml"} {
		decode[parsed](t, run(t, "", "submit", "--reps", "0", "--format", "json", "--config", "testdata/inputs/"+name))
	}
	if o := run(t, "", "submit", "--config", "testdata/inputs/windows-path.yaml"); !strings.Contains(o.err, `C:\Users\study\plain.csv`) {
		t.Error(o.err)
	}
	for text, want := range map[string]string{
		"post: s\ncovariates: [a, b\nreps: 5\n": `line 2: "covariates: [a, b" opens a bracket`,
		"post: s\nmodel: \"s1\nreps: 5\n":       "line 2: \"model: \\\"s1\" opens a quotation",
		"post: s\nreps:5\nseed: 1\n":            `line 2: "reps:5" needs a space`,
		"post: s\n  reps: 5\n":                  `line 2: "reps: 5" is indented wrongly`,
		"post: s\nreps 5\n":                     "line 2: \"reps 5\" must have the form",
		"post: s\nwhere: `a b` > 1\nreps: 5\n":  "put the whole value in single quotes",
	} {
		if _, err := parseYAML([]byte(text)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestDescribe(t *testing.T) {
	got := decode[selection.Description](t, run(t, "id,day,crp,g\n1,2024-01-15,1,a\n2,2024-01-17,2,a\n3,,3,b\n4,,4,\n5,,<1,b\n", "describe", "-", "--format", "json"))
	day, crp, g := got.Columns[1], got.Columns[2], got.Columns[3]
	if got.Rows != 5 || day.Type != selection.Date || day.Missing != 3 || *day.Median != 19738 || crp.Type != selection.Unreadable ||
		!strings.Contains(crp.Warnings[0].String(), "--beyond-limit") || fmt.Sprint(g.Levels) != "[{a  2} {b  2}]" {
		text, err := json.Marshal(got)
		t.Errorf("%s, %v", text, err)
	}
	if o := run(t, "", "describe", "testdata/inputs/code-in-6-percent.csv"); !strings.Contains(o.out, "-99 to 90") || !strings.Contains(o.out, "--na s=-99") {
		t.Error(o)
	}
	if o := run(t, "", "describe", "testdata/inputs/code-in-6-percent.csv", "--na", "s=-99"); !strings.Contains(o.out, "26.6 to 90") || strings.Contains(o.out, "--na") {
		t.Error(o)
	}
}

func TestSoundRealStudiesRaiseNoSuspicion(t *testing.T) {
	for _, name := range []string{"jobcorps.csv", "jobs.csv", "actg175.csv"} {
		got := decode[selection.Description](t, run(t, "", "describe", realStudy(t, name), "--format", "json"))
		for _, c := range got.Columns {
			got.Warnings = append(got.Warnings, c.Warnings...)
		}
		if len(got.Columns) < 10 || len(got.Warnings) > 0 {
			t.Errorf("%s: %q", name, got.Warnings)
		}
	}
}
