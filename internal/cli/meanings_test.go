package cli

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/input/selection"
)

const (
	bothCovariates = "--covariates|x1,x2|"
	timeToDay300   = bothCovariates + "--outcome|days|--horizon|300|"
)

// The average effect on base.csv, and that on the risk of its died = 1.
const baseEffect, baseRiskEffect = 2.779, -0.219

func TestColumnsAreTakenAsTheyWereMeant(t *testing.T) {
	for _, c := range []struct {
		name, flags string
		effect      float64
		// says is in the line of coding or in a warning.
		says     string
		warnings int
	}{
		{"base.csv", bothCovariates, baseEffect, "Treated: z = 1.", 0},
		{"base.csv", timeToDay300 + "--status|died", baseRiskEffect, "Event: died = 1.", 0},
		{"base.csv", timeToDay300 + "--outcome|Surv(days, died)", baseRiskEffect, "Event: died = 1.", 0},
		{"base.csv", timeToDay300 + "--outcome|survival::Surv(event = died == 1, time = days)", baseRiskEffect, "Event: died == 1 = ", 0},
		{"cnsr.xpt", timeToDay300 + "--status|CNSR|--event|0", baseRiskEffect, "Event: CNSR = 0.", 0},
		{"cnsr.xpt", timeToDay300 + "--status|CNSR == 0", baseRiskEffect, "Event: CNSR == 0 = ", 0},
		{"cnsr.xpt", timeToDay300 + "--status|1 - CNSR", baseRiskEffect, "Event: 1 - CNSR = 1.", 0},
		{"cnsr-reasons.csv", timeToDay300 + "--status|CNSR|--event|0", baseRiskEffect, "Event: CNSR = 0.", 0},
		{"factor-01.dta", bothCovariates, baseEffect, `"1" is the label of the code 2`, 1},
		{"factor-01.dta", bothCovariates + "--treated|1", baseEffect, "Treated: z = 1.", 1},
		{"factor-01.dta", bothCovariates + "--treated|0", -baseEffect, "Treated: z = 0.", 0},
		{"factor-01.dta", timeToDay300 + "--status|died|--event|1", baseRiskEffect, "Event: died = 1.", 2},
		{"encoded-numbers.dta", bothCovariates, 2.780, "The labels are used", 1},
		{"age-all-labelled.dta", "--covariates|age,x2", 2.918, "as.numeric(age)", 4},
		{"age-all-labelled.dta", "--covariates|as.numeric(age),x2", 2.786, "", 0},
		{"name-in-name.csv", "--covariates|age,wage|--missing|weight|--outcome-model|s + wage|--treatment-model|wage", 1.861, "", 3},
	} {
		o := submitInput(t, c.name, c.flags)
		got := decode[parsed](t, o)
		effect := float64(find(t, got.Effects, "eif", "tau", "E(Y)").Estimate)
		if !(math.Abs(effect-c.effect) < 5e-4) || len(got.Warnings) != c.warnings || !strings.Contains(o.err, c.says) {
			t.Errorf("%s %s: the effect is %g, with %s", c.name, c.flags, effect, o.err)
		}
	}
}

func TestLabelsThatAreNumbersAreTheValues(t *testing.T) {
	got := decode[parsed](t, submitInput(t, "encoded-numbers.dta", bothCovariates))
	slope, onPost := find(t, got.Estimates, "eif", "tau", "s1").Estimate, find(t, got.Effects, "eif", "tau", "E(S)").Estimate
	if fmt.Sprintf("%.2f %.2f", slope, onPost) != "2.10 0.81" {
		t.Errorf("the slope is %g, and the effect on s %g", slope, onPost)
	}
}

func TestWhatMayMeanSomethingElseIsRefusedByName(t *testing.T) {
	for _, c := range []struct{ name, flags, says string }{
		{"cnsr.xpt", timeToDay300 + "--status|CNSR", "--event 0 or --event 1"},
		{"cnsr-reasons.csv", timeToDay300 + "--status|CNSR", "give --event 0"},
		{"two-stage.csv", "--covariates|x1|--cluster-by|school + pupil", "the first stage of sampling alone"},
		{"two-stage.csv", "--covariates|x1|--cluster-by|school / pupil", "the first stage of sampling alone"},
		{"base.csv", bothCovariates + "--stratify-by|z + psu", "a value for each stratum"},
		{"base.csv", bothCovariates + "--sampling-weights|w + psu", "multiply"},
		{"base.csv", bothCovariates + "--data|imputed.csv", "only one file is read"},
		{"base.csv", "--covariates|ns(x1, 3)", "belong in a model's formula"},
		{"base.csv", "--covariates|poly(x1, 2)", "belong in a model's formula"},
		{"base.csv", "--covariates|scale(x1)", "give the column itself"},
		{"base.csv", "--covariates|cut(x1, 3)", "as comparisons"},
		{"base.csv", "--covariates|C(stratum)", "factor(x)"},
		{"base.csv", "--covariates|np.log(w)", "write log()"},
		{"base.csv", "--covariates|rank(x1)", "the functions are abs, "},
		{"base.csv", bothCovariates + "--where|x1 > 0 and x2 > -1", `"and" is written &`},
		{"base.csv", "--covariates|x1 + x2 - 1", "list them one by one"},
		{"base.csv", "--covariates|i.stratum", "write factor(stratum)"},
		{"base.csv", bothCovariates + "--cluster-by|stratum:psu", "a value for each combination"},
		{"base.csv", bothCovariates + "--cluster-by|1", "names no column"},
		{"cnsr.xpt", timeToDay300 + "--status|as.numeric(CNSR)", "--event 0 or --event 1"},
		{"base.csv", bothCovariates + "--where|not died", `"not" is written !`},
		{"base.csv", bothCovariates + "--where|x1 > 0,5", "the decimal mark here is a point"},
		{"base.csv", bothCovariates + "--where|stratum %in% 1:x1", "two whole numbers"},
		{"base.csv", timeToDay300 + "--status|~died", "use !"},
		{"base.csv", bothCovariates + "--outcome|Surv(days, died)", "--horizon"},
		{"base.csv", timeToDay300 + "--outcome|Surv(id, days, died)", "late entry"},
		{"monthly.dta", bothCovariates + `--where|m >= "2020-06-01"`, `as Stata's %tm is, "2020-06-01" is 725`},
		{"imputed.csv", bothCovariates + "--imputation|.imp|--id|.id|--where|x1 > 0", "--where uses a column that was imputed"},
		{"base.csv", bothCovariates + "--config|testdata/inputs/nbsp-after-key.yaml", `line 1: "data:\u00a0 base.csv" has a no-break space`},
	} {
		if o := submitInput(t, c.name, c.flags); o.status != exitInvalid || !strings.Contains(o.err, c.says) || strings.Contains(o.err, "nearest") {
			t.Errorf("%s %s: status %d, %s", c.name, c.flags, o.status, o.err)
		}
	}
}

func TestANumberIsNoCondition(t *testing.T) {
	for _, flags := range [][]string{
		{"--where", "stratum == 1 | 2"}, {"--where", "stratum == (1 | 2)"}, {"--where", "stratum != 2 & 1"},
		{"--covariates", "x1,(1 | psu)"}, {"--covariates", "x1 + x2 | psu"},
	} {
		if o := analyse(t, "", append(flags, "--data", "testdata/inputs/base.csv")...); o.status != exitInvalid || !strings.Contains(o.err, "must be a condition") {
			t.Errorf("%q: status %d, %s", flags, o.status, o.err)
		}
	}
}

func TestWhatIsProbablyAHabitIsWarnedOf(t *testing.T) {
	for flags, says := range map[string]string{
		"--covariates|x1-x2":          "not a range of columns",
		"--covariates|x1*x2":          "one covariate, the product",
		bothCovariates + "--post|psu": "as if 2 meant yes",
	} {
		if got := decode[parsed](t, submitInput(t, "base.csv", flags)); !got.warns(says) {
			t.Errorf("%s: %q", flags, got.Warnings)
		}
	}
}

func TestNamesThatSayTheOppositeStopTheAnalysis(t *testing.T) {
	text := run(t, "", strings.Fields("generate --design survival --n 300")...).out
	rename := func(old, name string) string {
		header, rows, _ := strings.Cut(text, "\n")
		names := strings.Split(header, ",")
		names[slices.Index(names, old)] = name
		return strings.Join(names, ",") + "\n" + rows
	}
	for name, stops := range map[string]bool{
		"censored": true, "isCensored": true, "OS_CNSR": true, "pfs.censor": true, "alive": true, "event_free": true,
		"uncensored": false, "not_censored": false, "cens": false, "died": false, "census": false,
	} {
		o := analyse(t, rename("event", name), "--status", name, "--horizon", "12")
		if stopped := o.status == exitInvalid && strings.Contains(o.err, "--event 0 or --event 1"); stopped != stops || (!stops && o.status != exitDone) {
			t.Errorf("the status %s: status %d, %s", name, o.status, o.err)
		}
	}
	for name, stops := range map[string]bool{"placebo": true, "is_control": true, "Untreated": true, "birth_control": false, "trt": false} {
		o := analyse(t, rename("z", name), "--treatment", name)
		if stopped := o.status == exitInvalid && strings.Contains(o.err, "--treated 0 or --treated 1"); stopped != stops || (!stops && o.status != exitDone) {
			t.Errorf("the treatment %s: status %d, %s", name, o.status, o.err)
		}
	}
}

func TestRowsArePickedAsTheyWereMeant(t *testing.T) {
	for _, c := range []struct {
		name, flags string
		rows        int
	}{
		{"base.csv", bothCovariates + "--where|stratum %in% 1:5", 150},
		{"base.csv", bothCovariates + "--where|stratum %in% c(1:2, 5:3)", 150},
		{"monthly.dta", bothCovariates + "--where|m >= 725", 151},
		{"for-pandas.xpt", bothCovariates + "--where|died > 0", 214},
		{"for-pandas.xpt", "--covariates|x1,site", 270},
	} {
		if got := decode[parsed](t, submitInput(t, c.name, c.flags)); got.Data.RowsUsed != c.rows {
			t.Errorf("%s %s: %d rows", c.name, c.flags, got.Data.RowsUsed)
		}
	}
}

func describeInput(t *testing.T, name string, flags ...string) selection.Description {
	t.Helper()
	return decode[selection.Description](t, run(t, "", append([]string{"describe", "testdata/inputs/" + name, "--format", "json"}, flags...)...))
}

func TestDeclaredTypesAndEncodingsHold(t *testing.T) {
	for command, want := range map[string]string{
		"site.xpt":               "SITEID: 701 703 704 708 710; ICD: 038.9 38.9 250 250.0 250.00",
		"cp1251-names.sav":       "возраст:; рост:; вага:; глюкоза:",
		"utf8-names.sav":         "血压高值:; 血压低值:",
		"gbk.csv --encoding gbk": "age:; ht:; sex: 女 男",
		"latin2.sav":             "city: Kraków Łódź",
		"untranslated.dta":       "sex: æåí ìóæ",
		"untranslated.dta --encoding windows-1251": "sex: жен муж",
	} {
		words := strings.Fields(command)
		got := describeInput(t, words[0], words[1:]...)
		var columns []string
		for _, c := range got.Columns[3:] {
			own := c.Name + ":"
			for _, level := range c.Levels {
				own += " " + level.Value
			}
			columns = append(columns, own)
		}
		asks := strings.Contains(fmt.Sprint(got.Warnings), "--encoding")
		if strings.Join(columns, "; ") != want || asks != (command == "untranslated.dta") {
			t.Errorf("%s: got %q, %q", command, columns, got.Warnings)
		}
	}
	if got := describeInput(t, "zeros.xpt"); got.Rows != 402 {
		t.Errorf("a last row of zeros: %d rows", got.Rows)
	}
	if got := describeInput(t, "stata-111.dta"); got.Rows != 300 || fmt.Sprintf("%.5f", *got.Columns[2].Mean) != "2.73633" {
		t.Errorf("format 111: %+v", got)
	}
}

func TestTextOfDigitsIsAFactorYetServesAsANumber(t *testing.T) {
	const roles = "--treatment|Z|--post|S|--outcome|Y|"
	terms := func(flags string) (names []string) {
		for _, e := range decode[parsed](t, submitInput(t, "site.xpt", roles+flags)).Estimates {
			if e.Estimator == "eif" && e.Target == "tau" {
				names = append(names, e.Term)
			}
		}
		return names[1:]
	}
	for flags, want := range map[string]string{
		"--covariates|SITEID|--model|SITEID":                     "[SITEID703 SITEID704 SITEID708 SITEID710]",
		"--covariates|ICD|--sampling-weights|SITEID":             "[s1 s0]",
		"--covariates|SITEID|--outcome|ICD":                      "[s1 s0]",
		"--covariates|ICD|--where|SITEID > 702 & ICD != \"250\"": "[s1 s0]",
	} {
		if got := fmt.Sprint(terms(flags)); got != want {
			t.Errorf("%s: got %s", flags, got)
		}
	}
}

func TestEverySASDateFormatIsADate(t *testing.T) {
	columns := describeInput(t, "dates.xpt").Columns
	for _, c := range columns[3 : len(columns)-1] {
		if c.Type != selection.Date || math.Floor(*c.Min) != *columns[3].Min {
			t.Errorf("%s is %s, from %g", c.Name, c.Type, *c.Min)
		}
	}
	const roles = "--treatment|Z|--post|S|--outcome|Y|--covariates|DATE9|--where|"
	if got := decode[parsed](t, submitInput(t, "dates.xpt", roles+"NOFMT - DATE9 > 0")); !got.warns("(NOFMT - 3653)") {
		t.Error(got.Warnings)
	}
	if got := decode[parsed](t, submitInput(t, "dates.xpt", roles+"(NOFMT - 3653) - JULIAN == 0")); got.Data.RowsUsed != 400 || len(got.Warnings) > 0 {
		t.Error(got.Data, got.Warnings)
	}
}
