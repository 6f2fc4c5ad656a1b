package cli_test

// The contract tests use the programs as a script written for a release would.
// Each release's lists came from its own programs, and are never regenerated.

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/cli"
)

var programs = map[string]func(context.Context, []string, cli.Streams) int{"coordinator": cli.Coordinator, "worker": cli.Worker}

// reply is how a command line ended.
type reply struct {
	status   int
	out, err string
}

// invoke runs a command line, whose first word names the program.
func invoke(t *testing.T, stdin string, line ...string) reply {
	t.Helper()
	t.Setenv("STRATABOOT_ADDR", "")
	t.Setenv("STRATABOOT_TLS_DIR", "")
	var out, err strings.Builder
	status := programs[line[0]](t.Context(), line[1:], cli.Streams{In: strings.NewReader(stdin), Out: &out, Err: &err})
	return reply{status, out.String(), err.String()}
}

// printed returns the standard output of a command line that must succeed.
func printed(t *testing.T, stdin string, line ...string) string {
	t.Helper()
	r := invoke(t, stdin, line...)
	if r.status != 0 {
		t.Fatalf("`%s` worked in the release, and now has exit status %d: %s", strings.Join(line, " "), r.status, r.err)
	}
	return r.out
}

func readText(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// section is a "[heading]" of a list, and the words of each line below it.
type section struct {
	heading string
	lines   [][]string
}

// releasedLists returns the sections of every release's list of a name.
func releasedLists(t *testing.T, name string) (sections []section) {
	t.Helper()
	for _, release := range []string{"contract-v1", "contract-8f3f4c5"} {
		sections = append(sections, readList(t, filepath.Join("testdata", release, name))...)
	}
	return sections
}

func readList(t *testing.T, path string) (sections []section) {
	t.Helper()
	for line := range strings.Lines(readText(t, path)) {
		switch line = strings.TrimSpace(line); {
		case line == "" || line[0] == '#':
		case line[0] == '[':
			sections = append(sections, section{heading: strings.Trim(line, "[]")})
		default:
			last := &sections[len(sections)-1]
			last.lines = append(last.lines, strings.Fields(line))
		}
	}
	if len(sections) == 0 {
		t.Fatalf("%s is empty", path)
	}
	return sections
}
