//go:build linux

package cluster

// The data directories in testdata were written by the released programs, and are never regenerated.

import (
	"archive/tar"
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/output/report"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// unpack fills a data directory from an archive.
func unpack(t *testing.T, archive, dir string) {
	f := must(os.Open(archive))
	defer func() { _ = f.Close() }()
	for files := tar.NewReader(must(gzip.NewReader(f))); ; {
		header, err := files.Next()
		if errors.Is(err, io.EOF) {
			return
		} else if err != nil || !filepath.IsLocal(header.Name) {
			t.Fatal(header, err)
		}
		path := filepath.Join(dir, header.Name)
		if header.Typeflag == tar.TypeReg {
			must(0, os.MkdirAll(filepath.Dir(path), 0o700))
			must(0, os.WriteFile(path, must(io.ReadAll(files)), 0o600))
		}
	}
}

// The directory has a snapshot and a log after it, with a finished job, a
// cancelled one, and a queued one and its data.
func TestADataDirectoryOfFormat1Opens(t *testing.T) {
	t.Parallel()
	c := planCluster(t, 1, withFlags("--keep", "876000h"))
	unpack(t, "testdata/data-v1.tar.gz", c.nodes[0].dir)
	c.heal()
	jobs := must(c.client.Jobs(t.Context(), patience))
	if len(jobs) != 3 || jobs[0].Completed != 20 || jobs[1].State != pb.JobState_JOB_STATE_CANCELLED || client.Ended(jobs[2]) || len(c.nodes[0].dataSets()) != 1 {
		t.Fatalf("the jobs are %v", jobs)
	}
	type result struct{ Estimates []struct{ Estimate float64 } }
	var got, want result
	must(0, json.Unmarshal([]byte(c.command("result", jobs[0].Id).result()), &got))
	must(0, json.Unmarshal(must(os.ReadFile("../../internal/cli/testdata/folder-v1/result.json")), &want))
	if !slices.Equal(got.Estimates, want.Estimates) {
		t.Errorf("the finished job gives %v", got)
	}
	c.addWorkers(1)
	c.command("watch", jobs[2].Id).result()

	eventually(t, "the first job's move to segments", func() bool { return len(c.nodes[0].segments()) >= 4 })
	must(0, json.Unmarshal([]byte(c.command("result", jobs[0].Id).result()), &got))
	if !slices.Equal(got.Estimates, want.Estimates) {
		t.Errorf("in segments the finished job gives %v", got)
	}

	c.nodes[0].kill()
	identity := filepath.Join(c.nodes[0].dir, "node.json")
	must(0, os.WriteFile(identity, []byte(strings.Replace(string(must(os.ReadFile(identity))), `"format":3`, `"format":4`, 1)), 0o600))
	c.launch(c.nodes[0])
	c.nodes[0].refuses(1, "has format 4")
}

// The directory is 8f3f4c5's. Its snapshot has three finished jobs, whose results are in segments. The log after
// that has a cancelled job, and one that was stopped with its baseline and 18 of its replicates sealed.
func TestADataDirectoryOfFormat2Opens(t *testing.T) {
	t.Parallel()
	c := planCluster(t, 1, withFlags("--keep", "876000h"))
	unpack(t, "testdata/data-v2.tar.gz", c.nodes[0].dir)
	c.heal()
	jobs := must(c.client.Jobs(t.Context(), patience))
	var listed []string
	for _, j := range jobs {
		listed = append(listed, fmt.Sprintf("%s: %s, %d of %d, priority %d", j.Name, client.StateName(j), j.Completed, j.Requested, j.Priority))
	}
	if !slices.Equal(listed, []string{
		"one-variable: done, 12 of 12, priority 2",
		"two-variables: done, 12 of 12, priority 0",
		"simulation: done, 3 of 3, priority 0",
		"cancelled: cancelled, 0 of 50, priority 0",
		"unfinished: running, 18 of 100, priority 0",
	}) {
		t.Fatalf("the jobs are %q", listed)
	}

	// The release wrote a folder of each, whose numbers the tests of package cli hold.
	for _, j := range jobs[:3] {
		stored := must(report.ReadFolder(filepath.Join("../../internal/cli/testdata/folders-8f3f4c5", j.Name)))
		if !proto.Equal(must(c.client.Record(t.Context(), patience, j.Id)), stored) {
			t.Errorf("the record of %s is not the one that the release gave", j.Name)
		}
	}

	c.addWorkers(1)
	expectNearRelease(t, c.command("watch", "unfinished", "--format", "csv").result(), string(must(os.ReadFile("testdata/data-v2-unfinished.csv"))))
}

// expectNearRelease compares a table of estimates with that of the release's own whole run, to the hundredth of a
// standard error within which processors agree.
func expectNearRelease(t *testing.T, table, releasedTable string) {
	t.Helper()
	column := func(text, name string) (values []float64) {
		rows := must(csv.NewReader(strings.NewReader(text)).ReadAll())
		for _, row := range rows[1:] {
			values = append(values, must(strconv.ParseFloat(row[slices.Index(rows[0], name)], 64)))
		}
		return values
	}
	stdErrors := column(releasedTable, "std_error")
	for _, name := range []string{"estimate", "std_error", "conf_low", "conf_high"} {
		got, want := column(table, name), column(releasedTable, name)
		if len(got) != len(want) {
			t.Fatalf("there are %d estimates, and the release gave %d", len(got), len(want))
		}
		for i := range want {
			if !(math.Abs(got[i]-want[i]) < stdErrors[i]/100) {
				t.Errorf("row %d has the %s %g, and the release gave %g", i+1, name, got[i], want[i])
			}
		}
	}
}
