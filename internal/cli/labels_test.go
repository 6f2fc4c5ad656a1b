package cli

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/output/result"
)

// worded is the part of the JSON that is in the study's own words.
type worded struct {
	Words  result.Words
	Answer []string
}

func expectParts(t *testing.T, name, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("%s lacks %q:\n%.2000s", name, part, got)
		}
	}
}

func TestLabelsNameTheColumnsEverywhere(t *testing.T) {
	dir := t.TempDir()
	labels := []string{"--label", "z=the drug", "--label", "post=serum level, at week 4", "--label", "y = pain", "--label", "x1=Age"}
	got := decode[worded](t, analyse(t, file("1", 300, nil), append(labels, "--curve", "s1", "--change-bins", "0", "--out", dir)...))
	if got.Words.Title != "How the effect of the drug on pain varies with serum level, at week 4" {
		t.Errorf("the title is %s", got.Words.Title)
	}
	for name, parts := range map[string][]string{
		"report.html": {"<h1>" + got.Words.Title, "On average the drug changes pain by", "<td>Age</td>", "only marks the person"},
		"methods.md":  {"the effect of the drug on pain", "Given Age and “x2”"},
		"tables.rtf":  {"Average effect on serum level, at week 4"},
		"tables.tex":  {"{Age} & "},
		"answer.svg":  {">Effect on pain<"},
		"surface.svg": {">Effect on pain<"},
	} {
		text := readFile(t, dir, name)
		expectParts(t, name, text, parts...)
		if prose, _, _ := strings.Cut(text, "To run it again"); strings.Contains(prose, "“s”") || strings.Contains(prose, "“y”") {
			t.Errorf("%s has a column's bare name", name)
		}
	}
}

func TestAFinishedResultTakesOtherLabels(t *testing.T) {
	dir := t.TempDir()
	first := decode[parsed](t, analyse(t, file("1", 300, nil), "--label", "z=the drug", "--label", "y=pain", "--out", dir))
	o := run(t, "", "result", dir, "--label", "y=relief", "--label", "x3=Sex", "--format", "json")
	if title := decode[worded](t, o).Words.Title; title != "How the effect of the drug on relief varies with s" {
		t.Errorf("the title is %s", title)
	}
	expectParts(t, "the note", o.err, `--label names "x3", which the analysis does not use`)
	if again := decode[parsed](t, o); again.Estimates[1].Estimate != first.Estimates[1].Estimate {
		t.Error("a label changed an estimate")
	}
}

func TestLabelsComeFromAMappingOrAnExpression(t *testing.T) {
	config := filepath.Join(t.TempDir(), "labels.yaml")
	writeFile(t, config, "label:\n  'ifelse(x1>=0,y,-y)': pain, by day\n  s: dose\n")
	got := decode[worded](t, analyse(t, file("1", 300, nil), "--outcome", "ifelse(x1>=0,y,-y)", "--config", config))
	if got.Words.Outcome != "pain, by day" || got.Words.Post != "dose" {
		t.Errorf("the words are %+v", got.Words)
	}
}

func TestMalformedLabelsAreRefused(t *testing.T) {
	for label, says := range map[string]string{
		"pain":                          "is not of the form COLUMN=TEXT",
		"y=pain,s=dose":                 `holds the label of "s" too`,
		"y=" + strings.Repeat("é", 121): "has 121 letters",
		"y=\xff":                        "in UTF-8",
	} {
		if o := analyse(t, file("1", 100, nil), "--label", label); o.status != exitInvalid || !strings.Contains(o.err, says) {
			t.Errorf("%s gives %d: %s", label, o.status, o.err)
		}
	}
}

func TestLabelsStayText(t *testing.T) {
	dir, _ := markupFolder(t, "--label", `y=*a* [b](c) <i>\par}{\b $x$ 😀`)
	expectParts(t, "methods.md", readFile(t, dir, "methods.md"), `\*a\* \[b\](c) \<i\>\\par\}\{\\b \$x\$`)
	expectParts(t, "tables.rtf", readFile(t, dir, "tables.rtf"), `<i>\\par\}\{\\b $x$ \u-10179?\u-8704?`)
	expectParts(t, "tables.tex", readFile(t, dir, "tables.tex"), `\textless{}i\textgreater{}\textbackslash{}par\}\{\textbackslash{}b \$x\$`)
	for _, name := range []string{"report.html", "answer.svg"} {
		if strings.Contains(readFile(t, dir, name), "<i>") {
			t.Errorf("%s has the label as markup", name)
		}
	}
}
