package table

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func randomText(r *rand.Rand, most int, pieces ...string) string {
	var text strings.Builder
	for range r.IntN(most) {
		text.WriteString(pieces[r.IntN(len(pieces))])
	}
	return text.String()
}

func TestBlocksGiveTheRecordsAndLinesOfPackageCSV(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for trial := range 5000 {
		text, delimiter := randomText(r, 60, "a", "1", ",", ",", "\t", "\n", "\n", " ", "\u00a0", "é", `"`), rune(",\t"[trial%2])
		quick, plain := newDelimited(strings.NewReader(text), delimiter), newDelimited(strings.NewReader(text), delimiter)
		for err := error(nil); !errors.Is(err, io.EOF); {
			got, gotErr := quick.next()
			var want record
			if want, err = plain.nextQuoted(); !errors.Is(gotErr, err) || got.line != want.line || !slices.Equal(got.cells, want.cells) {
				t.Fatalf("%q: got %q on line %d (%v), want %q on line %d (%v)", text, got.cells, got.line, gotErr, want.cells, want.line, err)
			}
		}
	}
}

func TestAShortNumberIsReadAsAnyOther(t *testing.T) {
	r, taken := rand.New(rand.NewPCG(1, 2)), 0
	for range 100_000 {
		cell := randomText(r, 2, "-") + randomText(r, 20, "0", "0", "1", "2", "3", "5", "7", "9", "9", "9", "8", "4", "6", ".")
		if got, gotForm, ok := parseShort(cell); ok {
			want, wantForm := parseNumber(cell)
			taken++
			if math.Float64bits(got) != math.Float64bits(want) || gotForm != wantForm {
				t.Fatalf("%q is %v of form %d, want %v of form %d", cell, got, gotForm, want, wantForm)
			}
		}
	}
	if taken < 30_000 {
		t.Errorf("only %d numbers were short", taken)
	}
}

func TestThreadsChangeNoCell(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 3))
	text := []string{"a,b,c"}
	for range 3 * batchRows {
		text = append(text, "1"+randomText(r, 4, "0", "7")+",w"+randomText(r, 3, "x", "y")+",0.5"+randomText(r, 3, "1", "2"))
	}
	read := func(threads int) (values []float64) {
		picks := []Pick{{Name: "a"}, {Name: "b", Place: 1}, {Name: "c", Place: 2}}
		cells, err := Scan(strings.NewReader(strings.Join(text, "\n")), Request{Hints: []string{"a"}, Choose: func(Header) ([]Pick, error) { return picks, nil }}, Options{Threads: threads})
		for k := 0; k < len(picks) && err == nil; k++ {
			var c Column
			c, err = cells.Column(k, Either, nil)
			values = append(values, c.Values...)
		}
		if err != nil || len(values) != 9*batchRows {
			t.Fatalf("%d values: %v", len(values), err)
		}
		return values
	}
	if !slices.Equal(read(1), read(4)) {
		t.Error("four threads read other values")
	}
}
