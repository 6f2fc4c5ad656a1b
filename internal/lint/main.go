// Command lint holds the Go files below some folders to the one rule of style that
// golangci-lint has no check for: the head of an if or a switch may assign only what
// its condition tests. A reader takes such a head for part of the test, and misses the rest.
package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
)

func main() {
	status := 0
	for _, root := range os.Args[1:] {
		faults, err := checkTree(root)
		if err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(2)
		}
		for _, at := range faults {
			fmt.Printf("%s: the condition does not test this statement; give it a line of its own\n", at)
			status = 1
		}
	}
	os.Exit(status)
}

// checkTree returns the faults of every Go file below root that was not generated.
func checkTree(root string) (faults []token.Position, err error) {
	files := token.NewFileSet()
	err = filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, parser.ParseComments)
		if err != nil || ast.IsGenerated(file) {
			return err
		}
		for _, statement := range untestedHeads(file) {
			faults = append(faults, files.Position(statement.Pos()))
		}
		return nil
	})
	return faults, err
}
