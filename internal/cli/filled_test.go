package cli

import (
	"math"
	"os"
	"strings"
	"testing"
)

// nameInName returns a file in which age has missing values, and wage has none.
func nameInName(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile("testdata/inputs/name-in-name.csv")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestOnlyAFormulaInAFilledCovariateGainsItsIndicator(t *testing.T) {
	effect := func(terms string) float64 {
		got := decode[parsed](t, analyse(t, nameInName(t), "--covariates", "age,wage", "--missing", "weight", "--outcome-model", "s + "+terms, "--treatment-model", terms))
		return float64(find(t, got.Effects, "eif", "tau", "E(Y)").Estimate)
	}
	if got := effect("wage"); math.Abs(got-1.861) > 0.0005 {
		t.Errorf("with wage alone the average effect is %v, want 1.861", got)
	}
	if got, want := effect("wage + age"), effect("wage + age + age_missing"); got != want {
		t.Errorf("with age the average effect is %v, and with its indicator named too %v", got, want)
	}
}

func TestAFilledCovariateMayStandNowhereInAWorkingModel(t *testing.T) {
	for flag, refused := range map[string]bool{
		"--model=s1+age": true, "--model0=s1+I(age>0)": true, "--model=I(s1*age)": true, "--model=s1+.": true, "--weight-tau=exp(s1*age/99)": true,
		"--model=s1+wage": false, "--model=s1+age_missing": false,
	} {
		got := analyse(t, nameInName(t), "--covariates", "age,wage", "--missing", "weight", "--density", "normal", flag)
		if (got.status != exitDone) != refused || strings.Contains(got.err, `weight in "age", which has missing values`) != refused {
			t.Errorf("%s: status %d, %s", flag, got.status, got.err)
		}
	}
}
