package sample

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func wave(n int, frequency float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = math.Sin(frequency * float64(i))
	}
	return values
}

func TestALeanColumnIsReadAlikeInEveryWay(t *testing.T) {
	lean, values := &Sample{Lean: true}, wave(2500, 1)
	stored := lean.Stored(slices.Clone(values))
	if stored.single == nil || !floats.EqualApprox(stored.Values(), values, SingleRounding) {
		t.Fatal("the column is not stored in single precision")
	}
	computed := lean.Computed(stored, func(dst, x []float64) { floats.ScaleTo(dst, -2, x) })
	for _, c := range []*Column{stored, computed} {
		all, gathered := c.Values(), make([]float64, 2)
		Gather(gathered, c, []int32{2499, 7})
		if c.Len() != len(values) || !slices.Equal(c.Run(make([]float64, 19), 1020), all[1020:1039]) || !slices.Equal(gathered, []float64{all[2499], all[7]}) {
			t.Errorf("the readings of %v differ", all[:3])
		}
	}
	before := computed.Values()
	computed.Store()
	if !slices.Equal(computed.Values(), before) || math.Abs(computed.Dot(values[:100], 5)-floats.Dot(values[:100], before[5:105])) > 1e-12 {
		t.Error("storing changed the computed column")
	}
}

func TestAWildOutlierKeepsAColumnInDoublePrecision(t *testing.T) {
	values := append(wave(50, 1), make([]float64, 2450)...)
	values[17] = 1e12
	column := (&Sample{Lean: true}).Standardised(values).Values()
	if ratio := (column[2] - column[0]) / (column[1] - column[0]); math.Abs(ratio-math.Sin(2)/math.Sin(1)) > 1e-4 {
		t.Errorf("the other values are blurred: the ratio of two gaps is %v", ratio)
	}
}

func TestColumnsOfBothPrecisionsCombine(t *testing.T) {
	const low, n = 3, 41
	for _, count := range []int{0, 1, batch, 2*batch + 1, 3 * batch} {
		for _, period := range []int{1, 3, 100} { // of the columns in double precision
			var columns []*Column
			multiples, got, want := wave(count, 2), make([]float64, n), slices.Repeat([]float64{0.5}, n)
			for j := range count {
				s := &Sample{Lean: (j+1)%period != 0}
				columns = append(columns, s.Stored(wave(low+n, float64(j+1))))
				floats.AddScaled(want, multiples[j], columns[j].Values()[low:])
			}
			Combine(got, 0.5, multiples, columns, low)
			if !floats.EqualApprox(got, want, 1e-12) {
				t.Errorf("%d columns, one in %d double: got %v, want %v", count, period, got[:3], want[:3])
			}
		}
	}
}
