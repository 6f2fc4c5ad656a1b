package dataset

import (
	"bytes"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/input/table"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// stack writes the copies of 60 people, every fifth of whom lacks y in copy 0. keep says which rows are written.
func stack(copies int, keep func(number, person int) bool) string {
	text := "m,id,z,s,y\n"
	for person := range 60 { // by person, where mice has them by copy
		for number := range copies + 1 {
			y := fmt.Sprint(math.Cos(float64(person)))
			if person%5 == 0 {
				y = strings.Replace(fmt.Sprint(number), "0", "NA", 1)
			}
			if keep(number, person) {
				text += fmt.Sprintf("%d,p%d,%d,%v,%s\n", number, person, person%2, math.Sin(float64(person)), y)
			}
		}
	}
	return text
}

func TestEveryStyleOfStackGivesTheSameSet(t *testing.T) {
	var want *Set
	for _, c := range []struct {
		style, id string
		keep      func(number, person int) bool
	}{
		{"with the unimputed copy", "id", func(int, int) bool { return true }},
		{"without it", "id", func(number, _ int) bool { return number > 0 }},
		{"without ids", "", func(int, int) bool { return true }},
		{"mlong", "id", func(number, person int) bool { return number == 0 || person%5 == 0 }},
	} {
		s, summary, err := buildFrom(stack(5, c.keep), &pb.Analysis{Imputation: "m", Id: c.id})
		if err != nil {
			t.Fatal(c.style, err)
		}
		if want == nil {
			want = s
		}
		if summary.RowsUsed != 60 || s.Imputations != 5 || s.Imputation(3).Y[5] != 4 || !reflect.DeepEqual(s, want) {
			t.Errorf("%s: %v", c.style, summary)
		}
	}
}

func TestAFaultyStackIsRefused(t *testing.T) {
	whole, short := stack(5, func(int, int) bool { return true }), stack(5, func(number, person int) bool { return number != 2 || person != 7 })
	for _, c := range []struct{ text, id, says string }{
		{stack(1, func(int, int) bool { return true }), "id", "pooling needs at least 2"},
		{short, "id", `"p7" is in some imputations but not in number 2`},
		{short, "", "give --id"},
		{whole + "3,p7,1,0,0\n", "id", "occurs twice in imputation 3"},
		{whole + "1.5,p7,1,0,0\n", "id", "has the value 1.5"},
	} {
		if _, _, err := buildFrom(c.text, &pb.Analysis{Imputation: "m", Id: c.id}); !strings.Contains(fmt.Sprint(err), c.says) {
			t.Errorf("got %v, want %q", err, c.says)
		}
	}
}

// survey writes 200 rows with a weight w, a stratum h and a status d, whose values more gives.
func survey(more func(row int) string) string {
	text := "z,s,y,w,h,d\n"
	for row := range 200 {
		text += fmt.Sprintf("%d,%v,%d,%s\n", row%2, math.Sin(float64(row)), 1+row, more(row))
	}
	return text
}

func TestDesignColumnsAreChecked(t *testing.T) {
	for _, c := range []struct {
		refused      bool
		fourth, says string
	}{
		{true, "-9,1,1", "is negative"},
		{true, "1,7,1", `"h" = "7" has only one sampling unit`},
		{true, "1,1,2", "any competing events with --competing"},
		{false, "NA,1,1", "1 row(s) have no sampling weight"},
		{false, "500,1,1", "very uneven"},
	} {
		text := survey(func(row int) string {
			return map[bool]string{true: c.fourth, false: fmt.Sprint("1,1,", row/2%2)}[row == 3]
		})
		_, summary, err := buildFrom(text, &pb.Analysis{SamplingWeights: "w", StratifyBy: "h", Status: "d", Horizon: 100})
		if (err != nil) != c.refused || !strings.Contains(fmt.Sprint(err, summary.GetWarnings()), c.says) {
			t.Errorf("got %v and %q, want %q", err, summary.GetWarnings(), c.says)
		}
	}
}

func TestClustersMustAgreeAcrossAStack(t *testing.T) {
	text := stack(5, func(number, person int) bool { return number != 2 || person != 7 }) + "2,p7,1,0,0\n"
	if _, _, err := buildFrom(text, &pb.Analysis{Imputation: "m", ClusterBy: "id"}); !strings.Contains(fmt.Sprint(err), "differs between the imputations") {
		t.Error(err)
	}
}

func TestADesignSurvivesEncoding(t *testing.T) {
	for text, a := range map[string]*pb.Analysis{
		stack(5, func(int, int) bool { return true }):                               {Imputation: "m"},
		survey(func(row int) string { return fmt.Sprint(1+row%3, ",1,", row/2%2) }): {SamplingWeights: "w", Status: "d", Horizon: 100},
	} {
		want, _, err := buildFrom(text, a)
		if err != nil {
			t.Fatal(err)
		}
		var encoded bytes.Buffer
		size, err := Encoded{want}.WriteTo(&encoded)
		if err != nil {
			t.Fatal(err)
		}
		got, err := Decode(&encoded, uint64(size))
		if err != nil || got.Imputations != want.Imputations || !slices.Equal(got.Weights, want.Weights) || !slices.Equal(got.Event, want.Event) || !slices.Equal(got.Y, want.Y) {
			t.Errorf("%v: the set changed (%v)", a, err)
		}
	}
}

func TestLabelsNameTheArmsAndMakeFactors(t *testing.T) {
	for _, c := range []struct {
		labels                 map[float64]string
		treated, control, says string
	}{
		{map[float64]string{0: "Placebo", 1: "Drug"}, "", "", "Drug"},
		{map[float64]string{0: "Yes", 1: "No"}, "", "", "Yes"},
		{map[float64]string{0: "A", 1: "B"}, "a", "", "A"},
		{map[float64]string{0: "A", 1: "B"}, "0", "B", "A"},
		{map[float64]string{0: "A", 1: "B"}, "C", "", `its values are "0 = A", "1 = B"`},
	} {
		columns := []table.Column{{Name: "z", Labels: c.labels}, {Name: "s"}, {Name: "y"}, {Name: "g", Labels: map[float64]string{0: "west", 1: "east", 2: "east"}}}
		for row := range 60 {
			for k, v := range []float64{float64(row % 2), math.Sin(float64(row)), math.Cos(float64(row)), float64(row % 3)} {
				columns[k].Values = append(columns[k].Values, v)
			}
		}
		s, summary, err := Build(&table.Table{Columns: columns, Rows: 60}, &pb.Analysis{Covariates: []string{"g"}, Treated: c.treated, Control: c.control})
		if err != nil && strings.Contains(err.Error(), c.says) {
			continue
		}
		if err != nil || summary.TreatedValue != c.says || s.Treated[0] != (c.labels[0] == c.says) || !slices.Equal(s.X[0].Levels, []string{"west", "east", "east 2"}) {
			t.Errorf("%v: %v, %v", c, summary, err)
		}
	}
}
