package table

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// scanAll picks every column.
func scanAll(file []byte, verbatim bool, o Options) (*Cells, error) {
	return Scan(bytes.NewReader(file), Request{Choose: func(h Header) (picks []Pick, _ error) {
		for place, name := range h.Names {
			picks = append(picks, Pick{name, place, verbatim})
		}
		return picks, nil
	}}, o)
}

// dump has a line for each column: its name and its cells, between bars. A number has six
// digits, a date is days since 1970, a label follows "=", and what is missing is empty.
func dump(file []byte) (string, error) {
	cells, err := scanAll(file, true, Options{})
	if err != nil {
		return "", err
	}
	var out strings.Builder
	for k := range cells.columns {
		c, err := cells.Column(k, Loose, nil)
		if len(cells.columns[k].words) > 0 {
			c, err = cells.Column(k, Labels, nil)
		}
		if err != nil {
			return "", err
		}
		out.WriteString(c.Name)
		for _, v := range c.Values {
			out.WriteString("|")
			if math.IsNaN(v) {
				continue
			}
			if c.Levels == nil {
				fmt.Fprintf(&out, "%.6g", v)
			} else if x, err := strconv.ParseFloat(c.Spell(v), 64); err == nil {
				fmt.Fprintf(&out, "%.6g", x)
			} else {
				out.WriteString(c.Spell(v))
			}
			if label, ok := c.Labels[v]; ok {
				out.WriteString("=" + label)
			}
		}
		out.WriteString("\n")
	}
	return out.String(), nil
}

// The sums are of such dumps of what R's haven 2.5.1 reads. See docs/development.md for the files.
func TestPublicFilesReadAsHavenReadsThem(t *testing.T) {
	for line := range strings.Lines(string(must(os.ReadFile("testdata/formats-by-haven.sha256")))) {
		want, name, _ := strings.Cut(strings.TrimSpace(line), "  ")
		t.Run(name, func(t *testing.T) {
			file, err := os.ReadFile(filepath.Join(cmp.Or(os.Getenv("STRATABOOT_FORMATS"), "../../../../shared/formats"), name))
			if err != nil {
				t.Skip(err)
			}
			if got, err := dump(file); err != nil || fmt.Sprintf("%x", sha256.Sum256([]byte(got))) != want {
				t.Errorf("got %s, %v", got, err)
			}
		})
	}
}

// writtenByHaven returns the files of one small table whose names match a pattern.
func writtenByHaven(pattern string) map[string][]byte {
	files := map[string][]byte{}
	for _, path := range must(filepath.Glob("testdata/written-by-haven/" + pattern)) {
		files[filepath.Base(path)] = must(os.ReadFile(path))
	}
	return files
}

func TestEveryVersionGivesTheSameTable(t *testing.T) {
	const want = "trt|1|0|1|0\ndose_mg|0.25|-1.125||3\nincome|1234.5|987654|12|1000\nregion|Sud|Nord|Sud|\narm|2=Drug|1=Placebo|2=Drug|9=Refused\nday|19737|-3654||1\nnotes|abc|NA|x|\n"
	plain, files := strings.NewReplacer("é", "e", "ü", "u", "abc ", ""), writtenByHaven("*")
	for name, file := range files {
		own := want
		if strings.HasSuffix(name, ".xpt") { // which has no labels for values
			own = strings.NewReplacer("=Drug", "", "=Placebo", "", "=Refused", "").Replace(want)
		}
		for _, form := range [][]byte{file, []byte(zipped(string(file)))} {
			if got, err := dump(form); err != nil || plain.Replace(got) != own {
				t.Errorf("%s: got %s, %v", name, got, err)
			}
		}
	}
	if len(files) != 10 {
		t.Errorf("there are %d files", len(files))
	}
}

func TestAFileThatIsCutShortLosesNoRowInSilence(t *testing.T) {
	for name, file := range writtenByHaven("*") {
		for size := 30; size < len(file); size += 7 {
			// A transport file does not say how many rows it has.
			if cells, err := scanAll(file[:size], false, Options{}); err == nil && cells.Rows != 4 && (size%80 != 0 || !strings.HasSuffix(name, ".xpt")) {
				t.Errorf("%d bytes of %s give %d rows", size, name, cells.Rows)
			}
		}
	}
}

func TestALabelCanBeMissingOrRecoded(t *testing.T) {
	for name, file := range writtenByHaven("*.[ds][ta][av]") {
		got, err := read(bytes.NewReader(file), []Want{{Name: "arm"}}, Options{Missing: []string{"refused"}, Recode: []string{"arm:Placebo=0"}})
		if err != nil || !sameColumns(got.Columns[0], Column{Name: "arm", Values: []float64{2, 0, 2, math.NaN()}}) || got.Notes != nil {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestATransportFileMayHoldSeveralDataSets(t *testing.T) {
	first := writtenByHaven("version-5.xpt")["version-5.xpt"]
	second := bytes.NewBuffer(bytes.Replace(bytes.Replace(first[3*80:], []byte("trial"), []byte("later"), 1), []byte("Nord"), []byte("West"), 1))
	both := slices.Concat(first, second.Bytes())
	for sheet, want := range map[string]string{"": `[Nord Sud] 4 [Only the file's first data set was read. Choose another of "later" with --sheet.]`, "LATER": "[Sud West] 4 []"} {
		got, err := read(bytes.NewReader(both), []Want{{Name: "region"}}, Options{Sheet: sheet})
		if err != nil || strings.ReplaceAll(fmt.Sprint(got.Columns[0].Levels, got.Rows, got.Notes), "ü", "u") != want {
			t.Errorf("%q: got %v, %v", sheet, got, err)
		}
	}
}

func TestAnUnknownCodePageMustBeNamed(t *testing.T) {
	page := func(number uint32) []byte { return binary.LittleEndian.AppendUint32(nil, number) }
	file := overwritten(t, writtenByHaven("plain.sav")["plain.sav"], page(65001), page(12345))
	if _, err := dump(file); err == nil || !strings.Contains(err.Error(), `"cp12345", is not known`) {
		t.Errorf("got %v", err)
	}
	got, err := read(bytes.NewReader(file), []Want{{Name: "région"}}, Options{Encoding: "utf-8"})
	if err != nil || fmt.Sprint(got.Columns[0].Levels) != "[Nord Süd]" {
		t.Errorf("got %v, %v", got, err)
	}
}
