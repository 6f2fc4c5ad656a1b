//go:build linux

package cluster

import (
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// A node refuses a requeued job until the first run's credential has expired, hence cred_expire.
const slurmConfig = `ClusterName=test
SlurmctldHost=%[3]s(%[2]s)
SlurmctldPort=17500
SlurmUser=root
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
CredType=cred/munge
AuthInfo=socket=%[1]s/munge.socket,cred_expire=5
StateSaveLocation=%[1]s
SlurmctldPidFile=%[1]s/slurmctld.pid
SlurmdSpoolDir=%[1]s/%%n
SlurmdPidFile=%[1]s/%%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
NodeName=a NodeHostname=%[3]s NodeAddr=%[2]s Port=17501 CPUs=2 RealMemory=1000
NodeName=b NodeHostname=%[3]s NodeAddr=%[2]s Port=17502 CPUs=2 RealMemory=1000
PartitionName=all Nodes=a,b Default=YES State=UP
`

// slurm is a Slurm of two nodes on loopback, with its own keys and folders.
type slurm struct {
	t         *testing.T
	work, tmp string
	env       []string
	// shape is what a job asks of each node.
	shape []string
}

func newSlurm(t *testing.T) *slurm {
	if _, err := exec.LookPath("slurmctld"); err != nil || os.Geteuid() != 0 {
		t.Skip("this needs Slurm, and root")
	}
	// A socket's path must be short.
	dir := must(os.MkdirTemp("", "slurm"))
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	name, _, _ := strings.Cut(must(os.Hostname()), ".")
	s := &slurm{t: t, work: t.TempDir(), tmp: t.TempDir(), shape: []string{"--cpus-per-task", "2"}}
	s.env = []string{"SLURM_CONF=" + dir + "/slurm.conf", "STRATABOOT_BIN=" + programs, "TMPDIR=" + s.tmp}
	must(0, os.WriteFile(dir+"/slurm.conf", fmt.Appendf(nil, slurmConfig, dir, "127.0.0.1", name), 0o600))
	must(0, os.WriteFile(dir+"/munge.key", []byte(rand.Text()+rand.Text()), 0o600))
	s.start("munged", "--foreground", "--force", "--key-file", dir+"/munge.key", "--socket", dir+"/munge.socket", "--pid-file", dir+"/munge.pid", "--seed-file", dir+"/munge.seed").says("Created")
	s.start("slurmctld", "-D")
	for _, node := range []string{"a", "b"} {
		must(0, os.Mkdir(filepath.Join(dir, node), 0o700))
		s.start("slurmd", "-D", "-N", node)
	}
	eventually(t, "the nodes", func() bool { return s.ask("sinfo", "--noheader", "--format", "%D %t") == "2 idle" })
	return s
}

func (s *slurm) start(program string, args ...string) *process {
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = s.work, s.env
	return launch(s.t, cmd)
}

func (s *slurm) ask(program string, args ...string) string {
	p := s.start(program, args...)
	p.wait()
	return strings.TrimSpace(p.out.String())
}

func (s *slurm) submit(args ...string) (id string) {
	script := must(filepath.Abs("../../deploy/slurm/strataboot.sbatch"))
	return s.ask("sbatch", slices.Concat([]string{"--parsable", "--nodes", "2", "--mem", "500"}, s.shape, []string{script}, args)...)
}

// running returns the command lines of the running programs that use this Slurm's certificates.
func (s *slurm) running() (lines []string) {
	for _, path := range must(filepath.Glob("/proc/[0-9]*/cmdline")) {
		if line, _ := os.ReadFile(path); strings.Contains(string(line), s.work+"/.strataboot-") { // it may have ended
			lines = append(lines, strings.ReplaceAll(string(line), "\x00", " "))
		}
	}
	return lines
}

// end waits for a job, checks that it left nothing behind, and returns its state and its log.
func (s *slurm) end(id string) (state, log string) {
	s.t.Helper()
	eventually(s.t, "the job to end", func() bool { return s.ask("squeue", "--noheader", "--jobs", id) == "" })
	left := slices.Concat(s.running(), must(filepath.Glob(s.work+"/.strataboot-*")), must(filepath.Glob(s.tmp+"/*")))
	log = string(must(os.ReadFile(s.work + "/strataboot-" + id + ".log")))
	if len(left) > 0 {
		s.t.Errorf("the job left %q, and said\n%s", left, log)
	}
	return s.ask("squeue", "--noheader", "--states", "all", "--jobs", id, "--format", "%T"), log
}

// expect checks a result folder against the local run.
func (s *slurm) expect(a analysis, folder string) {
	s.t.Helper()
	a.expect(s.t, shown(s.t, func(args ...string) *process {
		return start(s.t, "coordinator", append([]string{"result", filepath.Join(s.work, folder), "--format", "json"}, args...)...)
	})())
}

// The cases share one Slurm, whose ports are fixed.
func TestOneScriptRunsAJobOnSlurm(t *testing.T) {
	t.Parallel()
	cluster, a := newSlurm(t), long(t)
	must(0, os.Symlink(filepath.Join(programs, a[1]), filepath.Join(cluster.work, a[1])))
	for _, c := range []struct {
		name  string
		check func(*slurm, analysis)
	}{
		{"finished and resumed", checkSlurmResult},
		{"failed", checkSlurmFailure},
		{"cancelled", checkSlurmCores},
		{"requeued", checkSlurmRequeue},
		{"killed and started again", checkSlurmLostRun},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := *cluster
			s.t = t
			c.check(&s, a)
		})
	}
}

func checkSlurmResult(s *slurm, a analysis) {
	id := s.submit(slices.Concat(a, []string{"--reps", "500"})...)
	if state, log := s.end(id); state != "COMPLETED" || strings.Contains(log, "level=") || strings.Contains(log, "error:") {
		s.t.Fatalf("the job is %s, and said\n%s", state, log)
	}
	folder := "strataboot-" + id
	s.expect(slices.Concat(a, []string{"--reps", "500"}), folder)

	if state, log := s.end(s.submit("resume", folder, "--reps", "1500")); state != "COMPLETED" {
		s.t.Fatalf("the resumed job is %s, and said\n%s", state, log)
	}
	s.expect(a, folder)
}

func checkSlurmFailure(s *slurm, a analysis) {
	if state, log := s.end(s.submit(append(slices.Clone(a), "--outcome", "nothing")...)); state != "FAILED" || !strings.Contains(log, "nothing") {
		s.t.Errorf("a job with a wrong column is %s, and said\n%s", state, log)
	}
}

// laterSrun records its environment, and reads SLURM_CPUS_PER_TASK as srun does from 23.11.
const laterSrun = `#!/bin/sh
env > "$0.env"
exec %s ${SLURM_CPUS_PER_TASK:+--cpus-per-task "$SLURM_CPUS_PER_TASK"} "$@"
`

func checkSlurmCores(s *slurm, a analysis) {
	srun := filepath.Join(s.t.TempDir(), "srun")
	must(0, os.WriteFile(srun, fmt.Appendf(nil, laterSrun, must(exec.LookPath("srun"))), 0o700))
	s.env = slices.Concat(s.env, []string{"PATH=" + filepath.Dir(srun) + ":" + os.Getenv("PATH"), "SRUN_CPUS_PER_TASK=1", "SLURM_TRES_PER_TASK=cpu=1", "SLURM_CPUS_PER_GPU=1"})
	for _, shape := range []string{"--cpus-per-task 2", "--cpus-per-task 1 --ntasks-per-node 2", "--cpus-per-task 1 --exclusive"} {
		s.shape = strings.Fields(shape)
		id := s.submit(append(slices.Clone(a), "--reps", "400000")...)
		var shares []string
		eventually(s.t, "a worker on each node", func() bool {
			shares = regexp.MustCompile(`--threads \d+ --memory-mb \d+`).FindAllString(strings.Join(s.running(), "\n"), -1)
			return len(shares) == 2
		})
		slices.Sort(shares)
		if !slices.Equal(shares, []string{"--threads 2 --memory-mb 375", "--threads 2 --memory-mb 500"}) {
			s.t.Errorf("with %s the workers have %q", shape, shares)
		}
		if given := regexp.MustCompile(`(?m)^S\w+_(CPUS|TRES)_PER_(TASK|GPU)=.*`).FindAll(must(os.ReadFile(srun+".env")), -1); given != nil {
			s.t.Errorf("with %s srun inherits %q", shape, given)
		}
		s.ask("scancel", id)
		if state, log := s.end(id); state != "CANCELLED" {
			s.t.Errorf("the job is %s, and said\n%s", state, log)
		}
	}
}

// crash kills the running job's script, and then its programs, as the loss of its nodes would.
// They are known by their working folder, which is this test's own.
func (s *slurm) crash() {
	for _, mark := range []string{"/slurm_script\x00", s.work + "/.strataboot-"} {
		for _, path := range must(filepath.Glob("/proc/[0-9]*")) {
			line, _ := os.ReadFile(path + "/cmdline") // it may have ended
			dir, _ := os.Readlink(path + "/cwd")
			if dir == s.work && strings.Contains(string(line), mark) {
				_ = syscall.Kill(must(strconv.Atoi(filepath.Base(path))), syscall.SIGKILL)
			}
		}
	}
}

func checkSlurmRequeue(s *slurm, a analysis) {
	// Replicates are fetched every two seconds, so the job must last several times that.
	a = slices.Concat(a, []string{"--reps", "20000"})
	id := s.submit(a...)
	folder := "strataboot-" + id
	eventually(s.t, "some replicates to be kept", func() bool {
		info, err := os.Stat(filepath.Join(s.work, folder, "unfinished.bin"))
		return err == nil && info.Size() > 100e3
	})
	s.start("scontrol", "requeue", id).result()
	s.release(id)
	state, log := s.end(id)
	before, after, _ := strings.Cut(log, "Slurm has started this job again")
	if state != "COMPLETED" || !strings.Contains(before, "REQUEUE") || !strings.Contains(after, "Carrying on") {
		s.t.Fatalf("the job is %s, and said\n%s", state, log)
	}
	s.expect(a, folder)
}

// release lets a requeued job start without the usual delay.
func (s *slurm) release(id string) {
	eventually(s.t, "the job to be queued", func() bool { return s.ask("squeue", "--noheader", "--jobs", id, "--format", "%T") == "PENDING" })
	s.start("scontrol", "update", "JobId="+id, "StartTime=now").result()
}

func checkSlurmLostRun(s *slurm, a analysis) {
	id := s.submit(append(slices.Clone(a), "--reps", "400000")...)
	started := func() bool { return strings.Count(strings.Join(s.running(), "\n"), "--memory-mb 500") == 1 }
	eventually(s.t, "the workers", started)
	s.crash()
	eventually(s.t, "the job to fail", func() bool { return s.ask("squeue", "--noheader", "--jobs", id) == "" })
	if left := must(filepath.Glob(s.work + "/.strataboot-*")); len(left) != 1 {
		s.t.Fatalf("the killed run left %q, want its certificates", left)
	}
	s.start("scontrol", "requeue", id).result()
	s.release(id)
	eventually(s.t, "the second run", func() bool {
		return strings.Contains(string(must(os.ReadFile(s.work+"/strataboot-"+id+".log"))), "restart 1") && started()
	})
	s.ask("scancel", id)
	if state, log := s.end(id); state != "CANCELLED" {
		s.t.Errorf("the job is %s, and said\n%s", state, log)
	}
}
