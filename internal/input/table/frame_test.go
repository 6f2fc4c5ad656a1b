package table

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
)

const frameHead = FrameMark + `{"rows": 3, "columns": [{"name": "x", "type": "number", "values": [1], "labels": ["one"]},` +
	`{"name": "f", "type": "factor", "levels": ["2.0", "<5", "1", ""]}, {"name": "w", "type": "text", "levels": ["10", "", "9"]}`

func frame(more string) string {
	cells := must(binary.Append(nil, binary.LittleEndian, []float64{1, math.NaN(), 1.0 / 3}))
	return frameHead + more + "]}\n" + string(must(binary.Append(cells, binary.LittleEndian, []int32{3, 2, 0, 0, 1, 2})))
}

func TestAFrameIsTakenAsItIs(t *testing.T) {
	wants := []Want{{Name: "x"}, {Name: "f"}, {Name: "w"}}
	c := must(read(strings.NewReader(frame(`, {"name": "unsent"}`)), wants, Options{})).Columns
	if c[0].Values[2] != 1.0/3 || c[0].Labels[1] != "one" || !slices.Equal(c[1].Levels, []string{"2.0", "1", ""}) || !slices.Equal(c[1].Values, []float64{2, 1, 0}) ||
		!slices.Equal(c[2].Levels, []string{"9", "10"}) || !math.IsNaN(c[2].Values[1]) {
		t.Errorf("the columns are %+v", c)
	}
	c = must(read(strings.NewReader(frame("")), wants, Options{Decimal: ".", Recode: []string{"f:2.0=1"}})).Columns
	if !slices.Equal(c[1].Levels, []string{"1", ""}) || c[2].Levels != nil || c[2].Values[0] != 10 {
		t.Errorf("with options the columns are %+v", c)
	}
}

func TestAFrameThatCannotServe(t *testing.T) {
	_, err := read(strings.NewReader(frame(`, {"name": "unsent"}`)), []Want{{Name: "x"}, {Name: "unsent"}}, Options{})
	if absent, _ := errors.AsType[AbsentError](err); !slices.Equal(absent.Places, []int{3}) {
		t.Errorf("a column that was not sent gives %v", err)
	}
	for file, says := range map[string]string{
		frame("")[:len(frame(""))-1]:                                     "cut short",
		strings.Replace(frame(""), `, "1", ""]`, "]", 1):                 "damaged",
		strings.Replace(frame(""), `"rows": 3`, `"rows": 3000000000`, 1): "limit",
		frame(""): "holds categories",
	} {
		if _, err := read(strings.NewReader(file), []Want{{Name: "f", Kind: Numbers}}, Options{}); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, not %q", err, says)
		}
	}
}

func FuzzFrame(f *testing.F) { fuzzFrom(f, map[string][]byte{"frame": []byte(frame(""))}) }
