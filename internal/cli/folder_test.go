package cli

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/strataboot/strataboot/internal/output/result"
)

func readFile(t *testing.T, parts ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(parts...))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// The names are markup in HTML, SVG and LaTeX, a formula in a spreadsheet, and
// an escape in a terminal.
const (
	markupPost  = "<script>x</script>&ρ"
	markupLevel = "=1+\\input{x}%_<b>\x1b[2J"
)

// markupFolder analyses a file with such names, and returns the result folder.
func markupFolder(t *testing.T, flags ...string) (dir string, o outcome) {
	t.Helper()
	t.Chdir(t.TempDir())
	data := file("1", 300, func(r *row) { r.g = map[string]string{"a": "0 first", "b": markupLevel}[r.g] })
	writeFile(t, "d.csv", strings.Replace(data, "z,s,", "z,"+markupPost+",", 1))
	o = run(t, "", append([]string{
		"submit", "--data", "d.csv", "--treatment", "z", "--post", markupPost, "--outcome", "y", "--covariates", "x1,g", "--model", "s1 + s0 + g",
		"--rho", "0:0.6:0.3", "--reps", "50", "--seed", "0", "--at", "s1=1,s0=0,g=0 first", "--out", "out",
	}, flags...)...)
	if o.status != exitDone {
		t.Fatal(o.err)
	}
	dir, _ = filepath.Abs("out")
	return dir, o
}

func TestNamesStayText(t *testing.T) {
	dir, o := markupFolder(t)
	if page := readFile(t, dir, "report.html"); strings.Contains(page, "<script") || strings.Contains(page, "<b>") || !strings.Contains(page, "&lt;script&gt;") {
		t.Error("the page has the names as markup")
	}
	if tex := readFile(t, dir, "table.tex"); strings.Contains(tex, `\input`) || !strings.Contains(tex, `\textbackslash{}input\{x\}\%\_`) {
		t.Errorf("the table is %s", tex)
	}
	if strings.Contains(o.out+o.err, "\x1b") {
		t.Error("an escape reached the terminal")
	}
	for _, figure := range []string{"estimators", "sensitivity", "surface", "diagnostics"} {
		decoder, err := xml.NewDecoder(strings.NewReader(readFile(t, dir, figure+".svg"))), error(nil)
		for err == nil {
			var token xml.Token
			token, err = decoder.Token()
			if element, ok := token.(xml.StartElement); ok && !slices.Contains([]string{"svg", "g", "path", "text"}, element.Name.Local) {
				t.Errorf("%s.svg has a %s", figure, element.Name.Local)
			}
		}
		if !errors.Is(err, io.EOF) || !strings.HasPrefix(readFile(t, dir, figure+".pdf"), "%PDF") {
			t.Errorf("%s: %v", figure, err)
		}
	}
	for name, rows := range map[string]int{"estimates.csv": 1 + 3*36, "replicates.csv": 51} {
		records, err := csv.NewReader(strings.NewReader(readFile(t, dir, name))).ReadAll()
		if err != nil || len(records) != rows || slices.ContainsFunc(slices.Concat(records...), func(c string) bool { return strings.HasPrefix(c, "=") }) {
			t.Errorf("%s has %d rows, or a formula (%v)", name, len(records), err)
		}
	}
}

func TestAFolderRerunsAndGivesOtherIntervals(t *testing.T) {
	dir, _ := markupFolder(t, "--surface", "3")
	saved := readFile(t, dir, "result.json")
	if again := run(t, "", "submit", "--config", "out/analysis.yaml", "--format", "json"); again.out != saved {
		t.Errorf("analysis.yaml gives another result: %s", again.err)
	}
	direct := run(t, "", "submit", "--config", "out/analysis.yaml", "--format", "json", "--level", "0.8", "--interval", "basic")
	if err := os.Rename("d.csv", "moved.csv"); err != nil {
		t.Fatal(err)
	}
	if stored := run(t, "", "result", "out", "--format", "json", "--level", "0.8", "--interval", "basic"); stored.out != direct.out || stored.out == saved {
		t.Errorf("the stored replicates give another result: %s", stored.err)
	}

	// A new result leaves nothing of the old, and nothing else is ever replaced.
	if o := run(t, "", "submit", "--config", "out/analysis.yaml", "--data", "moved.csv", "--surface", "0", "--out", "out"); o.status != exitDone {
		t.Fatal(o.err)
	}
	if left, _ := filepath.Glob("out/*"); len(left) != 24 || slices.Contains(left, "out/surface.csv") {
		t.Errorf("the folder holds %q", left)
	}
	writeFile(t, "report.html", "mine")
	if o := run(t, "", "result", "out", "--out", "."); o.status != exitInvalid || readFile(t, "report.html") != "mine" {
		t.Error(o)
	}
}

// contents returns a folder's files by their names.
func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{}
	for _, entry := range entries {
		if !entry.IsDir() {
			files[entry.Name()] = readFile(t, dir, entry.Name())
		}
	}
	return files
}

func TestAFolderRepeatsToTheByte(t *testing.T) {
	dir, _ := markupFolder(t, "--change-bins", "0", "--curve", "s1")
	first := contents(t, dir)
	for range 3 {
		if o := run(t, "", "result", "out", "--out", "out"); o.status != exitDone {
			t.Fatal(o.err)
		}
		for name, text := range contents(t, dir) {
			if text != first[name] {
				t.Errorf("%s changed", name)
			}
		}
	}
}

// A folder in a file's place stands for one that another program holds open.
func TestAFolderIsReplacedWholeOrNotAtAll(t *testing.T) {
	dir, _ := markupFolder(t)
	held := filepath.Join(dir, "estimates.csv")
	if err := errors.Join(os.Remove(held), os.Mkdir(held, 0o700)); err != nil {
		t.Fatal(err)
	}
	before := contents(t, dir)
	again := []string{"submit", "--config", "out/analysis.yaml", "--rho", "0.5", "--format", "json"}
	o := run(t, "", append(again, "--out", "out")...)
	rescued, _ := filepath.Glob("out/unsaved-*")
	if o.status == exitDone || len(rescued) != 1 || !strings.Contains(o.err, "result --out out "+rescued[0]) || !maps.Equal(contents(t, dir), before) {
		t.Fatalf("status %d, %q: %s", o.status, rescued, o.err)
	}
	want := run(t, "", again...).out
	if err := os.Remove(held); err != nil {
		t.Fatal(err)
	}
	if o := run(t, "", "result", rescued[0], "--out", "out"); o.status != exitDone || readFile(t, dir, "result.json") != want {
		t.Errorf("the advice gives another result: %s", o.err)
	}
}

func TestAFolderOfFormat1Opens(t *testing.T) {
	want := decode[parsed](t, outcome{out: readFile(t, "testdata/folder-v1/result.json")})
	got := decode[parsed](t, run(t, "", "result", "testdata/folder-v1", "--format", "json", "--out", t.TempDir()))
	if len(got.Estimates) != 54 || !slices.EqualFunc(got.Estimates, want.Estimates, nearEstimate) {
		t.Errorf("got %+v", got.Estimates)
	}
}

func TestASimulationOfFormat1Opens(t *testing.T) {
	type simulation struct{ Results []result.Performance }
	want := decode[simulation](t, outcome{out: readFile(t, "testdata/simulation-v1/result.json")}).Results
	got := decode[simulation](t, run(t, "", "result", "testdata/simulation-v1", "--format", "json", "--out", t.TempDir())).Results
	if len(got) != 3 || !slices.EqualFunc(got, want, func(a, b result.Performance) bool {
		return a.Bias == b.Bias && slices.Equal(a.Intervals, b.Intervals) && maps.Equal(a.WarnedBy, b.WarnedBy)
	}) {
		t.Errorf("got %+v", got)
	}
}

// frames loads the report at a laptop's and a phone's width, and writes what it finds.
const frames = `<body><script>
for (const width of [1280, 375]) {
  const frame = Object.assign(document.createElement("iframe"), {src: "report.html", width, height: 800});
  frame.onload = () => {
    const page = frame.contentDocument, root = page.documentElement, panels = [...page.querySelectorAll("svg")];
    const legible = panels.filter(p => p.getBoundingClientRect().width >= 250 && p.getBoundingClientRect().right <= root.clientWidth);
    document.body.append("[" + [width, root.scrollWidth > root.clientWidth, legible.length, page.scripts.length,
      frame.contentWindow.performance.getEntriesByType("resource").length, page.querySelector("#answer").innerText.startsWith("On average")] + "]");
  };
  document.body.append(frame);
}
</script>`

func TestReportInABrowser(t *testing.T) {
	browser, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("there is no Chromium")
	}
	dir, _ := markupFolder(t)
	writeFile(t, filepath.Join(dir, "frames.html"), frames)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	var complaints bytes.Buffer
	cmd := exec.CommandContext(ctx, browser, "--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files", "--disable-background-networking",
		"--host-resolver-rules=MAP * ~NOTFOUND", "--user-data-dir="+t.TempDir(), "--dump-dom", "file://"+filepath.Join(dir, "frames.html"))
	cmd.Stderr = &complaints
	dom, err := cmd.Output()
	found := regexp.MustCompile(`\[\d+,(true|false)[^\]]*\]`).FindAllString(string(dom), -1)
	slices.Sort(found)
	// No sideways scrolling, twenty legible panels, no script, nothing fetched, and the answer first.
	if want := []string{"[1280,false,20,0,0,true]", "[375,false,20,0,0,true]"}; err != nil || !slices.Equal(found, want) {
		t.Errorf("got %q, want %q (%v)\n%s", found, want, err, complaints.String())
	}
}
