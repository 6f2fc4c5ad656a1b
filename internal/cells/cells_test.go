package cells

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// quantiles returns a function's values at so many evenly spaced ranks, by their normal scores.
func quantiles(n int, of func(z float64) float64) (sorted []float64) {
	for i := range n {
		sorted = append(sorted, of(distuv.UnitNormal.Quantile((float64(i)+0.5)/float64(n))))
	}
	return sorted
}

func floored(z float64) float64 { return math.Expm1(max(z+0.5, 0)) }

func TestWhatCountsAsTies(t *testing.T) {
	for name, c := range map[string]struct {
		sorted []float64
		tied   bool
	}{
		"continuous":            {quantiles(2000, math.Exp), false},
		"finely rounded":        {quantiles(2000, func(z float64) float64 { return math.Round(100 * z) }), false},
		"a mass of 1%":          {quantiles(2000, func(z float64) float64 { return max(z, -2.33) }), false},
		"constant":              {make([]float64, 50), false},
		"a score":               {quantiles(2000, func(z float64) float64 { return math.Round(15 * z) }), true},
		"a mass of 3%":          {quantiles(2000, func(z float64) float64 { return min(z, 1.88) }), true},
		"a mass in a small arm": {quantiles(20, floored), true},
	} {
		if HasTies(c.sorted) != c.tied {
			t.Errorf("%s: want %v", name, c.tied)
		}
	}
}

func TestMassesAndFewLevelsHaveCellsOfTheirOwn(t *testing.T) {
	heaped := NewAxis(quantiles(5000, func(z float64) float64 { return floored(min(z, 0.5) + max(z-1, 0)) }), 0.45, 0)
	var masses []float64
	for _, c := range heaped.Cells {
		if !c.Wide() {
			masses = append(masses, c.Least)
		}
	}
	if !slices.Equal(masses, []float64{0, floored(0.5)}) || heaped.Lattice() || len(heaped.Cells) < continuousCells {
		t.Errorf("the cells are %+v", heaped.Cells)
	}
	rare := NewAxis(append(slices.Repeat([]float64{1}, 500), 2, 3, 3, 9), 0.45, 0)
	if !rare.Discrete() || !slices.Equal(rare.Values(), []float64{1, 2, 3, 9}) {
		t.Errorf("the nodes are %v", rare.Values())
	}
}

// Without the slope within the cells, the mean would fall short by 0.007.
func TestNodesGiveTheMomentsOfAShiftedLaw(t *testing.T) {
	const shift = 0.4
	axis := NewAxis(quantiles(100_000, func(z float64) float64 { return z }), 0.45, 0)
	law := Law{Axis: axis}
	for _, c := range axis.Cells[1:] {
		law.Above = append(law.Above, []float64{distuv.UnitNormal.Survival(c.Least - shift)})
	}
	law.Complete(1)
	var moments [3]float64
	for k, n := range axis.Nodes {
		for power := range moments {
			moments[power] += law.Masses[k][0] * math.Pow(n.Value, float64(power))
		}
	}
	if math.Abs(moments[0]-1) > 1e-12 || math.Abs(moments[1]-shift) > 3e-4 || math.Abs(moments[2]-1-shift*shift) > 1e-3 {
		t.Errorf("the moments are %v", moments)
	}
}

func TestARuleProjectsAJump(t *testing.T) {
	sorted := quantiles(20_000, floored)
	axis, above := NewAxis(sorted, 0.45, 1), 0.0
	for _, p := range axis.Fine {
		for k := 0; k < 2 && p.Value > 1 && p.Weights[k] != 0; k++ {
			n := axis.Nodes[p.Node+k]
			above += p.Weights[k] * n.Share * float64(axis.Cells[n.Cell].Rows)
		}
	}
	below, _ := slices.BinarySearch(sorted, 1)
	if want := float64(len(sorted) - below); math.Abs(above-want) > 0.002*float64(len(sorted)) {
		t.Errorf("%v rows lie above 1, and not %v", want, above)
	}
}

func TestScoreBelowIsTheNormalQuantile(t *testing.T) {
	for z := -Reach; z <= Reach; z += 1.0 / 64 {
		if got := ScoreBelow(distuv.UnitNormal.Survival(z)); !(math.Abs(got-z) < 1e-5) {
			t.Fatalf("at %v it gives %v", z, got)
		}
	}
	if low, high := ScoreBelow(1), ScoreBelow(0); !(low < -Reach && low > -5 && high == -low) {
		t.Errorf("the ends are %v and %v", low, high)
	}
}

func TestOnlyValuesThatRoundingHasSplitAreJoined(t *testing.T) {
	var tenths, single, smooth, outlier, titres []float64
	for i := range 300 {
		before, change := 60+float64(i)/10, float64(i%5-2)/10
		tenths, single = append(tenths, change), append(single, float64(float32(before+change)-float32(before)))
		smooth, outlier = append(smooth, math.Sin(float64(i))), append(outlier, float64(i%5))
		titres = append(titres, [...]float64{0, 0.1, 1, 10, 100, 1000}[i%6])
	}
	outlier[0] = 1e9
	if got := JoinRounded(single); !slices.Equal(got, tenths) {
		t.Errorf("differences in single precision become %v", got)
	}
	for name, values := range map[string][]float64{"tenths": tenths, "smooth": smooth, "outlier": outlier, "titres": titres} {
		if JoinRounded(values) != nil {
			t.Errorf("%s was changed", name)
		}
	}
}

func TestOnlyASmoothLongColumnIsSparedItsSort(t *testing.T) {
	var smooth, single []float64
	for i := range 100_000 {
		before, change := 60+float64(i%300)/10, float64(i%7-3)/10
		smooth, single = append(smooth, math.Sin(float64(i))), append(single, float64(float32(before+change)-float32(before)))
	}
	if !plainlySmooth(smooth) || JoinRounded(single) == nil {
		t.Errorf("the smooth column is spared: %t", plainlySmooth(smooth))
	}
}
