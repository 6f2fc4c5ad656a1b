//go:build e2e

package deploy

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// site is the small overlay's pods, as containers on a network with no way out.
type site struct {
	t          *testing.T
	manifests  *manifests
	id, certs  string
	image      string
	workers    []string
	containers int
}

func (s *site) try(stdin string, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.Command("docker", args...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(stdin), &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("docker %s: %w: %s", strings.Join(args, " "), err, stderr.String())
	}
	return strings.TrimSpace(string(out)), err
}

func (s *site) docker(args ...string) string {
	s.t.Helper()
	out, err := s.try("", args...)
	if err != nil {
		s.t.Fatal(err)
	}
	return out
}

func newSite(t *testing.T) *site {
	s := &site{t: t, manifests: render(t, "k8s/overlays/small"), id: "strataboot-e2e-" + strings.ToLower(rand.Text()[:8]), certs: t.TempDir()}
	s.image = cmp.Or(os.Getenv("IMAGE"), "strataboot:dev")
	t.Cleanup(func() {
		own := "label=" + s.id
		for name := range strings.FieldsSeq(s.docker("ps", "--all", "--filter", own, "--format", "{{.Names}}")) {
			if t.Failed() {
				log, _ := exec.Command("docker", "logs", "--tail", "30", name).CombinedOutput()
				t.Logf("%s:\n%s", name, log)
			}
			s.docker("rm", "--force", name)
		}
		for volume := range strings.FieldsSeq(s.docker("volume", "ls", "--quiet", "--filter", own)) {
			s.docker("volume", "rm", volume)
		}
		s.docker("network", "rm", s.id)
	})
	s.docker("network", "create", "--internal", s.id)
	s.docker("run", "--rm", "--network", "none", "--user", fmt.Sprint(os.Getuid()), "--volume", s.certs+":/certs", s.image, "/coordinator", "certs", "--out", "/certs")
	for _, path := range slices.Concat(must(filepath.Glob(s.certs+"/*/*")), []string{s.certs + "/coordinator", s.certs + "/worker", s.certs + "/client"}) {
		must(0, os.Chmod(path, 0o755)) // as fsGroup would let the pod read them
	}
	return s
}

// run starts a pod with the command, environment, user and mounts of its manifest.
func (s *site) run(name string, p pod, more ...string) {
	s.t.Helper()
	user := p.spec.SecurityContext
	args := []string{
		"run", "--detach", "--name", name, "--label", s.id, "--network", s.id, "--user", fmt.Sprint(*user.RunAsUser, ":", *user.RunAsGroup),
		"--read-only", "--cap-drop", "ALL", "--security-opt", "no-new-privileges", "--stop-timeout", fmt.Sprint(*p.spec.TerminationGracePeriodSeconds),
		"--volume", filepath.Join(s.certs, strings.TrimSuffix(p.spec.Volumes[0].Secret.SecretName, "-tls")) + ":" + p.flag("tls-dir") + ":ro",
	}
	for key, value := range p.env {
		args = append(args, "--env", key+"="+value)
	}
	s.docker(slices.Concat(args, more, []string{s.image}, p.command)...)
}

func (s *site) coordinator(i int) string { return fmt.Sprint(s.id, "-coordinator-", i) }

func (s *site) startCoordinator(i int) {
	s.t.Helper()
	host := s.manifests.hostNames()[i]
	p := newPod(s.manifests.coordinators.Spec.Template, strings.Split(host, ".")[0])
	s.docker("volume", "create", "--label", s.id, s.coordinator(i))
	s.run(s.coordinator(i), p, "--network-alias", host, "--volume", s.coordinator(i)+":"+p.flag("data-dir"))
}

// stop ends a container as the kubelet would, and checks that it ended well.
func (s *site) stop(name string) {
	s.t.Helper()
	s.docker("stop", name)
	if status := s.docker("inspect", "--format", "{{.State.ExitCode}}", name); status != "0" {
		s.t.Fatalf("%s ended with status %s", name, status)
	}
	s.docker("rm", name)
}

// throttled is the share of a core that keeps a job running through the faults.
const throttled = "0.05"

func (s *site) scale(count int) {
	s.t.Helper()
	for len(s.workers) < count {
		s.containers++
		s.workers = append(s.workers, fmt.Sprint(s.id, "-worker-", s.containers))
		s.run(s.workers[len(s.workers)-1], newPod(s.manifests.workers.Spec.Template, "worker"), "--cpus", throttled)
	}
	for ; len(s.workers) > count; s.workers = s.workers[1:] {
		s.stop(s.workers[0])
	}
}

// client runs a command as through `kubectl port-forward` to one coordinator:
// the only address that it is given is that pod's loopback.
func (s *site) client(through int, stdin string, args ...string) string {
	s.t.Helper()
	out, err := s.try(stdin, slices.Concat([]string{
		"run", "--rm", "--interactive", "--label", s.id, "--network", "container:" + s.coordinator(through), "--volume", s.certs + "/client:/tls:ro", s.image, "/coordinator",
	}, args, []string{"--addr", "127.0.0.1:7400", "--tls-dir", "/tls", "--timeout", "2m", "--format", "json"})...)
	if err != nil {
		s.t.Fatal(err)
	}
	return out
}

func decode[T any](text string) (value T) {
	must(0, json.Unmarshal([]byte(text), &value))
	return value
}

func (s *site) eventually(what string, holds func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(3 * time.Minute); !holds(); time.Sleep(200 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatalf("gave up waiting for %s", what)
		}
	}
}

type member struct {
	ID                       string
	Leader, Voter, Reachable bool
}

// settle waits for three voters, and returns them and the leader's number.
func (s *site) settle() (members []member, leader int) {
	s.t.Helper()
	s.eventually("three voters", func() bool {
		members = decode[[]member](s.client(0, "", "members"))
		return len(members) == 3 && !slices.ContainsFunc(members, func(m member) bool { return !m.Voter || !m.Reachable })
	})
	return members, slices.IndexFunc(members, func(m member) bool { return m.Leader })
}

// advances waits until a job gains replicates, and checks that it is still running.
func (s *site) advances(through int, id string) {
	s.t.Helper()
	first := -1
	s.eventually("progress", func() bool {
		status := decode[struct {
			State      string
			Replicates struct{ Completed int }
		}](s.client(through, "", "status", id))
		if status.State != "queued" && status.State != "running" {
			s.t.Fatalf("the job is %s before the faults are over", status.State)
		}
		if first < 0 {
			first = status.Replicates.Completed
		}
		return status.Replicates.Completed > first
	})
}

func (s *site) address(i int) string {
	return s.docker("inspect", "--format", "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}", s.coordinator(i))
}

var faults = []struct {
	name   string
	strike func(s *site, id string, leader int)
}{
	{"the leader is cut off and let back", func(s *site, id string, leader int) {
		s.docker("network", "disconnect", s.id, s.coordinator(leader))
		s.advances((leader+1)%3, id)
		s.docker("network", "connect", "--alias", s.manifests.hostNames()[leader], s.id, s.coordinator(leader))
	}},
	{"a coordinator is recreated at a new address", func(s *site, _ string, leader int) {
		old := s.address(leader)
		s.docker("rm", "--force", s.coordinator(leader))
		s.scale(2) // the new worker takes the address
		s.startCoordinator(leader)
		if s.address(leader) == old {
			s.t.Fatal("the address is the same")
		}
	}},
	{"all three restart in turn", func(s *site, _ string, _ int) {
		for i := 2; i >= 0; i-- {
			s.stop(s.coordinator(i))
			s.startCoordinator(i)
			s.settle()
		}
	}},
	{"a volume is lost", func(s *site, _ string, leader int) {
		before, _ := s.settle()
		s.docker("rm", "--force", s.coordinator(leader))
		s.docker("volume", "rm", s.coordinator(leader))
		s.startCoordinator(leader)
		if after, _ := s.settle(); after[leader].ID == before[leader].ID {
			s.t.Fatal("the node came back as its old self")
		}
	}},
	{"workers go from 1 to 4 to 0 to 2", func(s *site, id string, leader int) {
		for _, count := range []int{4, 0, 2} {
			s.scale(count)
			s.eventually("the workers", func() bool { return len(decode[[]struct{}](s.client(leader, "", "workers"))) == count })
			if count > 0 {
				s.advances(leader, id)
			}
		}
	}},
}

func TestEndToEnd(t *testing.T) {
	s := newSite(t)
	for i := range 3 {
		s.startCoordinator(i)
	}
	alone := []string{"run", "--rm", "--interactive", "--network", "none", s.image, "/coordinator"}
	submit := strings.Fields("submit --data - --treatment z --post s --outcome y --covariates x1,x2 --density kernel --rho 0,0.5 --reps 8000")
	data := must(s.try("", append(alone, "generate", "--n", "500")...))
	want := must(s.try(data, slices.Concat(alone, submit, []string{"--format", "json"})...))
	for _, fault := range faults {
		t.Log(fault.name)
		s.scale(1)
		s.docker("update", "--cpus", throttled, s.workers[0])
		_, leader := s.settle()
		id := s.client((leader+1)%3, data, append(submit, "--detach")...)
		s.advances(leader, id)
		fault.strike(s, id, leader)
		s.settle()
		s.advances(leader, id)
		s.docker(append([]string{"update", "--cpus", "2"}, s.workers...)...)
		if s.client((leader+2)%3, "", "watch", id) != want {
			t.Fatalf("%s: the result differs from the local run's", fault.name)
		}
	}
}

// The formula takes several times the memory that its data do, and more than either worker has.
func TestEndToEndAWideFormulaKillsNoWorker(t *testing.T) {
	s := newSite(t)
	for i := range 3 {
		s.startCoordinator(i)
	}
	s.settle()
	generate := func(rows string) string {
		return must(s.try("", "run", "--rm", "--network", "none", s.image, "/coordinator", "generate", "--n", rows))
	}
	submit := strings.Fields("submit --data - --treatment z --post s --outcome y --covariates x1,x2 --detach")
	for _, limit := range []string{"128m", "192m"} {
		s.workers = append(s.workers, s.id+"-worker-"+limit)
		s.run(s.workers[len(s.workers)-1], newPod(s.manifests.workers.Spec.Template, "worker"), "--memory", limit, "--memory-swap", limit)
	}
	neighbour := s.client(0, generate("2000"), append(submit, "--reps", "20000")...)
	wide := s.client(0, generate("100000"), append(submit, "--outcome-model", "ns(s,5)*ns(x1,5)*ns(x2,4)")...)
	type status struct{ State, Message string }
	s.eventually("the wide job to end", func() bool { return decode[status](s.client(0, "", "status", wide)).State == "failed" })
	if got := decode[status](s.client(0, "", "status", wide)); !strings.Contains(got.Message, "needs more memory than a worker with 201 MB") {
		t.Errorf("the job is %+v", got)
	}
	s.client(0, "", "watch", neighbour)
	for _, name := range s.workers {
		s.stop(name)
	}
}
