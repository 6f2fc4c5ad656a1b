package cli

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

// reference is a call of package message, with those of its first arguments that are literal.
type reference struct {
	place, function string
	literals        []string
}

func referencesIn(files *token.FileSet, file *ast.File) (found []reference) {
	for node := range ast.Preorder(file) {
		call, is := node.(*ast.CallExpr)
		if !is {
			continue
		}
		function, is := strings.CutPrefix(types.ExprString(call.Fun), "message.")
		r := reference{place: files.Position(call.Pos()).String(), function: function}
		for _, arg := range call.Args {
			literal, isLiteral := arg.(*ast.BasicLit)
			if !isLiteral {
				break
			}
			text, _ := strconv.Unquote(literal.Value) // a number gives ""
			r.literals = append(r.literals, text)
		}
		if is && r.literals != nil {
			found = append(found, r)
		}
	}
	return found
}

func allReferences(t *testing.T) (found []reference) {
	t.Helper()
	files := token.NewFileSet()
	if err := filepath.WalkDir("..", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		if err == nil {
			found = append(found, referencesIn(files, file)...)
		}
		return err
	}); err != nil {
		t.Fatal(err)
	}
	return found
}

// A name that is not literal comes from the flag's own declaration.
func TestMessagesReferToFlagsAndCommandsThatExist(t *testing.T) {
	var verbs []string
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	for _, cmd := range coordinatorCommand(Streams{}).Commands() {
		cmd.InitDefaultHelpFlag()
		verbs = append(verbs, cmd.Name())
		flags.AddFlagSet(cmd.Flags())
	}
	checked := 0
	for _, r := range allReferences(t) {
		name, flag := r.literals[0], flags.Lookup(r.literals[0])
		switch r.function {
		case "Command", "Help":
			if !slices.Contains(verbs, name) {
				t.Errorf("%s: there is no command %s", r.place, name)
			}
		case "Flag", "FlagAs", "Switch":
			checked++
			if flag == nil {
				t.Errorf("%s: there is no flag %s", r.place, name)
			} else if r.function == "Switch" && flag.Value.Type() != "bool" {
				t.Errorf("%s: %s takes a value", r.place, name)
			} else if len(r.literals) > 1 && flag.Value.Set(r.literals[1]) != nil {
				t.Errorf("%s: %s does not take %s", r.place, name, r.literals[1])
			}
		}
	}
	if checked < 100 {
		t.Errorf("only %d references to flags were found", checked)
	}
}
