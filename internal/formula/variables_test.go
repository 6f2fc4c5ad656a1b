package formula

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

func withoutRows(data nuisance.Data) (empty nuisance.Data) {
	for _, x := range data.X {
		empty.X = append(empty.X, nuisance.Covariate{Name: x.Name, Levels: x.Levels})
	}
	return empty
}

func (v Variables) names() string { return strings.Join(slices.Concat(v.Posts, v.Covariates), ",") }

func TestEachTermKnowsItsVariables(t *testing.T) {
	_, data := fromR(t)
	data.X = append(data.X, nuisance.Covariate{Name: "s10", Values: data.S})
	for source, want := range map[string]string{
		"s1 * x + s0":                   "[ s1 x s0 s1,x]",
		"s10 + s10:s0 - 1":              "[s10 s0,s10]",
		"I(exp(-x)/plogis(k) - x^2):s1": "[ s1,x,k]",
		"g * s1":                        "[ g g s1 s1,g s1,g]",
		"ns(s1, 2) + ns(x, 2)":          "[ s1 s1 x x]",
		"poly(s0, 2):h":                 "[ s0,h s0,h s0,h s0,h]",
		"(s1 > s0) + I(x > 0)":          "[ s1,s0 x]",
		"I(s1 * `my var`/2) + s1^2":     "[ s1,my var s1]",
		"factor(k > 4):s0 + I(pi*x)":    "[ x s0,k s0,k]",
		`I(g == "b") + s0 + s1 - s1`:    "[ g s0]",
		".:s1 - (g + h + k + s10):s1":   "[ s1,x s1,my var]",
	} {
		m, err := Terms(source, data)
		if err != nil {
			t.Fatal(err)
		}
		recalled, errRecalled := Recall(source, m.Facts, withoutRows(data))
		labelled, errLabelled := PostsOfLabels(source, (&estimate.Model{Terms: m.Terms}).Names())
		if errRecalled != nil || errLabelled != nil {
			t.Fatalf("%s: %v, %v", source, errRecalled, errLabelled)
		}
		var got []string
		for a, holds := range m.ByTerm {
			got = append(got, holds.names())
			if recalled.ByTerm[a].names() != holds.names() || !slices.Equal(labelled[a].Posts, holds.Posts) {
				t.Errorf("%s: %s holds %v, but %v without rows and %v by its label", source, m.Terms[a].Name, holds, recalled.ByTerm[a], labelled[a])
			}
		}
		if fmt.Sprint(got) != want {
			t.Errorf("%s: the terms hold %v, want %s", source, got, want)
		}
	}
}

func TestAFormulaKnowsItsVariables(t *testing.T) {
	_, data := fromR(t)
	m, errModel := Terms("s0 + log1p(k) + h - h", data)
	_, weight, errWeight := Weight("exp(s1 * x) * (g == 'b')", data)
	_, design, errDesign := Design("dose * `my var` + exp(k)", data, "dose")
	_, dotted, errDotted := Design(".", data)
	got := fmt.Sprint([]string{m.Variables.names(), weight.names(), design.names(), dotted.names()}, errModel, errWeight, errDesign, errDotted)
	if want := "[s0,k,h s1,x,g dose,my var,k x,my var,k,g,h] <nil> <nil> <nil> <nil>"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
