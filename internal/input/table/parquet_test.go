package table

import (
	"bytes"
	"encoding/binary"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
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

// overwritten returns a copy of a file with some bytes put over those at the first match of a pattern.
func overwritten(t *testing.T, file, pattern, with []byte) []byte {
	t.Helper()
	at := bytes.Index(file, pattern)
	if at < 0 {
		t.Fatalf("the file lacks %x", pattern)
	}
	file = slices.Clone(file)
	copy(file[at:], with)
	return file
}

func TestParquetRunOfImpossibleLengthIsRefused(t *testing.T) {
	type row struct {
		Optional *int64 `parquet:"optional,optional,plain"`
		Coded    int64  `parquet:"coded,dict"`
		Steps    int64  `parquet:"steps,delta"`
	}
	// Long runs take turns with short ones, so that there are bytes enough to overwrite.
	const count, long = 1000, 200
	rows := make([]row, count)
	for i := range rows {
		rows[i] = row{Coded: int64(i / 100 % 3), Steps: int64(i * i)}
		if i/long%2 == 0 {
			rows[i].Optional = new(int64(7))
		}
	}
	huge := binary.AppendUvarint(nil, 1<<31)
	for _, version := range []int{1, 2} {
		var out bytes.Buffer
		must(0, parquet.Write(&out, rows, parquet.DataPageVersion(version), parquet.Compression(&parquet.Uncompressed)))
		for name, damage := range map[string][2][]byte{
			"optional": {append(binary.AppendUvarint(nil, long<<1), 1), huge},
			"coded":    {append(binary.AppendUvarint(nil, 96<<1), 0), huge},
			"steps":    {binary.AppendUvarint([]byte{0x80, 1, 4}, count), append([]byte{0x80, 1, 4}, huge...)},
		} {
			want := []Want{{Name: name}}
			if got, err := read(bytes.NewReader(out.Bytes()), want, Options{}); err != nil || got.Rows != count {
				t.Fatalf("%s in version %d: %v", name, version, err)
			}
			file := overwritten(t, out.Bytes(), damage[0], damage[1])
			if _, err := read(bytes.NewReader(file), want, Options{}); err == nil || !strings.Contains(err.Error(), "impossible size") {
				t.Errorf("%s in version %d: got %v", name, version, err)
			}
		}
	}
}
