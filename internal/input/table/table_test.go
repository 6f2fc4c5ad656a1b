package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"strings"
	"testing"
)

func TestAWorkbookThatUnpacksTooFarIsRefused(t *testing.T) {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	must(must(archive.Create("xl/workbook.xml")).Write(make([]byte, 2*freeBytes)))
	must(0, archive.Close())
	if _, err := read(&out, wants, Options{}); !errors.Is(err, errUnpacksTooFar) {
		t.Errorf("got %v", err)
	}
}

func TestLabels(t *testing.T) {
	got, err := read(strings.NewReader("k,band\n10,None\n2.0,50k+\n2,None\n007,0\n"), []Want{{Name: "k", Kind: Labels}, {Name: "band"}}, Options{Missing: []string{"x"}})
	if err == nil {
		t.Fatalf("one word beside one number made a factor: %v", got)
	}
	got, err = read(strings.NewReader("k,band\n10,None\n2.0,50k+\n2,<15k\n007,0\n"), []Want{{Name: "k", Kind: Labels}, {Name: "band"}}, Options{})
	if err != nil || !sameColumns(got.Columns[0], Column{Name: "k", Values: []float64{2, 0, 0, 1}, Levels: []string{"2", "007", "10"}}) ||
		!sameColumns(got.Columns[1], Column{Name: "band", Values: []float64{3, 1, 2, 0}, Levels: []string{"0", "50k+", "<15k", "None"}}) {
		t.Errorf("got %v, %v", got, err)
	}
}
