package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/bridge"
	"github.com/strataboot/strataboot/internal/message"
)

const theCall = "strataboot(data = trial)"

// heardByR runs a command as the R package would, and returns the text of each kind of event.
func heardByR(t *testing.T, dir, command string, arguments []string, options ...string) map[bridge.Kind]string {
	t.Helper()
	request := bridge.Request{Protocol: bridge.Protocol, Language: message.R, Command: command, Arguments: arguments, Call: theCall}
	for _, option := range options {
		name, values, _ := strings.Cut(option, "=")
		request.Options = append(request.Options, bridge.Option{Name: name, Values: strings.Split(values, ";")})
	}
	encoded, err := json.Marshal(request)
	if err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(dir, "request.json"), encoded, 0o600); err != nil {
		t.Fatal(err)
	}
	heard := map[bridge.Kind]string{}
	for line := range strings.Lines(run(t, "", "bridge", dir).out) {
		var e bridge.Event
		if err := json.Unmarshal([]byte(line), &e); err != nil {
			t.Fatal(err)
		}
		heard[e.Kind] += e.Text
	}
	return heard
}

// submitFromR leaves a package's data in its folder, where they stand for a frame, and analyses them.
func submitFromR(t *testing.T, dir, data string, options ...string) map[bridge.Kind]string {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, bridge.FrameFile), []byte(data), 0o600); err != nil {
		t.Fatal(err)
	}
	return heardByR(t, dir, "submit", nil, append([]string{"data=-", "treatment=z", "post=s", "outcome=y", "density=normal", "reps=0"}, options...)...)
}

// On Windows the program can start in another folder than R's own.
func TestRelativePathsStartFromThePackagesFolder(t *testing.T) {
	start, own, session := t.TempDir(), t.TempDir(), t.TempDir()
	t.Chdir(start)
	writeFile(t, filepath.Join(own, "d.csv"), file("1", 50, nil))
	request, err := json.Marshal(bridge.Request{Protocol: bridge.Protocol, Language: message.R, Command: "describe", Arguments: []string{"d.csv"}, Directory: own})
	if err != nil {
		t.Fatal(err)
	}
	writeFile(t, filepath.Join(session, "request.json"), string(request))
	if o := run(t, "", "bridge", session); o.status != exitDone || !strings.Contains(o.out, "50 rows") {
		t.Error(o)
	}
}

func TestAPackageHearsItsOwnWordsAndItsUsersUnchanged(t *testing.T) {
	data := strings.Replace(file("1", 200, func(r *row) {
		r.s, r.x1 = float64(int(r.s)), 1
		r.g = map[bool]string{true: "the file", false: r.g}[r.index == 0]
		r.x2 = float64(r.index / 2)
	}), "x1,x2", "--reps,id", 1)
	dir := t.TempDir()
	fitted := submitFromR(t, dir, data, "covariates=--reps;g", "change_bins=0")
	for kind, phrases := range map[bridge.Kind][]string{
		bridge.Warning: {`The covariate "--reps" is constant`, `only one arm holds ("the file")`, "Put each of `change_bins` halfway", "`cluster_by = \"id\"` keeps"},
		"output":       {"Covariates  --reps, g", "`reps` gives bootstrap intervals", "`all = TRUE` adds"},
	} {
		for _, phrase := range phrases {
			if !strings.Contains(fitted[kind], phrase) {
				t.Errorf("no %s says %s: %s", kind, phrase, fitted)
			}
		}
	}
	if again := heardByR(t, dir, "result", []string{dir}); again[bridge.Warning] != fitted[bridge.Warning] {
		t.Errorf("from the record, the warnings are %s", again[bridge.Warning])
	}
	shell := run(t, "", "result", dir, "--format", "json")
	if !strings.Contains(shell.err, "Put each of --change-bins halfway") || strings.Contains(shell.out, "markup") {
		t.Errorf("the shell hears %s, or its JSON has markup", shell.err)
	}
}

func TestAPackageIsRefusedInItsOwnWords(t *testing.T) {
	data := file("1", 50, func(r *row) { r.yText = map[int]string{3: "x"}[r.index] })
	for option, want := range map[string]string{
		"reps=0":       "row 5, column \"y\": \"x\" is not a number; correct it, give it one with `recode = \"y:x=NUMBER\"`, or add it to `na`",
		"covariates=z": "\"z\" is the `treatment` column, so it cannot be in `covariates`",
		"all=perhaps":  "`all`: \"perhaps\" is not true or false",
		"data=":        "`data` is needed: the file to analyse. See ?strataboot",
	} {
		if got := submitFromR(t, t.TempDir(), data, option)[bridge.Error]; !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %s, want %s", option, got, want)
		}
	}
}

func TestAPackagesFolderHasItsCallAndItsAdvice(t *testing.T) {
	dir, out := t.TempDir(), t.TempDir()
	submitFromR(t, dir, file("1", 300, nil), "out="+out)
	expectParts(t, "the report", readFile(t, out, "report.html"), "`gamma1` and `gamma0` show", "It was made in R by this call", "<pre>"+theCall)
	expectParts(t, "analysis.yaml", readFile(t, out, "analysis.yaml"), "# Made by strataboot ", "\n# "+theCall+"\n", "came from no file")
	if o := run(t, "", "result", out, "--level", "0.9", "--out", out); o.status != exitDone {
		t.Fatal(o.err)
	}
	expectParts(t, "the shell's report", readFile(t, out, "report.html"), "--gamma1 and --gamma0 show", "as the settings below have them: level.")
}
