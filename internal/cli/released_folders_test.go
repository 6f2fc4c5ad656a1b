package cli

import (
	"compress/gzip"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const releasedFolders = "testdata/folders-8f3f4c5"

// roundingTolerance is relative, and absolute for numbers under 1. Nothing is refitted, so processors differ
// only in the rounding of sums over a few replicates, some 1e-15; the margin is a heuristic.
const roundingTolerance = 1e-9

// storedJSON decodes what the release wrote.
func storedJSON(t *testing.T, folder, name string) (value any) {
	t.Helper()
	text, err := gzip.NewReader(strings.NewReader(readFile(t, releasedFolders, folder, name)))
	if err != nil {
		t.Fatal(err)
	}
	if err := json.NewDecoder(text).Decode(&value); err != nil {
		t.Fatal(err)
	}
	return value
}

// differences lists where a JSON value departs from a stored one. An object may have gained fields.
func differences(path string, got, stored any) []string {
	switch want := stored.(type) {
	case map[string]any:
		if object, is := got.(map[string]any); is {
			return fieldDifferences(path, object, want)
		}
	case []any:
		if list, is := got.([]any); is {
			return itemDifferences(path, list, want)
		}
	case float64:
		if number, is := got.(float64); is && math.Abs(number-want) <= roundingTolerance*max(math.Abs(want), 1) {
			return nil
		}
	default:
		if got == stored {
			return nil
		}
	}
	return []string{fmt.Sprintf("%s is %.80s, and was %.80s", path, fmt.Sprint(got), fmt.Sprint(stored))}
}

func fieldDifferences(path string, got, stored map[string]any) (found []string) {
	for _, name := range slices.Sorted(maps.Keys(stored)) {
		value, exists := got[name]
		switch {
		case !exists:
			found = append(found, path+"."+name+" is gone")
		case name == "warnings" || name == "notes" || name == "sentence":
			// Prose may be reworded. TestAReleasedFolderKeepsItsWarnings holds what a record stores of it.
		default:
			found = append(found, differences(path+"."+name, value, stored[name])...)
		}
	}
	return found
}

func itemDifferences(path string, got, stored []any) (found []string) {
	if len(got) != len(stored) {
		return []string{fmt.Sprintf("%s has %d items, and had %d", path, len(got), len(stored))}
	}
	for i := range stored {
		found = append(found, differences(fmt.Sprintf("%s[%d]", path, i), got[i], stored[i])...)
	}
	return found
}

func expectStored(t *testing.T, o outcome, stored any) {
	t.Helper()
	if found := differences("$", decode[any](t, o), stored); len(found) > 0 {
		t.Errorf("%d value(s) differ from the release's:\n%s", len(found), strings.Join(found[:min(len(found), 10)], "\n"))
	}
}

func TestAReleasedFolderGivesItsStoredResult(t *testing.T) {
	for _, folder := range []string{"one-variable", "two-variables", "simulation"} {
		t.Run(folder, func(t *testing.T) {
			shown := run(t, "", "result", filepath.Join(releasedFolders, folder), "--format", "json")
			expectStored(t, shown, storedJSON(t, folder, "result.json.gz"))
		})
	}
}

// One working model has a spline and the other a factor, whose knots and levels are in the records.
func TestAReleasedFolderGivesItsStoredPredictions(t *testing.T) {
	for folder, at := range map[string]string{"one-variable": "s1=1,s0=0", "two-variables": "s1=1,s0=0,t1=1,t0=0,g=a"} {
		t.Run(folder, func(t *testing.T) {
			predicted := run(t, "", "predict", filepath.Join(releasedFolders, folder), "--at", at, "--format", "json")
			expectStored(t, predicted, storedJSON(t, folder, "predict.json.gz"))
		})
	}
}

// Each result had a warning from its fit, which the record stores, and one of its too few replicates.
func TestAReleasedFolderKeepsItsWarnings(t *testing.T) {
	for folder, warning := range map[string]string{
		"one-variable":  "49.2% of the rows used are treated",
		"two-variables": "pd+om is up to 5.7 standard errors from eif",
	} {
		got := decode[parsed](t, run(t, "", "result", filepath.Join(releasedFolders, folder), "--format", "json"))
		if !got.warns(warning) || len(got.Warnings) < 2 {
			t.Errorf("%s warns of %q", folder, got.Warnings)
		}
	}
}
