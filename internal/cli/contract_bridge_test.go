package cli_test

// What an installed R or Python package relies on, in whichever later program it finds.

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/strataboot/strataboot/internal/cli"
)

func TestContractBridgeFitsAFrame(t *testing.T) {
	for _, language := range []string{"r", "python"} {
		b := bridgeFolder{t, t.TempDir(), language}
		events := b.submitFrame("model_tau s1+dose", "rho 0 0.5", "reps 12")
		if events["need"] != nil || events["warning"].text(t, "text") == "" || !strings.Contains(events["output"].text(t, "text"), "dosehigh") {
			t.Errorf("%s is told %s", language, events)
		}
		result := decodeJSON[struct {
			Spec struct{ Rho []float64 }
			Data struct {
				RowsUsed     int    `json:"rows_used"`
				TreatedValue string `json:"treated_value"`
			}
		}](t, readText(t, b.dir, "result.json"))
		if result.Data.RowsUsed != frameRows-2 || result.Data.TreatedValue != "TRUE" || !slices.Equal(result.Spec.Rho, []float64{0, 0.5}) {
			t.Errorf("%s is left %+v", language, result)
		}
		if readText(t, b.dir, "record.pb") == "" {
			t.Errorf("%s is left an empty record", language)
		}
	}
}

func TestContractBridgeReadsEachKindOfColumn(t *testing.T) {
	b := bridgeFolder{t, t.TempDir(), "r"}
	b.request("describe", []string{"-"}, "format json", "na single=0.1") // which a float32 equals only at its own precision
	b.sendFrame(frameColumns(), []int{0, 1, 2, 3, 4, 5, 6, 7})
	columns := decodeJSON[struct {
		Columns []struct {
			Type    string
			Missing int
			Levels  []struct{ Label string }
		}
	}](t, b.answer("0")["output"].text(t, "text")).Columns
	if len(columns) != len(frameColumns()) {
		t.Fatalf("the columns are %+v", columns)
	}
	day, arm, single := columns[5], columns[6], columns[7]
	if day.Type != "date" || len(arm.Levels) != 2 || arm.Levels[1].Label != "drug" || single.Missing != frameRows {
		t.Errorf("the date is read as %+v, the labelled values as %+v, and the float32 as %+v", day, arm, single)
	}
}

// A package keeps a fit's record, and puts it back in a folder to ask for more. It takes the first columns
// of the replicates for those of the estimates.
func TestContractBridgeGivesReplicates(t *testing.T) {
	const reps = 12
	released := filepath.Join("testdata", "folders-8f3f4c5", "two-variables")
	b := bridgeFolder{t, t.TempDir(), "python"}
	b.write("record.pb", []byte(readText(t, released, "record.pb")))
	b.request("replicates", []string{b.dir})
	names := decodeJSON[[]string](t, b.answer("0")["output"].text(t, "text"))
	values := make([]float64, reps*len(names))
	encoded := []byte(readText(t, b.dir, "replicates"))
	if size, err := binary.Decode(encoded, binary.LittleEndian, values); err != nil || size != len(encoded) {
		t.Fatalf("%d columns have %d bytes (%v)", len(names), len(encoded), err)
	}

	b.request("result", []string{b.dir})
	b.answer("0")
	result := decodeJSON[struct {
		Estimates []struct {
			Estimator, Target, Term string
			StdError                float64 `json:"std_error"`
		}
	}](t, readText(t, b.dir, "result.json"))
	if len(result.Estimates) == 0 || len(result.Estimates) > len(names) {
		t.Fatalf("%d estimates have %d columns", len(result.Estimates), len(names))
	}
	for k, e := range result.Estimates {
		spread := stat.StdDev(values[k*reps:(k+1)*reps], nil)
		if !strings.HasPrefix(names[k], e.Estimator+"|"+e.Target+"|"+e.Term+"|") || !(math.Abs(spread/e.StdError-1) < 1e-9) {
			t.Fatalf("the column %s has the spread %g, and stands for %+v", names[k], spread, e)
		}
	}
}

func TestContractBridgeReportsAnInvalidRequest(t *testing.T) {
	b := bridgeFolder{t, t.TempDir(), "r"}
	b.request("submit", nil, slices.Concat(frameRoles, []string{"gamma_scale other"})...)
	if text := b.answer("2")["error"].text(t, "text"); !strings.Contains(text, "gamma_scale") {
		t.Errorf("the error is %q", text)
	}
}

func TestContractBridgeNamesADetachedJob(t *testing.T) {
	b := bridgeFolder{t, t.TempDir(), "r"}
	if id := b.submitFrame("addr "+serveStub(t), "detach TRUE")["job"].text(t, "text"); id != "JOB" {
		t.Errorf("the job is %q", id)
	}
}

// A package shows the progress, and stops the program by closing its pipe.
func TestContractBridgeStopsWhenNobodyReads(t *testing.T) {
	const reps = "200000"
	b := bridgeFolder{t, t.TempDir(), "r"}
	b.request("submit", nil, slices.Concat(frameRoles, []string{"reps " + reps, "threads 1"})...)
	b.sendFrame(frameColumns(), []int{0, 1, 2, 3, 4})
	t.Setenv("STRATABOOT_ADDR", "")
	t.Setenv("STRATABOOT_TLS_DIR", "")
	pipe, out := io.Pipe()
	ended := make(chan int, 1)
	go func() {
		status := programs["coordinator"](t.Context(), []string{"bridge", b.dir}, cli.Streams{In: strings.NewReader(""), Out: out, Err: io.Discard})
		_ = out.Close() // it never fails
		ended <- status
	}()
	var e event
	for lines := bufio.NewScanner(pipe); string(e["total"]) != reps && lines.Scan(); {
		e = decodeJSON[event](t, lines.Text())
	}
	_ = pipe.Close() // nor does this
	if status := <-ended; status == 0 || e.text(t, "kind") != "progress" || e["done"] == nil {
		t.Errorf("after the event %s, the program ended with the status %d", e, status)
	}
}
