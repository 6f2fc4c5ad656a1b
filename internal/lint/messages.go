package main

import (
	"go/ast"
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"strconv"
)

// shellWords matches a flag, dashes that await one's name, and a command in backticks.
var shellWords = regexp.MustCompile("(^|[^\\w<!-])--[a-z%]|\\s--$|`coordinator ")

// spelledFlags returns the strings that spell a flag or a command, where a message must refer to it.
// The help is for the shell alone, and may spell them.
func spelledFlags(file *ast.File) (faults []ast.Node) {
	help := map[ast.Node]bool{}
	for node := range ast.Preorder(file) {
		switch n := node.(type) {
		case *ast.KeyValueExpr: // a command's help, or a design's command line
			help[n.Value] = slices.Contains([]string{"Short", "Long", "Example", "Flags"}, types.ExprString(n.Key))
		case *ast.CallExpr:
			for _, arg := range n.Args {
				help[arg] = declaresFlag(n)
			}
		case *ast.BinaryExpr:
			help[n.X], help[n.Y] = help[n], help[n]
			if text(n.X) == "--" {
				faults = append(faults, n)
			}
		case *ast.BasicLit:
			if !help[n] && shellWords.MatchString(text(n)) {
				faults = append(faults, n)
			}
		}
	}
	return faults
}

// declaresFlag reports whether a call opens as pflag's and package option's do: with the address of a
// variable, and a name.
func declaresFlag(call *ast.CallExpr) bool {
	address, is := call.Args[0].(*ast.UnaryExpr)
	return is && address.Op == token.AND && len(call.Args) > 2 && flagName.MatchString(text(call.Args[1]))
}

var flagName = regexp.MustCompile(`^[a-z][a-z0-9-]*$`)

// text returns the value of a literal string, or "".
func text(e ast.Expr) (value string) {
	if literal, is := e.(*ast.BasicLit); is && literal.Kind == token.STRING {
		value, _ = strconv.Unquote(literal.Value) // the parser has checked it
	}
	return value
}

// flattenedMessages returns the messages that are made only to be given to package fmt, which keeps
// their words and loses their references.
func flattenedMessages(file *ast.File) (faults []ast.Node) {
	for node := range ast.Preorder(file) {
		if call, is := node.(*ast.CallExpr); is && packageOf(call) == "fmt" {
			for _, arg := range call.Args {
				if packageOf(arg) == "message" && !isError(arg) {
					faults = append(faults, arg)
				}
			}
		}
	}
	return faults
}

// isError tells the one message that package fmt may wrap.
func isError(e ast.Expr) bool {
	call, is := e.(*ast.CallExpr)
	return is && types.ExprString(call.Fun) == "message.Errorf"
}

// packageOf returns p for p.Name and for p.Name(…), or "".
func packageOf(e ast.Expr) string {
	if call, is := e.(*ast.CallExpr); is {
		e = call.Fun
	}
	if selector, is := e.(*ast.SelectorExpr); is {
		return types.ExprString(selector.X)
	}
	return ""
}
