package formula

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

type modelMatrices struct {
	X, K, G, H []float64
	MyVar      []float64 `json:"my_var"`
	Cases      []struct {
		Formula string
		Names   []string
		Columns [][]float64
	}
}

// fromR returns the cases, and their data with every other row treated and S = x.
func fromR(t testing.TB) (modelMatrices, nuisance.Data) {
	t.Helper()
	var r modelMatrices
	encoded, err := os.ReadFile("testdata/model_matrix.json")
	if err = errors.Join(err, json.Unmarshal(encoded, &r)); err != nil {
		t.Fatal(err)
	}
	return r, nuisance.Data{Treated: slices.Repeat([]bool{true, false}, 12), S: r.X, X: []nuisance.Covariate{
		{Name: "x", Values: r.X}, {Name: "my var", Values: r.MyVar}, {Name: "k", Values: r.K},
		{Name: "g", Values: r.G, Levels: []string{"a", "b", "c"}}, {Name: "h", Values: r.H, Levels: []string{"no", "yes"}},
	}}
}

func values(terms []estimate.Term, s1, s0 float64, row int) []float64 {
	g := make([]float64, len(terms))
	(&estimate.Model{Terms: terms}).Predict(g, s1, s0, row, make([]float64, len(terms)))
	return g
}

func TestColumnsAreThoseOfR(t *testing.T) {
	r, data := fromR(t)
	for _, c := range r.Cases {
		m, err := Terms(c.Formula, data)
		terms := m.Terms
		if err != nil {
			t.Errorf("%s: %v", c.Formula, err)
			continue
		}
		if names := (&estimate.Model{Terms: terms}).Names(); !slices.Equal(names, c.Names) {
			t.Errorf("%s: terms %q, want %q", c.Formula, names, c.Names)
			continue
		}
		for row := range r.X {
			for a, v := range values(terms, 0, 0, row) {
				if math.Abs(v-c.Columns[a][row]) > 1e-8 {
					t.Fatalf("%s: %s in row %d is %v, want %v", c.Formula, c.Names[a], row, v, c.Columns[a][row])
				}
			}
		}
	}
}

func TestTermsInThePotentialValues(t *testing.T) {
	_, data := fromR(t)
	const s1, s0 = 1.5, -0.5
	x := data.X[0].Values[3]
	for source, want := range map[string]struct {
		name      string
		value     float64
		separable bool
	}{
		"s1^2":                 {"I(s1^2)", s1 * s1, true},
		"~ s0:s1":              {"s0:s1", s1 * s0, true},
		"I(2*x*s1**3*exp(s0))": {"I(2 * x * s1^3 * exp(s0))", 2 * x * s1 * s1 * s1 * math.Exp(s0), true},
		"I(-s0^2)":             {"I(-s0^2)", -0.25, true},
		"I(2^-s1^2)":           {"I(2^-s1^2)", math.Pow(2, -s1*s1), true},
		"abs(s1 - s0)":         {"abs(s1 - s0)", 2, false},
		"I((s1 + x)/2)":        {"I((s1 + x)/2)", (s1 + x) / 2, false},
		"I(s1 > 1 & !s0 > 0)":  {"I(s1 > 1 & !s0 > 0)TRUE", 1, false},
	} {
		m, err := Terms(source, data)
		terms := m.Terms
		if err != nil {
			t.Fatal(err)
		}
		if got := values(terms, s1, s0, 3)[1]; terms[1].Name != want.name || math.Abs(got-want.value) > 1e-12 || (&estimate.Model{Terms: terms}).Separable() != want.separable {
			t.Errorf("%s: %s = %v, want %+v", source, terms[1].Name, got, want)
		}
	}
}

func TestKnotsComeFromEachArm(t *testing.T) {
	_, data := fromR(t)
	data.S = slices.Repeat([]float64{10, 0, 20, 1, 30, 2}, 4)
	got, err := Terms("ns(s1, 2) + ns(s0, 2)", data)
	want, _ := Terms("ns(s1, knots = 20, Boundary.knots = c(10, 30)) + ns(s0, knots = 1, Boundary.knots = c(0, 2))", data)
	if err != nil || !slices.Equal(values(got.Terms, 17, 0.4, 0), values(want.Terms, 17, 0.4, 0)) {
		t.Errorf("the knots differ (%v)", err)
	}
}

func TestDesign(t *testing.T) {
	_, data := fromR(t)
	d, _, err := Design("dose * k + dose^2 - 1", data, "dose")
	if err != nil || !d.LinearS || !d.NoIntercept || len(d.Terms) != 3 {
		t.Fatalf("got %+v, %v", d, err)
	}
	square, product := []float64{0}, []float64{0}
	d.Terms[1].S(square, []float64{3}, 0)
	d.Terms[2].S(product, []float64{3}, 0)
	if square[0] != 9 || product[0]*d.Terms[2].X[1] != 15 {
		t.Errorf("dose^2 is %v, and dose:k %v", square, product)
	}
	if _, _, err := Design("s1", data, ""); err == nil {
		t.Error("a nuisance model took s1")
	}
}

func TestErrorsPointAtTheirPlace(t *testing.T) {
	_, data := fromR(t)
	for _, c := range []struct{ before, after, cause string }{
		{"s1 + ", "s2", `"s2" is not known`},
		{"s1 + ", "", "ends too soon"},
		{"s1 + log", "(s0", "never closed"},
		{"y ", "~ s1", "only the right side"},
		{"s1 ", "s0", "unexpected"},
		{"s1 + ", "sqr(s0)", "did you mean sqrt?"},
		{"s1 + ", "lg(s0)", "the functions are abs, "},
		{"s1 + ", "`my var", "never closed"},
		{"poly(s1, ", "99)", "whole number"},
		{"s1 + ", "log(x)", "NaN for some rows"},
		{"I(", "g + 1)", "is a factor"},
		{"I(g == ", `"z")`, "has no level"},
		{"ns(s1 ", "- s0, 3)", "no row shows both"},
		{"s1 + ", "ns(k, 8)", "must all differ"},
		{"s1", "/s0", "use I()"},
		{"poly(s1, 9):", "poly(s0, 9)", "limit of 40"},
		{strings.Repeat("(", MaxDepth), "s1", "limit of 40"},
		{"", strings.Repeat("s1+", MaxLength), "limit of 4000"},
	} {
		_, err := Terms(c.before+c.after, data)
		if e, ok := errors.AsType[*Error](err); !ok || e.Offset != len(c.before) || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%.40s: got %v, want %q after %q", c.before+c.after, err, c.cause, c.before)
		}
	}
}

// Any text is an error with a place in it, or compiles to something that runs;
// and what parses is spelt so that it parses to the same.
func FuzzFormula(f *testing.F) {
	r, data := fromR(f)
	for _, c := range r.Cases {
		f.Add(c.Formula)
		f.Add(strings.ReplaceAll(strings.ReplaceAll(c.Formula, "k", "s0"), "x", "s1"))
	}
	f.Fuzz(func(t *testing.T, source string) {
		m, errTerms := Terms(source, data)
		terms := m.Terms
		weight, _, errWeight := Weight(source, data)
		_, _, errDesign := Design(source, data, "s1")
		for _, err := range []error{errTerms, errWeight, errDesign} {
			if e, ok := errors.AsType[*Error](err); err != nil && (!ok || e.Offset > len(source) || e.Error() == "") {
				t.Fatalf("a malformed error: %#v", err)
			}
		}
		if errTerms == nil && len(values(terms, 0.5, -1, 2)) > MaxCoefficients {
			t.Fatalf("%d terms", len(terms))
		}
		if errTerms == nil {
			if recalled, err := Recall(source, m.Facts, withoutRows(data)); err != nil || !reflect.DeepEqual(recalled.ByTerm, m.ByTerm) {
				t.Fatalf("without rows the terms hold %v, not %v: %v", recalled.ByTerm, m.ByTerm, err)
			}
		}
		if errWeight == nil {
			values([]estimate.Term{weight}, 0.5, -1, 2)
		}
		if CheckSyntax(source) == nil && !strings.ContainsAny(source, `"'`) {
			if spelt := parse(source).String(); CheckSyntax(spelt) == nil && parse(spelt).String() != spelt {
				t.Fatalf("%q is spelt %q, and then %q", source, spelt, parse(spelt))
			}
		}
	})
}
