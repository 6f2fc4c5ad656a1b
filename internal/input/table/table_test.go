package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestAWorkbookThatUnpacksTooFarIsRefused(t *testing.T) {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	must(must(archive.Create("xl/workbook.xml")).Write(make([]byte, 2*freeBytes)))
	must(0, archive.Close())
	if _, err := Read(&out, wants, Options{}); !errors.Is(err, errUnpacksTooFar) {
		t.Errorf("got %v", err)
	}
}

func TestLabels(t *testing.T) {
	got, err := Read(strings.NewReader("k,band\n10,None\n2.0,50k+\n2,None\n007,0\n"), []Want{{Name: "k", Kind: Labels}, {Name: "band"}}, Options{Missing: []string{"x"}})
	if err == nil {
		t.Fatalf("one word beside one number made a factor: %v", got)
	}
	got, err = Read(strings.NewReader("k,band\n10,None\n2.0,50k+\n2,<15k\n007,0\n"), []Want{{Name: "k", Kind: Labels}, {Name: "band"}}, Options{})
	if err != nil || !sameColumns(got.Columns[0], Column{"k", []float64{2, 0, 0, 1}, []string{"2", "007", "10"}}) ||
		!sameColumns(got.Columns[1], Column{"band", []float64{3, 1, 2, 0}, []string{"0", "50k+", "<15k", "None"}}) {
		t.Errorf("got %v, %v", got, err)
	}
}

// Any bytes give an error, or columns of one length with no infinity and no
// code outside the levels.
func FuzzRead(f *testing.F) {
	for _, file := range savedForms() {
		f.Add([]byte(file))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		got, err := Read(bytes.NewReader(file), wants, Options{})
		if err != nil {
			return
		}
		for _, c := range got.Columns {
			if len(c.Values) != got.Rows {
				t.Fatalf("%s has %d of %d rows", c.Name, len(c.Values), got.Rows)
			}
			for _, v := range c.Values {
				if math.IsInf(v, 0) || (c.Levels != nil && (v < 0 || v >= float64(len(c.Levels)))) {
					t.Fatalf("%s holds %v", c.Name, v)
				}
			}
		}
	})
}

// BenchmarkMillionRows reads eight columns, whose values take 64 MB.
func BenchmarkMillionRows(b *testing.B) {
	r, file := rand.New(rand.NewPCG(1, 1)), []byte("z,s,y,x1,x2,x3,x4,g\n")
	for range 1_000_000 {
		file = fmt.Appendf(file, "%d,%.6f,%.6f,%.6f,%.6f,%.3f,%d,%s\n",
			r.IntN(2), r.NormFloat64(), r.NormFloat64(), r.NormFloat64(), r.NormFloat64(), r.NormFloat64(), r.IntN(90), []string{"north", "south"}[r.IntN(2)])
	}
	var all []Want
	for name := range strings.SplitSeq("z,s,y,x1,x2,x3,x4,g", ",") {
		all = append(all, Want{Name: name})
	}
	b.SetBytes(int64(len(file)))
	for b.Loop() {
		if _, err := Read(bytes.NewReader(file), all, Options{}); err != nil {
			b.Fatal(err)
		}
	}
}
