package table

import (
	"bytes"
	"os"
	"strings"
	"testing"
)

// One page of this file of under 3 kB claims to hold more than a gigabyte.
func TestParquetPageOfImpossibleSizeIsRefused(t *testing.T) {
	file, err := os.ReadFile("testdata/oversized-page.parquet")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := read(bytes.NewReader(file), wants, Options{}); err == nil || !strings.Contains(err.Error(), "impossible size") {
		t.Errorf("got %v", err)
	}
}
