package cli

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/strataboot/strataboot/internal/job/checkpoint"
)

func (o outcome) expect(t *testing.T, status int, phrase string) outcome {
	t.Helper()
	if o.status != status || !strings.Contains(o.err, phrase) {
		t.Fatalf("it ended with %d and %q; want %d and %q", o.status, o.err, status, phrase)
	}
	return o
}

// saved writes what generate gives, and returns its path and the arguments that submit it.
func saved(t *testing.T, generate, flags string) (path string, submit []string) {
	path = filepath.Join(t.TempDir(), "data.csv")
	if err := os.WriteFile(path, []byte(run(t, "", strings.Fields("generate "+generate)...).out), 0o600); err != nil {
		t.Fatal(err)
	}
	return path, append([]string{"submit", "--data", path}, strings.Fields("--treatment z --post s --outcome y --covariates x1,x2 --format json "+flags)...)
}

func TestAnExtendedJobEqualsTheUninterruptedOne(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		generate, flags string
		first           int
	}{
		{"--n 300", "--rho 0,0.5 --curve s1 --where x1>-2", 37},
		{"--n 300", "--curve s1", 0},
		{"--n 300", "--density kernel --link identity --model s1*s0 --weight s1>s0 --rho 0:0.6:0.1", 5},
		{"--n 400 --design imputed", "--imputation .imp --id .id", 7},
		{"--n 600 --design survey", "--sampling-weights w --cluster-by psu --stratify-by stratum", 7},
		{"--n 600 --design patchy", "--missing weight", 7},
		{"--n 600 --design competing", "--outcome Surv(y,event) --horizon 12 --event 1 --competing 2 --summary rmst", 7},
		{"--n 600 --design vaccine", "--status event --horizon 12", 7},
		{"--n 400", "--post s>0 --copula plackett", 7},
	} {
		_, submit := saved(t, c.generate, c.flags)
		dir := t.TempDir()
		run(t, "", append(submit, "--reps", fmt.Sprint(c.first), "--out", dir)...).expect(t, exitDone, "")
		got := run(t, "", "resume", dir, "--reps", "40", "--format", "json").expect(t, exitDone, "")
		if want := run(t, "", append(submit, "--reps", "40")...); got.out != want.out || strings.Contains(got.err, "Carrying on") != (c.first > 0) {
			t.Errorf("with %s the extended job differs, or says %q", c.flags, got.err)
		}
	}
}

func TestResumingChecksTheData(t *testing.T) {
	t.Parallel()
	path, submit := saved(t, "--n 300", "--reps 20")
	dir, text := t.TempDir(), run(t, "", "generate", "--n", "300").out
	run(t, "", append(submit, "--out", dir)...)
	run(t, "", "resume", dir, "--reps", "10").expect(t, exitInvalid, "has 20 replicates already")
	run(t, "", "resume", dir, "--reps", "2000000").expect(t, exitInvalid, "over the limit")
	run(t, "", "resume", t.TempDir()).expect(t, exitInvalid, "is not a folder that --out wrote")
	moved := path + ".moved"
	if err := os.Rename(path, moved); err != nil {
		t.Fatal(err)
	}
	run(t, "", "resume", dir).expect(t, exitDone, "has finished already")
	run(t, "", "resume", dir, "--reps", "30").expect(t, exitInvalid, "is no longer there; give the file as --data")
	run(t, strings.Replace(text, "\n1,", "\n0,", 1), "resume", dir, "--reps", "30", "--data", "-").expect(t, exitInvalid, "a value or the order of the rows differs")
	run(t, run(t, "", "generate", "--n", "301").out, "resume", dir, "--reps", "30", "--data", "-").expect(t, exitInvalid, "they give 301 rows, and it had 300")
	if kept := decode[parsed](t, run(t, "", "result", dir, "--format", "json")); kept.Replicates.Completed != 20 {
		t.Errorf("the refusals left %+v", kept.Replicates)
	}
	run(t, "", "resume", dir, "--reps", "30", "--data", moved).expect(t, exitDone, "Carrying on")
	// The folder now knows where they are, and a column that is not used may change.
	if err := os.WriteFile(moved, []byte(strings.ReplaceAll(text, "\n", ",more\n")), 0o600); err != nil {
		t.Fatal(err)
	}
	run(t, "", "resume", dir, "--reps", "40").expect(t, exitDone, "Carrying on")
}

// interrupted runs a command until its folder has some shards.
func interrupted(t *testing.T, dir string, args ...string) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	go func() {
		defer cancel()
		for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
			if kept, _ := checkpoint.Read(dir); kept != nil && len(kept.Record.Batches) > 0 {
				return
			}
		}
	}()
	var out, err strings.Builder
	status := Coordinator(ctx, append(slices.Clip(args), "--out", dir, "--threads", "1"), Streams{strings.NewReader(""), &out, &err})
	outcome{status, out.String(), err.String()}.expect(t, exitInterrupted, "To go on: `coordinator resume "+dir+"`")
}

func TestAStoppedJobIsCarriedOnOrSetAside(t *testing.T) {
	t.Parallel()
	_, submit := saved(t, "--n 1000", "--reps 3000")
	want, dir := run(t, "", submit...).out, t.TempDir()
	interrupted(t, dir, submit...)
	run(t, "", "result", dir).expect(t, exitInvalid, "has not finished")
	run(t, "", append(submit, "--outcome", "nothing", "--out", dir)...).expect(t, exitInvalid, "nothing")
	if run(t, "", append(submit, "--out", dir)...).expect(t, exitDone, "Carrying on").out != want {
		t.Error("the same command again gives another result")
	}

	interrupted(t, dir, submit...)
	run(t, "", append(submit, "--seed", "2", "--reps", "10", "--out", dir)...).expect(t, exitDone, "It has been moved to")
	left, _ := filepath.Glob(filepath.Join(dir, "unfinished*"))
	if len(left) != 1 {
		t.Fatalf("the folder has %q", left)
	}
	kept, err := os.ReadFile(filepath.Join(left[0], checkpoint.File))
	if err == nil {
		kept[len(kept)-9] ^= 1
		err = os.WriteFile(filepath.Join(left[0], checkpoint.File), kept, 0o600)
	}
	if err != nil || run(t, "", "resume", left[0], "--format", "json").expect(t, exitDone, "is damaged, and will be computed again").out != want {
		t.Errorf("the job that was set aside gives another result: %v", err)
	}
}

func TestAStoppedSimulationIsFinishedButNotExtended(t *testing.T) {
	t.Parallel()
	simulate, dir := strings.Fields("simulate --regime 1 --n 200 --samples 200 --density normal --format json"), t.TempDir()
	interrupted(t, dir, simulate...)
	run(t, "", "resume", dir, "--reps", "5").expect(t, exitInvalid, "not extended")
	if run(t, "", "resume", dir, "--format", "json").expect(t, exitDone, "Carrying on").out != run(t, "", simulate...).out {
		t.Error("the simulation differs from the uninterrupted one")
	}
}

func TestAJobThatIsRefusedLeavesNoCheckpoint(t *testing.T) {
	t.Parallel()
	_, submit := saved(t, "--n 300", "--outcome nothing")
	dir := t.TempDir()
	run(t, "", append(submit, "--out", dir)...).expect(t, exitInvalid, "nothing")
	if left, err := os.ReadDir(dir); len(left) > 0 || err != nil {
		t.Errorf("it left %v: %v", left, err)
	}
}

func TestTheLimitOnCovariatesHoldsInOneProcess(t *testing.T) {
	t.Parallel()
	var names []string
	for k := range 501 {
		names = append(names, fmt.Sprint("v", k))
	}
	var text strings.Builder
	random := rand.New(rand.NewPCG(1, 1))
	text.WriteString("z,s,y," + strings.Join(names, ","))
	for row := range 1100 {
		fmt.Fprint(&text, "\n", row%2)
		for range 2 + len(names) {
			fmt.Fprintf(&text, ",%.4f", random.NormFloat64())
		}
	}
	analyse(t, text.String(), "--covariates", strings.Join(names, ",")).expect(t, exitInvalid, "501 covariates are over the limit of 500")
}

func TestAResultIsNotLostToACheckpointBesideIt(t *testing.T) {
	t.Parallel()
	_, submit := saved(t, "--n 1000", "--reps 300")
	dir := t.TempDir()
	want := run(t, "", append(submit, "--out", dir)...).out
	interrupted(t, dir, "resume", dir, "--reps", "200000")
	run(t, "", "resume", dir, "--reps", "50").expect(t, exitInvalid, "has 300 replicates already")
	if run(t, "", "resume", dir, "--reps", "300", "--format", "json").expect(t, exitDone, "Carrying on").out != want {
		t.Error("an extension that is taken back gives another result")
	}
	if err := os.WriteFile(filepath.Join(dir, checkpoint.File), []byte("damaged"), 0o600); err != nil {
		t.Fatal(err)
	}
	run(t, "", "resume", dir, "--reps", "310").expect(t, exitDone, "finished job is taken instead")
}

// With so many replicates the job runs without its trait shares, so what it has computed is of no use with fewer.
func TestAShortenedJobStartsAnewWithFewerReplicates(t *testing.T) {
	t.Parallel()
	_, submit := saved(t, "--n 300", "--rho 0:0.9:0.1 --change-bins=-1,0,1")
	dir := t.TempDir()
	interrupted(t, dir, append(submit, "--reps", "80000")...)
	if run(t, "", "resume", dir, "--reps", "20", "--format", "json").expect(t, exitDone, "").out != run(t, "", append(submit, "--reps", "20")...).out {
		t.Error("it differs from the uninterrupted job")
	}
}

func TestAJobThatIsStoppedInItsFirstFitKnowsItsData(t *testing.T) {
	t.Parallel()
	_, submit := saved(t, "--n 300", "--reps 20")
	dir := t.TempDir()
	stopped, stop := context.WithCancel(t.Context())
	stop()
	var said strings.Builder
	if status := Coordinator(stopped, append(submit, "--out", dir), Streams{strings.NewReader(""), &said, &said}); status != exitInterrupted {
		t.Fatalf("it ended with %d and %q", status, said.String())
	}
	run(t, run(t, "", "generate", "--n", "301").out, "resume", dir, "--data", "-").expect(t, exitInvalid, "not the same as the job's")
	if run(t, "", "resume", dir, "--format", "json").expect(t, exitDone, "").out != run(t, "", submit...).out {
		t.Error("it differs from the uninterrupted job")
	}
}
