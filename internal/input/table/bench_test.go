package table

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// BenchmarkMillionRows reads eight columns, whose values take 64 MB. It also reads the files
// that match the pattern in STRATABOOT_MILLION, which should have the same columns.
func BenchmarkMillionRows(b *testing.B) {
	const names = "z,s,y,x1,x2,x3,x4,g"
	r, text := rand.New(rand.NewPCG(1, 1)), []byte(names+"\n")
	for range 1_000_000 {
		text = fmt.Appendf(text, "%d,%.6f,%.6f,%.6f,%.6f,%.3f,%d,%s\n",
			r.IntN(2), r.NormFloat64(), r.NormFloat64(), r.NormFloat64(), r.NormFloat64(), r.NormFloat64(), r.IntN(90), []string{"north", "south"}[r.IntN(2)])
	}
	var all []Want
	for name := range strings.SplitSeq(names, ",") {
		all = append(all, Want{Name: name})
	}
	measure := func(name string, file []byte) {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(file)))
			for b.Loop() {
				must(read(bytes.NewReader(file), all, Options{}))
			}
		})
	}
	measure("text", text)
	for _, path := range must(filepath.Glob(os.Getenv("STRATABOOT_MILLION"))) {
		measure(filepath.Base(path), must(os.ReadFile(path)))
	}
}
