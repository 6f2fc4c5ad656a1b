package cli_test

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// fields are the types found at each path of an output. A CSV file's paths are
// the names of its columns, and their type is "column".
type fields map[string][]string

func (f fields) add(path string, value any) {
	kind := "null"
	switch v := value.(type) {
	case bool:
		kind = "boolean"
	case float64:
		kind = "number"
	case string:
		kind = "string"
	case []any:
		kind = "array"
		for _, item := range v {
			f.add(path+"[]", item)
		}
	case map[string]any:
		kind = "object"
		for name, item := range v {
			f.add(path+"."+name, item)
		}
	}
	if !slices.Contains(f[path], kind) {
		f[path] = append(f[path], kind)
	}
}

func jsonFields(t *testing.T, text string) fields {
	t.Helper()
	var value any
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %.80q", err, text)
	}
	f := fields{}
	f.add("$", value)
	return f
}

func csvFields(t *testing.T, text string) fields {
	t.Helper()
	header, err := csv.NewReader(strings.NewReader(text)).Read()
	if err != nil {
		t.Fatalf("%v in %.80q", err, text)
	}
	f := fields{}
	for _, name := range header {
		f[name] = []string{"column"}
	}
	return f
}

// trial returns data that fill the result's optional lists: a missing outcome,
// the categories g and h, ties in s, and a column so rare that replicates fail.
func trial(t *testing.T) string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(printed(t, "", strings.Fields("coordinator generate --regime 1 --n 300 --rho 0.5 --seed 1")...))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	out.WriteString("z,s,y,x1,g,h,rare\n")
	for i, row := range rows[1:] {
		cell := func(name string) string { return row[slices.Index(rows[0], name)] }
		s, y, rare := cell("s"), cell("y"), 0
		switch {
		case i == 0:
			y = "NA"
		case i%5 == 0:
			s = "0"
		case i < 10:
			rare = 1
		}
		fmt.Fprintf(&out, "%s,%s,%s,%s,%d,%d,%d\n", cell("z"), s, y, cell("x1"), i%2, i%3, rare)
	}
	return out.String()
}

// outputs runs the commands, and returns their fields under the list's headings.
func outputs(t *testing.T) map[string]fields {
	t.Helper()
	const submit = "submit --data - --treatment z --post s --outcome y --seed 1 --interval percentile "
	data, analysis, simulation := trial(t), t.TempDir(), t.TempDir()
	coordinator := func(words string, more ...string) string {
		return printed(t, data, slices.Concat([]string{"coordinator"}, strings.Fields(words), more)...)
	}
	all := map[string]fields{
		"submit": jsonFields(t, coordinator(submit+"--covariates x1,g --factors g --na -99 --propensity 0.3 --density kernel --bandwidth rule "+
			"--rho 0.5 --at s1=1,s0=0 --surface 4 --reps 40 --format json --out", analysis)),
		"submit, with failed replicates": jsonFields(t, coordinator(submit+"--covariates x1,rare --model s1+s0+rare --density normal --reps 300 --format json")),
		"simulate": jsonFields(t, coordinator("simulate --regime 1 --n 150 --rho 0.5 --samples 3 --reps 20 --seed 1 --interval percentile "+
			"--density kernel --bandwidth rule --format json --out", simulation)),
		"submit --format csv":   csvFields(t, coordinator(submit+"--covariates x1 --density normal --reps 0 --format csv")),
		"simulate --format csv": csvFields(t, coordinator("simulate --regime 1 --n 150 --samples 2 --density normal --format csv")),
		"simulation.csv":        csvFields(t, readText(t, simulation, "simulation.csv")),
		"generate":              csvFields(t, coordinator("generate --regime clustered --n 20")),
	}
	for _, name := range []string{"estimates.csv", "effects.csv", "surface.csv", "replicates.csv"} {
		all[name] = csvFields(t, readText(t, analysis, name))
	}
	for command, folder := range map[string]string{"submit": analysis, "simulate": simulation} {
		all[command+", result.json"] = jsonFields(t, readText(t, folder, "result.json"))
		all[command+", then result"] = jsonFields(t, coordinator("result --format json", folder))
	}
	addr := serveStub(t)
	for _, command := range []string{"status JOB", "list", "cancel JOB", "delete JOB", "workers", "members", "members remove ID"} {
		all[command] = jsonFields(t, coordinator(command+" --format json --addr", addr))
	}
	return all
}

func TestContractFields(t *testing.T) {
	all := outputs(t)
	for _, released := range releasedList(t, "fields.txt") {
		for name := range strings.SplitSeq(released.heading, "; ") {
			for _, line := range released.lines {
				path, want := strings.Join(line[:len(line)-1], " "), line[len(line)-1]
				found, exists := all[name][path]
				kinds := slices.DeleteFunc(slices.Clone(found), func(kind string) bool { return kind == "null" })
				switch {
				case !exists:
					t.Errorf("%s: the released field %s (%s) is gone", name, path, want)
				case want != "null" && !slices.Equal(kinds, []string{want}):
					t.Errorf("%s: the released field %s (%s) is now %s", name, path, want, strings.Join(slices.Sorted(slices.Values(found)), " or "))
				}
			}
		}
	}
}
