package main

import (
	"go/parser"
	"go/token"
	"testing"
)

func TestMessagesMustReferToFlags(t *testing.T) {
	for statement, faults := range map[string]int{
		`errors.New("use --reps")`:                                            1,
		`fmt.Errorf("--%s: %w", name, err)`:                                   1,
		`warn("see (--at)" + more)`:                                           1,
		`advice := "--" + name`:                                               1,
		`advice := "raise --" + name`:                                         1,
		"note(\"run `coordinator watch`\")":                                   1,
		`text(&a.X, "x", "", "help", func() error { return f("see --y") })`:   1,
		`fmt.Fprintf(&out, "%s or --all", x)`:                                 1,
		`fmt.Errorf("use %s", message.Flag("reps"))`:                          1,
		`fmt.Sprint(message.TheFile)`:                                         1,
		`message.Errorf("use %s", message.Flag("reps"))`:                      0,
		`fmt.Errorf("x: %w", message.Errorf("use %s", message.Flag("reps")))`: 0,
		`f.StringVar(&c.X, "x", "", "as " + "--listen has it")`:               0,
		`_ = cobra.Command{Example: "  " + name + " submit --reps 5"}`:        0,
		`run("--", "a--b", "<!--comment-->", "---")`:                          0,
	} {
		file, err := parser.ParseFile(token.NewFileSet(), "", "package p\nfunc f() {\n"+statement+"\n}", 0)
		if err != nil {
			t.Fatal(err)
		}
		if got := len(spelledFlags(file)) + len(flattenedMessages(file)); got != faults {
			t.Errorf("%s has %d faults, want %d", statement, got, faults)
		}
	}
}

func TestOnlyTheProductsOwnFilesSpeakToUsers(t *testing.T) {
	for path, want := range map[string]bool{
		"internal/cli/submit.go": true, "/src/test/strataboot/internal/job/spec.go": true, "pkg/nuisance/fit.go": true,
		"internal/cli/submit_test.go": false, "internal/bench/cases.go": false, "internal/job/jobtest/jobtest.go": false, "internal/message/dialect.go": false,
	} {
		if speaksToUsers(path) != want {
			t.Errorf("%s: want %v", path, want)
		}
	}
}
