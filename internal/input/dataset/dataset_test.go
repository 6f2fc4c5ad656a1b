package dataset

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/input/table"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// line is a row of a test's file.
type line struct{ z, s, y, x, g string }

// build reads n rows, which edit may change, for the covariates x and g.
func build(n int, a *pb.Analysis, edit func(i int, l *line)) (*Set, *pb.DataSummary, error) {
	var text strings.Builder
	text.WriteString("z,s,y,x,g,id\n")
	for i := range n {
		l := line{fmt.Sprint(i % 2), fmt.Sprint(math.Sin(float64(i))), fmt.Sprint(math.Cos(float64(3 * i))), fmt.Sprint(math.Sin(float64(7 * i))), "abc"[i%3:][:1]}
		edit(i, &l)
		fmt.Fprintf(&text, "%s,%s,%s,%s,%s,%d\n", l.z, l.s, l.y, l.x, l.g, 900-i/4)
	}
	a.Covariates = []string{"x", "g"}
	return buildFrom(text.String(), a)
}

func buildFrom(text string, a *pb.Analysis) (*Set, *pb.DataSummary, error) {
	a.Treatment, a.Post, a.Outcome = "z", "s", "y"
	wants, err := Wants(a)
	if err != nil {
		return nil, nil, err
	}
	cells, err := table.Scan(strings.NewReader(text), table.Request{Choose: func(h table.Header) (picks []table.Pick, _ error) {
		for _, w := range wants {
			picks = append(picks, table.Pick{Name: w.Name, Place: slices.Index(h.Names, w.Name), Verbatim: w.Kind == table.Labels})
		}
		return picks, nil
	}}, table.Options{})
	if err != nil {
		return nil, nil, err
	}
	t := &table.Table{Rows: cells.Rows, RowsRead: cells.Rows, Columns: make([]table.Column, len(wants))}
	for k, w := range wants {
		if t.Columns[k], err = cells.Column(k, w.Kind, nil); err != nil {
			return nil, nil, err
		}
	}
	return Build(t, a)
}

func unchanged(int, *line) {}

func TestRowsAreCodedDroppedAndCounted(t *testing.T) {
	a := &pb.Analysis{Treated: "drug", Control: "placebo", ClusterBy: "id"}
	s, summary, err := build(300, a, func(i int, l *line) {
		l.z, l.y = []string{"Placebo", "drug", "other", "drug"}[i%4], []string{"no", "yes", "yes"}[i/4%3]
		if i < 8 {
			l.x = "NA"
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	if summary.RowsUsed != 219 || summary.RowsOtherTreatment != 75 || summary.RowsMissing != 6 || summary.RowsTreated != 146 || summary.Clusters != 73 ||
		!summary.BinaryOutcome || a.Event != "yes" || !slices.Equal(a.Factors, []string{"g"}) {
		t.Errorf("%v, %v", summary, a)
	}
	if !slices.Equal(s.Treated[:3], []bool{false, true, true}) || !slices.Equal(s.Cluster[:4], []int32{0, 0, 0, 1}) || s.Y[0] != 1 || s.Y[3] != 0 || s.S[2] != math.Sin(11) {
		t.Errorf("%+v", s)
	}
}

func TestUnfitDataAreRefusedAndShakyDataWarnedOf(t *testing.T) {
	for _, c := range []struct {
		refused bool
		says    string
		edit    func(int, *line)
	}{
		{true, "treated arm has only 3", func(i int, l *line) { l.z = fmt.Sprint(i < 3) }},
		{true, "say which is the treated one", func(i int, l *line) { l.z = fmt.Sprint(1 + i%2) }},
		{true, "is constant", func(_ int, l *line) { l.y = "3" }},
		{true, "rescale it", func(_ int, l *line) { l.y += "e200" }},
		{true, "looks like an id", func(i int, l *line) { l.g = fmt.Sprint("p", i) }},
		{true, "a copy of the outcome", func(_ int, l *line) { l.x = l.y }},
		{true, "no row is complete", func(_ int, l *line) { l.s = "" }},
		{false, `"x" is constant`, func(_ int, l *line) { l.x = "5" }},
		{false, `only one arm holds ("rare")`, func(i int, l *line) { l.g = cmp.Or(map[int]string{5: "rare"}[i], l.g) }},
		{false, "-999, is an outlier", func(i int, l *line) { l.y = cmp.Or(map[int]string{5: "-999"}[i], l.y) }},
		{false, "events or non-events", func(i int, l *line) { l.y = fmt.Sprint(i < 3) }},
		{false, "30 of 120 rows were dropped", func(i int, l *line) { l.x = cmp.Or(map[int]string{0: "NA"}[i/2%4], l.x) }},
	} {
		if _, summary, err := build(120, &pb.Analysis{}, c.edit); (err != nil) != c.refused || !strings.Contains(fmt.Sprint(err, summary.GetWarnings()), c.says) {
			t.Errorf("got %v and %q, want %q", err, summary.GetWarnings(), c.says)
		}
	}
}

func TestAnEncodedSetComesBackWholeOrNotAtAll(t *testing.T) {
	want, _, err := build(400, &pb.Analysis{ClusterBy: "id", StratifyBy: "g"}, unchanged)
	if err != nil {
		t.Fatal(err)
	}
	var encoded bytes.Buffer
	size, err := Encoded{want}.WriteTo(&encoded)
	if got, errDecode := Decode(bytes.NewReader(encoded.Bytes()), uint64(size)); errors.Join(err, errDecode) != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("the set changed (%v, %v)", err, errDecode)
	}
	for _, cut := range []int64{0, 10, 40, size - 1} {
		for _, claimed := range []int64{cut, size} {
			if _, err := Decode(bytes.NewReader(encoded.Bytes()[:cut]), uint64(claimed)); err == nil {
				t.Errorf("%d of %d bytes were accepted", cut, claimed)
			}
		}
	}
}

func TestASubsetRenumbersItsClusters(t *testing.T) {
	s, _, err := build(200, &pb.Analysis{ClusterBy: "id"}, unchanged)
	if err != nil {
		t.Fatal(err)
	}
	if sub := s.Subset(func(row int) bool { return row >= 192 }); !slices.Equal(sub.Cluster, []int32{0, 0, 0, 0, 1, 1, 1, 1}) ||
		!slices.Equal(sub.X[1].Values, s.X[1].Values[192:]) || !slices.Equal(sub.Y, s.Y[192:]) {
		t.Errorf("%+v", sub)
	}
}

func TestUnevenClustersAreWarnedOf(t *testing.T) {
	_, summary, err := build(400, &pb.Analysis{ClusterBy: "x"}, func(i int, l *line) { l.x = fmt.Sprint(max(i, 200) / 2) })
	if err != nil || !strings.Contains(fmt.Sprint(summary.Warnings), "count as only 4,") {
		t.Errorf("%v, %q", err, summary.GetWarnings())
	}
}
