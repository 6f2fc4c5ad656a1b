package nuisance

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// censored has times in whole units, so that many tie, and censoring that depends on S and x.
func censored(n int) Data {
	d, r := draw(n, 5), rand.New(rand.NewPCG(5, 5))
	for i, s := range d.S {
		event, leaves := math.Ceil(20*r.ExpFloat64()), math.Ceil(r.ExpFloat64()/math.Exp(-3+0.4*s-0.3*d.X[0].Values[i]))
		d.Y[i], d.Event = min(event, leaves), append(d.Event, event <= leaves)
	}
	return d
}

// The rows that are seen, each counted for those that it stands for, must look like all the rows.
func TestWeightsRestoreWhatIsMissing(t *testing.T) {
	const n = 40_000
	hidden := func(edit func(d Data, row int, chance func(logit float64) bool)) Data {
		d, r := draw(n, 5), rand.New(rand.NewPCG(6, 6))
		for row := range n {
			edit(d, row, func(logit float64) bool { return r.Float64() < 1/(1+math.Exp(-logit)) })
		}
		return d
	}
	for name, d := range map[string]Data{
		"censored": censored(n),
		"Y": hidden(func(d Data, i int, chance func(float64) bool) {
			if chance(d.S[i]/2 - 1) {
				d.Y[i] = math.NaN()
			}
		}),
		"S": hidden(func(d Data, i int, chance func(float64) bool) {
			if chance(d.Y[i]/4 - 1) {
				d.S[i] = math.NaN()
			}
		}),
		"both": hidden(func(d Data, i int, chance func(float64) bool) {
			if chance(d.X[0].Values[i]/2 - 1) {
				d.S[i], d.Y[i] = math.NaN(), math.NaN()
			}
		}),
	} {
		_, f := mustFit(t, d, Options{Density: Normal, KeepMissing: true, Horizon: 10}, nil)
		whole := draw(n, 5).S
		var count, all, weighted, plain, seen float64
		for b := range f.Blocks(nil) {
			for i, row := range b.Rows {
				w := b.OutcomeWeight[i] * b.Propensity[i] / b.Chance[i]
				count, all, weighted = count+w/n, all+whole[row]/n, weighted+w*whole[row]/n
				if w > 0 {
					plain, seen = plain+whole[row], seen+1
				}
			}
		}
		if !(math.Abs(count-1) < 0.01 && math.Abs(weighted-all) < 0.01) || math.Abs(plain/seen-all) < 0.05 {
			t.Errorf("%s: the weights average %v; the mean of S is %v, weighted %v, and unweighted %v", name, count, all, weighted, plain/seen)
		}
	}
}

func TestAStandInOutcomeStaysWithinThoseSeen(t *testing.T) {
	d := draw(400, 7)
	most := slices.Max(d.Y[1:])
	d.S[0], d.Y[0] = 100, math.NaN()
	_, f := mustFit(t, d, Options{Density: Normal, KeepMissing: true}, nil)
	standIn := math.NaN()
	for b := range f.Blocks(nil) {
		if i := slices.Index(b.Rows, 0); i >= 0 {
			standIn = b.Y[i]
		}
	}
	if standIn != most {
		t.Errorf("it is %v, and the greatest outcome is %v", standIn, most)
	}
}

func TestALateHorizonIsRefusedWithTheLatestThatWouldDo(t *testing.T) {
	d := censored(600)
	late, ok := errors.AsType[*HorizonError](d.CheckHorizon(500))
	if !ok {
		t.Fatal("it was accepted")
	}
	if err := d.CheckHorizon(late.Latest); err != nil || d.CheckHorizon(late.Latest+0.5) == nil {
		t.Errorf("%v is not the latest: %v", late.Latest, err)
	}
}

func TestFilledCovariatesAreMarked(t *testing.T) {
	gap := math.NaN()
	got := FillCovariates([]Covariate{
		{Name: "a", Values: []float64{1, gap, 9, 2}},
		{Name: "b", Values: []float64{5, gap, 5, 5}},
		{Name: "g", Values: []float64{gap, 0, 1, 1}, Levels: []string{"x", "y"}},
	})
	if len(got) != 4 || got[0].Values[1] != 2 || got[2].Levels[int(got[2].Values[0])] != MissingLevel ||
		got[3].Name != "a_missing" || !slices.Equal(got[3].Values, []float64{0, 1, 0, 0}) {
		t.Errorf("%+v", got)
	}
}
