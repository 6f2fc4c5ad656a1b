//go:build linux

package cluster

import (
	"encoding/json"
	"math"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/strataboot/strataboot/internal/cluster/clustertest"
)

func TestAJobsLifeFromTheCommandLine(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	submit := c.command("submit", short(t)...)
	submit.says("no workers")
	submit.signal(syscall.SIGINT)
	submit.refuses(130, "coordinator watch ")
	id := regexp.MustCompile(`watch (\w+)`).FindStringSubmatch(submit.err.String())[1]
	c.command("result", id).refuses(1, "still queued")

	endless := c.detach(newAnalysis(t, 1000, 400_000))
	c.addWorkers(1, "--http-listen", c.host+":17399")
	c.finish(short(t), id)
	c.midway()
	c.follow(short(t))() // it does not wait behind the large job
	short(t).expect(t, shown(t, func(args ...string) *process { return c.command("result", append(args, id)...) })())

	var s struct {
		State      string
		Replicates struct{ Requested, Completed int }
	}
	must(0, json.Unmarshal([]byte(c.command("status", id).result()), &s))
	if s.State != "done" || s.Replicates.Completed != 300 {
		t.Errorf("the status is %+v", s)
	}
	if workers := c.command("workers").result(); !strings.Contains(workers, `"threads": 1`) {
		t.Errorf("the workers are %s", workers)
	}
	for address, metric := range map[string]string{c.nodes[0].http: `strataboot_jobs{state="running"} 1`, c.host + ":17399": "strataboot_worker_tasks_total"} {
		ready, _ := get(address + "/readyz")
		healthy, _ := get(address + "/healthz")
		if _, metrics := get(address + "/metrics"); ready != http.StatusOK || healthy != http.StatusOK || !strings.Contains(metrics, metric) || strings.Contains(metrics, "trial-") || strings.Contains(metrics, id) {
			t.Errorf("%s answers %d, %d and %s", address, ready, healthy, metrics)
		}
	}

	c.command("cancel", endless).result()
	c.command("watch", endless).refuses(1, "cancelled")
	c.command("delete", id).result()
	c.command("status", id).refuses(1, "no such job")
	if list := c.command("list").result(); strings.Contains(list, id) || !strings.Contains(list, `"state": "cancelled"`) {
		t.Errorf("the list is %s", list)
	}
	c.command("submit", append(short(t), "--model", "log(s1)")...).refuses(2, "not a finite number")
}

func TestEveryKindOfJobEqualsItsLocalRun(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.addWorkers(2)
	c.follow(newAnalysis(t, 300, 0))()
	c.follow(newAnalysis(t, 300, 6, "--weight", "s1 > s0", "--rho", "0.1:0.9:0.1", "--gamma1", "0,0.2", "--folds", "2", "--surface", "3", "--at", "s1=1,s0=0", "--trait", "none"))()
	c.follow(newAnalysis(t, 30_000, 20, "--stratify-by", "z", "--resample", "bayesian"))()
	c.follow(newAnalysis(t, 300, 20, "--learn", "each"))()
	c.follow(newAnalysis(t, 12_000, 10, "--post2", "s + sin(100 * y) + x1 * x2", "--rho", "0,0.5", "--rho2", "-0.5,0,0.5"))()
	c.follow(newAnalysis(t, 300, 6, "--post", "pmax(s, 0)", "--rho", "1", "--change-bins=-0.1,0.1"))()
	survivors := newAnalysis(t, 300, 12, "--post", "s > 0", "--copula", "plackett", "--survivors")
	survivors[slices.Index(survivors, "--rho")+1] = "1,5"
	c.follow(survivors)()
	for design, flags := range map[string]string{
		"survey":    "--sampling-weights w --cluster-by psu --stratify-by stratum --curve change --where psu!=1&psu!=5",
		"competing": "--status event --horizon 12 --competing 2 --landmark 1",
		"markers":   "--status event --horizon 12 --missing weight --post2 t",
		"blocks":    "--propensity p",
		"patchy":    "--missing weight --change-bins 0,1",
		"imputed":   "--imputation .imp --id .id",
		"vaccine":   "--status event --horizon 12 --curve s1",
	} {
		path := filepath.Join(t.TempDir(), "study.csv")
		must(0, os.WriteFile(path, []byte(start(t, "coordinator", "generate", "--n", "400", "--design", design).result()), 0o600))
		c.follow(newAnalysis(t, 300, 12, append(strings.Fields(flags), "--data", path)...))()
	}
	study := strings.Fields("--n 100,200 --samples 8 --reps 20 --format json")
	if c.command("simulate", study...).result() != start(t, "coordinator", append([]string{"simulate"}, study...)...).result() {
		t.Error("the simulation differs")
	}
}

func TestFinishedJobsExpire(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1, withFlags("--keep", "1s", "--max-results-mb", "1"))
	c.addWorkers(1)
	c.command("submit", newAnalysis(t, 300, 5000)...).refuses(1, "limit of 1 MiB")
	eventually(t, "the job to expire", func() bool { return len(must(c.client.Jobs(t.Context(), patience))) == 0 })
}

func TestAWorkerWithOtherNumericsIsRefused(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	s := clustertest.Simulation("another numerical version")
	s.Spec.Numerics++
	watch := c.command("watch", must(c.client.Submit(t.Context(), patience, s, nil)))
	c.addWorkers(1)
	c.workers[0].says("numerical code differs")
	eventually(t, "the job to say so", func() bool { return strings.Contains(c.command("list").result(), "another numerical version") })
	watch.says("no workers")
	c.follow(short(t))() // and still it runs the jobs that it can
}

func TestRemovingMembers(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	leader, followers := c.roles()
	idOf := func(n *node) string { return c.member(n).Id }
	followers[0].kill()
	c.command("members remove", idOf(followers[1])).refuses(1, "would leave no quorum")
	c.heal()
	c.command("members remove", idOf(leader)).result()
	var members []struct {
		RaftAddr      string `json:"raft_addr"`
		Leader, Voter bool
	}
	must(0, json.Unmarshal([]byte(c.command("members").result()), &members))
	if len(members) != 2 || members[0].RaftAddr != followers[0].raft || members[0].Leader == members[1].Leader || !members[0].Voter {
		t.Fatalf("the members are %+v", members)
	}
	leader.kill()
	c.launch(leader)
	leader.says("it was removed from the cluster")
}

// GODEBUG hides instruction sets from a program, as another processor would.
func TestOtherProcessorsAgreeWithinAHundredthOfAStandardError(t *testing.T) {
	t.Parallel()
	type row struct {
		Estimate float64
		StdError float64 `json:"std_error"`
		ConfLow  float64 `json:"conf_low"`
		ConfHigh float64 `json:"conf_high"`
	}
	world := filepath.Join(t.TempDir(), "world.csv")
	must(0, os.WriteFile(world, []byte(start(t, "coordinator", "generate", "--regime", "confounded").result()), 0o600))
	learned := newAnalysis(t, 0, 100, "--data", world, "--covariates", "x3,x4,g")
	for density, flags := range map[string]analysis{"kernel": short(t), "location-scale": short(t), "auto": learned} {
		var first []row
		for _, hidden := range []string{"", "cpu.avx512f=off", "cpu.avx2=off"} {
			cmd := exec.Command(filepath.Join(programs, "coordinator"), append([]string{"submit", "--format", "json", "--density", density}, flags...)...)
			cmd.Dir = programs
			cmd.Env = []string{"GODEBUG=" + hidden}
			var got struct{ Estimates []row }
			must(0, json.Unmarshal([]byte(launch(t, cmd).result()), &got))
			if first == nil {
				first = got.Estimates
			}
			for i, a := range got.Estimates {
				b := first[i]
				if gap := max(math.Abs(a.Estimate-b.Estimate), math.Abs(a.ConfLow-b.ConfLow), math.Abs(a.ConfHigh-b.ConfHigh)); !(gap < b.StdError/100) {
					t.Errorf("%s with %s: %+v, want %+v", density, hidden, a, b)
				}
			}
		}
	}
}
