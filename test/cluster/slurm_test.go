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
	"strings"
	"testing"
)

const slurmConfig = `ClusterName=test
SlurmctldHost=%[3]s(%[2]s)
SlurmctldPort=17500
SlurmUser=root
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
CredType=cred/munge
AuthInfo=socket=%[1]s/munge.socket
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
}

func newSlurm(t *testing.T) *slurm {
	if _, err := exec.LookPath("slurmctld"); err != nil || os.Geteuid() != 0 {
		t.Skip("this needs Slurm, and root")
	}
	// A socket's path must be short.
	dir := must(os.MkdirTemp("", "slurm"))
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	name, _, _ := strings.Cut(must(os.Hostname()), ".")
	s := &slurm{t: t, work: t.TempDir(), tmp: t.TempDir()}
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
	return s.ask("sbatch", slices.Concat([]string{"--parsable", "--nodes", "2", "--cpus-per-task", "2", "--mem", "500", script}, args)...)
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

func TestOneScriptRunsAJobOnSlurm(t *testing.T) {
	t.Parallel()
	s, a := newSlurm(t), long(t)
	must(0, os.Symlink(filepath.Join(programs, a[1]), filepath.Join(s.work, a[1])))
	id := s.submit(a...)
	if state, log := s.end(id); state != "COMPLETED" || strings.Contains(log, "level=") {
		t.Fatalf("the job is %s, and said\n%s", state, log)
	}
	a.expect(t, shown(t, func(args ...string) *process {
		return start(t, "coordinator", append([]string{"result", s.work + "/strataboot-" + id, "--format", "json"}, args...)...)
	})())

	if state, log := s.end(s.submit(append(slices.Clone(a), "--outcome", "nothing")...)); state != "FAILED" || !strings.Contains(log, "nothing") {
		t.Errorf("a job with a wrong column is %s, and said\n%s", state, log)
	}

	id = s.submit(append(slices.Clone(a), "--reps", "400000")...)
	eventually(t, "a worker on each node, with its cores and its memory", func() bool {
		return len(slices.DeleteFunc(s.running(), func(line string) bool {
			return !regexp.MustCompile(`--threads 2 --memory-mb (375|500)`).MatchString(line)
		})) == 2
	})
	s.ask("scancel", id)
	if state, log := s.end(id); state != "CANCELLED" {
		t.Errorf("the job is %s, and said\n%s", state, log)
	}
}
