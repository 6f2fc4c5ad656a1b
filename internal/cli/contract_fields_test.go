package cli_test

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"
)

// fields are the types found at each path of an output. A CSV file's paths are
// the names of its columns, and their type is "column"; a folder's are its files.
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

func folderFields(t *testing.T, dir string) fields {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	f := fields{}
	for _, entry := range entries {
		f[entry.Name()] = []string{"file"}
	}
	return f
}

func TestContractFields(t *testing.T) {
	all := outputs(t)
	for _, released := range releasedLists(t, "fields.txt") {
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
