package main

import (
	"go/parser"
	"go/token"
	"testing"
)

func TestOnlyWhatIsTestedMayBeAssigned(t *testing.T) {
	for statement, faults := range map[string]int{
		"if err := f(); err != nil {}":                0,
		"if v, ok := m[k]; ok {}":                     0,
		"if s.n++; s.n > 3 {}":                        0,
		"if a, b := f(), g(); a < b {}":               0,
		"if t := f(); t.low < 0 {}":                   0,
		"switch x := f(); { case y: case x > 0: }":    0,
		"switch x := f(); x.(type) {}":                0,
		"if seen[name] = true; err != nil {}":         1,
		"if w[i] = v; v < 0 {}":                       1,
		"if a, b := f(), g(); a < 0 {}":               1,
		"if clear(x); len(x) > 0 {}":                  1,
		"if n++; done {}":                             1,
		"if a {} else if x = 1; b {}":                 1,
		"switch rest = rest[1:]; { case y: f(rest) }": 1,
	} {
		file, err := parser.ParseFile(token.NewFileSet(), "", "package p\nfunc f() {\n"+statement+"\n}", 0)
		if err != nil {
			t.Fatal(err)
		}
		if got := len(untestedHeads(file)); got != faults {
			t.Errorf("%s has %d faults, want %d", statement, got, faults)
		}
	}
}
