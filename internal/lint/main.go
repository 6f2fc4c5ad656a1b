// Command lint holds the Go files below some folders to the rules that golangci-lint has no check for.
//
//   - The head of an if or a switch may assign only what its condition tests. A reader takes such a
//     head for part of the test, and misses the rest.
//   - A message refers to flags and commands through package message, so that R and Python can spell them.
package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// rules has each rule's search for faults, and what to do about one. Those of messages hold only where users are spoken to.
var rules = []struct {
	find       func(*ast.File) []ast.Node
	advice     string
	ofMessages bool
}{
	{untestedHeads, "the condition does not test this statement; give it a line of its own", false},
	{spelledFlags, "this spells a flag or a command; refer to it with message.Flag or message.Command", true},
	{flattenedMessages, "package fmt loses this message's references; use message.New or message.Errorf", true},
}

// speaksToUsers leaves out the tests and the tools, which write command lines, and package message itself.
func speaksToUsers(path string) bool {
	folder := filepath.Base(filepath.Dir(path))
	return !strings.HasSuffix(path, "_test.go") && !strings.HasSuffix(folder, "test") && !slices.Contains([]string{"bench", "lint", "message"}, folder)
}

func main() {
	status := 0
	for _, root := range os.Args[1:] {
		faults, err := checkTree(root)
		if err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(2)
		}
		for _, fault := range faults {
			fmt.Println(fault)
			status = 1
		}
	}
	os.Exit(status)
}

// checkTree returns the faults of every Go file below root that was not generated.
func checkTree(root string) (faults []string, err error) {
	files := token.NewFileSet()
	err = filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, parser.ParseComments)
		if err != nil || ast.IsGenerated(file) {
			return err
		}
		for _, rule := range rules {
			if rule.ofMessages && !speaksToUsers(path) {
				continue
			}
			for _, node := range rule.find(file) {
				faults = append(faults, fmt.Sprintf("%s: %s", files.Position(node.Pos()), rule.advice))
			}
		}
		return nil
	})
	return faults, err
}
