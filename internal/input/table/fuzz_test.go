package table

import (
	"archive/zip"
	"bytes"
	"io"
	"math"
	"runtime/metrics"
	"strings"
	"testing"
)

func allocated() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

// survives checks that any bytes give an error, or columns of one length with no infinity and
// no code outside the levels; and that a small file cannot ask for much memory.
func survives(t *testing.T, file []byte) {
	const memoryCap = 256 << 20
	before := allocated()
	cells, err := scanAll(file, false, Options{})
	for k := 0; err == nil && k < len(cells.columns); k++ {
		c, err := cells.Column(k, Either, nil)
		if err == nil && len(c.Values) != cells.Rows {
			t.Fatalf("%s has %d of %d rows", c.Name, len(c.Values), cells.Rows)
		}
		for _, v := range c.Values {
			if err == nil && (math.IsInf(v, 0) || (c.Levels != nil && (v < 0 || v >= float64(len(c.Levels))))) {
				t.Fatalf("%s holds %v", c.Name, v)
			}
		}
	}
	if used := allocated() - before; used > memoryCap+1000*uint64(len(file)) {
		t.Fatalf("%d bytes took %d MiB", len(file), used>>20)
	}
}

func fuzzFrom(f *testing.F, seeds map[string][]byte) {
	for _, file := range seeds {
		f.Add(file)
	}
	f.Fuzz(survives)
}

func FuzzText(f *testing.F) {
	seeds := map[string][]byte{"margins": []byte("day,crp\nwhen,mg\n2024-01-15 10:30,<0.5\n15/01/2024,3\n1Jan2024,4\n,5\n,6\nTotal,7\n")}
	for name, file := range savedForms() {
		if name != "xlsx" && !strings.HasPrefix(name, "Parquet") {
			seeds[name] = []byte(file)
		}
	}
	fuzzFrom(f, seeds)
}

func FuzzParquet(f *testing.F) {
	seeds := map[string][]byte{}
	for name, file := range savedForms() {
		if strings.HasPrefix(name, "Parquet") {
			seeds[name] = []byte(file)
		}
	}
	fuzzFrom(f, seeds)
}

func FuzzStata(f *testing.F)     { fuzzFrom(f, writtenByHaven("*.dta")) }
func FuzzSPSS(f *testing.F)      { fuzzFrom(f, writtenByHaven("*sav")) }
func FuzzTransport(f *testing.F) { fuzzFrom(f, writtenByHaven("*.xpt")) }

// FuzzWorkbook changes one part of a workbook, since a change to the archive only fails its checksum.
func FuzzWorkbook(f *testing.F) {
	file := []byte(layoutWorkbook())
	archive := must(zip.NewReader(bytes.NewReader(file), int64(len(file))))
	var parts [][]byte
	for k, part := range archive.File {
		parts = append(parts, must(io.ReadAll(must(part.Open()))))
		if len(parts[k]) < 2000 {
			f.Add(k, parts[k])
		}
	}
	f.Fuzz(func(t *testing.T, changed int, content []byte) {
		var out bytes.Buffer
		w := zip.NewWriter(&out)
		for k, part := range parts {
			if k == changed {
				part = content
			}
			must(must(w.CreateHeader(&zip.FileHeader{Name: archive.File[k].Name})).Write(part))
		}
		must(0, w.Close())
		survives(t, out.Bytes())
	})
}
