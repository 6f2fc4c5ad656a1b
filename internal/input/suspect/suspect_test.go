package suspect

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
)

type law func(r *rand.Rand) float64

func rounded(mean, sd, unit float64) law {
	return func(r *rand.Rand) float64 { return math.Round((mean+sd*r.NormFloat64())/unit) * unit }
}

func poisson(mean float64) law {
	return func(r *rand.Rand) float64 { return distuv.Poisson{Lambda: mean, Src: r}.Rand() }
}

func oneOf(values ...float64) law {
	return func(r *rand.Rand) float64 { return values[r.IntN(len(values))] }
}

var laws = map[string]law{
	"normal":   func(r *rand.Rand) float64 { return r.NormFloat64() },
	"score":    rounded(55, 10, 0.1),
	"age":      func(r *rand.Rand) float64 { return float64(18 + r.IntN(63)) },
	"old age":  func(r *rand.Rand) float64 { return math.Round(103 - 6*r.ExpFloat64() - 5*r.ExpFloat64()) },
	"pressure": rounded(125, 18, 1),
	"change":   rounded(8, 4, 1),
	"weight":   rounded(3, 1.5, 0.1),
	"income": func(r *rand.Rand) float64 {
		return float64(min(r.IntN(4), 1)) * math.Round(300*math.Exp(r.NormFloat64())) * 100
	},
	"cost":    func(r *rand.Rand) float64 { return math.Exp(2 * r.NormFloat64()) },
	"stay":    func(r *rand.Rand) float64 { return math.Ceil(4 * math.Exp(r.NormFloat64())) },
	"titre":   func(r *rand.Rand) float64 { return 10 * math.Exp2(poisson(3)(r)) },
	"rare":    poisson(0.15),
	"count":   poisson(2.5),
	"binary":  oneOf(0, 1),
	"sex":     oneOf(1, 2),
	"Likert":  oneOf(1, 2, 3, 4, 5),
	"signs":   oneOf(-2, -1, 0, 1, 2),
	"doses":   oneOf(0, 10, 100),
	"months":  oneOf(0, 3, 6, 9),
	"placebo": func(r *rand.Rand) float64 { return float64(r.IntN(2)) * (100 + r.NormFloat64()) },
}

func draw(l law, n int, seed uint64) table.Column {
	c, r := table.Column{Name: "x"}, rand.New(rand.NewPCG(seed, 14))
	for range n {
		c.Values = append(c.Values, l(r))
	}
	return c
}

func TestSoundColumnsAreSeldomSuspected(t *testing.T) {
	for name, l := range laws {
		var warnings []message.Message
		for seed := range uint64(300) {
			warnings = append(warnings, Column(draw(l, []int{60, 300, 3000}[seed%3], seed), Other)...)
		}
		if len(warnings) > 6 {
			t.Errorf("%s: %d of 300, such as %s", name, len(warnings), warnings[0])
		}
	}
}

func TestCodesAreFoundAtAnyShare(t *testing.T) {
	for name, sets := range map[string][][]float64{
		"normal":   {{-99}, {99}, {999}, {-999, 999}, {-99, -98, -97}, {12345}},
		"score":    {{-99}, {-9}, {999}, {-99.9}, {999.9}, {9999, 8888}, {-1}, {555}},
		"age":      {{99}, {-1}, {999, 998}, {-7, -8, -9}},
		"pressure": {{999}, {-99, 999}},
		"income":   {{-99}, {-9}, {-1}, {9999999}},
		"binary":   {{9}, {-1}, {99}, {8, 9}, {-9, 9}},
		"sex":      {{9}, {7}},
		"Likert":   {{9}, {8}, {99}, {8, 9}, {-9}},
	} {
		for _, codes := range sets {
			for _, count := range []int{3, 60, 400} {
				if name == "binary" && codes[0] == -1 && count > 3 { // that is a column of signs
					continue
				}
				c := draw(laws[name], 1000, 1)
				for row := range max(count, 2*len(codes)) {
					c.Values[row] = codes[row%len(codes)]
				}
				got := message.Join(Column(c, Other), "").String()
				if slices.ContainsFunc(codes, func(code float64) bool { return !strings.Contains(got, fmt.Sprint("x=", c.Spell(code))) }) || strings.Count(got, "x=") != len(codes) {
					t.Errorf("%s with %d of %v: %q", name, count, codes, got)
				}
			}
		}
	}
}

func TestOtherSuspicions(t *testing.T) {
	binary := draw(laws["binary"], 200, 1).Values
	for says, c := range map[string]table.Column{
		"2 in 1 row(s)":          {Values: append(slices.Clip(binary), 2)},
		"0.5 in 1 row(s)":        {Values: append(slices.Clip(binary), 0.5)},
		`1 row(s) of "Yse"`:      {Values: append(slices.Clip(binary), 2), Levels: []string{"No", "Yes", "Yse"}},
		`3 ("Don't know") in`:    {Values: []float64{1, 2, 3, 3}, Labels: map[float64]string{3: "Don't know"}},
		"9999 in 40 row(s)":      {Values: append(draw(laws["income"], 500, 1).Values, slices.Repeat([]float64{9999}, 40)...)},
		"0 in 12 row(s)":         {Values: append(draw(rounded(130, 12, 1), 200, 1).Values, make([]float64, 12)...)},
		"dates written as":       {Values: []float64{20240101, 20240215, 20240301, 20231231, 20220505}},
		"subtract its start":     {Values: []float64{1, 2, 3}, Date: true},
		"many different numbers": {Values: []float64{0, 1}, Levels: []string{"1.5", "haemolysed"}, Numerals: table.ManyNumerals},
	} {
		if got := fmt.Sprint(Column(c, Measure)); !strings.Contains(got, says) {
			t.Errorf("got %s, want %s", got, says)
		}
	}
}

func TestCopiedRowsAreToldFromChanceOnes(t *testing.T) {
	for _, names := range [][]string{{"normal", "normal", "age"}, {"score", "binary", "age"}, {"income", "income", "sex"}, {"count", "score", "age"}, {"Likert", "binary", "sex"}} {
		for _, n := range []int{100, 5000} {
			columns := []table.Column{draw(laws["binary"], n, 9)}
			for k, name := range names {
				columns = append(columns, draw(laws[name], n, uint64(k)))
			}
			check := func() string { return Duplicates(columns[1], slices.Concat(columns[:1], columns[2:])).String() }
			if got := check(); got != "" {
				t.Errorf("%v, %d rows: %s", names, n, got)
			}
			for k := range columns {
				columns[k].Values = slices.Repeat(columns[k].Values, 2)
			}
			// Coarse columns have too many equal rows by chance for copies to show.
			if coarse := names[0] == "Likert"; check() == "" && !coarse {
				t.Errorf("%v: %d copies went unseen", names, n)
			}
		}
	}
}
