package cli_test

// The commands whose outputs the lists of fields describe. A heading of a list names some of them.

import (
	"encoding/csv"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const submitStdin = "submit --data - --treatment z --post s --outcome y "

// coordinator returns what a command prints. Its further arguments may hold spaces.
func coordinator(t *testing.T, stdin, words string, more ...string) string {
	t.Helper()
	return printed(t, stdin, slices.Concat([]string{"coordinator"}, strings.Fields(words), more)...)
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

// outputs runs the commands, and returns their fields under the lists' headings.
func outputs(t *testing.T) map[string]fields {
	t.Helper()
	all := map[string]fields{}
	for _, some := range []func(*testing.T) map[string]fields{plainOutputs, featureOutputs, folderOutputs, dataOutputs, clusterOutputs} {
		maps.Copy(all, some(t))
	}
	return all
}

// plainOutputs are those of an analysis of one variable, and of a simulation.
func plainOutputs(t *testing.T) map[string]fields {
	t.Helper()
	const submit = submitStdin + "--seed 1 --interval percentile "
	data, analysis, simulation := trial(t), t.TempDir(), t.TempDir()
	all := map[string]fields{
		"submit": jsonFields(t, coordinator(t, data, submit+"--covariates x1,g --factors g --na -99 --propensity 0.3 --density kernel --bandwidth rule "+
			"--rho 0.5 --at s1=1,s0=0 --surface 4 --reps 40 --format json --out", analysis)),
		"submit, with failed replicates": jsonFields(t, coordinator(t, data, submit+"--covariates x1,rare --model s1+s0+rare --density normal --reps 300 --format json")),
		"simulate": jsonFields(t, coordinator(t, "", "simulate --regime 1 --n 150 --rho 0.5 --samples 3 --reps 20 --seed 1 --interval percentile "+
			"--density kernel --bandwidth rule --format json --out", simulation)),
		"submit --format csv":   csvFields(t, coordinator(t, data, submit+"--covariates x1 --density normal --reps 0 --format csv")),
		"simulate --format csv": csvFields(t, coordinator(t, "", "simulate --regime 1 --n 150 --samples 2 --density normal --format csv")),
		"simulation.csv":        csvFields(t, readText(t, simulation, "simulation.csv")),
	}
	for _, name := range []string{"estimates.csv", "effects.csv", "surface.csv", "replicates.csv"} {
		all[name] = csvFields(t, readText(t, analysis, name))
	}
	for command, folder := range map[string]string{"submit": analysis, "simulate": simulation} {
		all[command+" --out"] = folderFields(t, folder)
		all[command+", result.json"] = jsonFields(t, readText(t, folder, "result.json"))
		all[command+", then result"] = jsonFields(t, coordinator(t, "", "result --format json", folder))
	}
	return all
}

// featureOutputs are the results of analyses that fill the fields which a plain one leaves out or empty.
func featureOutputs(t *testing.T) map[string]fields {
	t.Helper()
	const quick = "--covariates x1,x2 --density normal --reps 12 "
	all := map[string]fields{}
	for name, c := range map[string]struct{ generate, submit string }{
		"gammas":   {"--design tilted --n 300", quick + "--gamma-scale additive --gamma0 0,3 --change-bins 0"},
		"weak":     {"--regime tight --n 200", quick + "--rho 0,0.99"},
		"post2":    {"--regime tight --n 200", quick + "--post2 x3 --rho 0,0.99 --rho2 0.5"},
		"learning": {"--regime confounded --n 600", "--covariates x3,x4,g --reps 0"},
		"survey":   {"--design survey --n 300", quick + "--sampling-weights w --cluster-by psu --stratify-by stratum --change-bins 0 --curve change --surface 2"},
		"missing":  {"--design patchy --n 300", quick + "--missing weight"},
		"imputed":  {"--design imputed --n 100", quick + "--imputation .imp --id .id"},
		"vaccine":  {"--design vaccine --n 400", quick + "--status event --horizon 12 --curve s1"},
	} {
		data := coordinator(t, "", "generate "+c.generate)
		all[name] = jsonFields(t, coordinator(t, data, submitStdin+c.submit+" --format json"))
	}
	return all
}

// folderOutputs are what result and predict make of the released folders. The names of a curve's replicates
// hold its points to the last digit, so only a stored record gives the same ones on every processor.
func folderOutputs(t *testing.T) map[string]fields {
	t.Helper()
	all := map[string]fields{}
	for name, c := range map[string]struct {
		at     string
		tables []string
	}{
		"one-variable":  {"s1=1,s0=0", []string{"estimates.csv", "effects.csv", "replicates.csv", "bins.csv", "curves.csv"}},
		"two-variables": {"s1=1,s0=0,t1=1,t0=0,g=a", []string{"estimates.csv", "effects.csv", "replicates.csv"}},
	} {
		folder, out := filepath.Join("testdata", "folders-8f3f4c5", name), t.TempDir()
		all[name+", result --format csv"] = csvFields(t, coordinator(t, "", "result --format csv --out", out, folder))
		all[name+", result --out"] = folderFields(t, out)
		for _, table := range c.tables {
			all[name+", "+table] = csvFields(t, readText(t, out, table))
		}
		all[name+", predict"] = jsonFields(t, coordinator(t, "", "predict --format json --at", c.at, folder))
		all[name+", predict --format csv"] = csvFields(t, coordinator(t, "", "predict --format csv --at", c.at, folder))
	}
	return all
}

// untidy returns data that need each of the flags for reading, and whose column code looks wrong.
func untidy(t *testing.T) string {
	t.Helper()
	rows := strings.Fields(coordinator(t, "", "generate --regime 1 --n 100"))
	rows[0] += ",pain,level,day,code"
	rows[1] += ",None,<0.5,01/02/2024,-999"
	for i := 2; i < len(rows); i++ {
		rows[i] += fmt.Sprintf(",%d,%d,%02d/02/2024,%d", i%4, 1+i%7, 1+i%11, 20+i%13)
	}
	return strings.Join(rows, "\n")
}

// dataOutputs are those that concern a data file.
func dataOutputs(t *testing.T) map[string]fields {
	t.Helper()
	const reading = "--recode pain:None=0 --beyond-limit level=half --dates dmy --format json"
	data := untidy(t)
	all := map[string]fields{
		"untidy":   jsonFields(t, coordinator(t, data, submitStdin+"--covariates pain,level,day,code --density normal --reps 0 "+reading)),
		"describe": jsonFields(t, coordinator(t, data, "describe - "+reading)),
		"generate": csvFields(t, coordinator(t, "", "generate --regime clustered --n 20")),
	}
	all["generate confounded"] = csvFields(t, coordinator(t, "", "generate --n 20 --regime confounded"))
	for _, design := range strings.Fields("dose survey dropout lost two-phase patchy imputed survival vaccine tilted") {
		all["generate "+design] = csvFields(t, coordinator(t, "", "generate --n 100 --design", design))
	}
	return all
}

func clusterOutputs(t *testing.T) map[string]fields {
	t.Helper()
	all, addr := map[string]fields{}, serveStub(t)
	for _, command := range []string{"status JOB", "list", "cancel JOB", "delete JOB", "delete --all", "workers", "members", "members remove ID"} {
		all[command] = jsonFields(t, coordinator(t, "", command+" --format json --addr", addr))
	}
	return all
}
