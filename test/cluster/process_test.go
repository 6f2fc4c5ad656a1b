//go:build linux

package cluster

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// patience bounds every wait. It is far above what anything takes.
const patience = 2 * time.Minute

// programs is the folder that has the two programs, and the tests' data.
var programs string

func TestMain(m *testing.M) {
	flag.Parse()
	os.Exit(func() int {
		var err error
		if programs, err = os.MkdirTemp("", "strataboot-cluster"); err != nil {
			panic(err)
		}
		defer func() { _ = os.RemoveAll(programs) }()
		if *released {
			for _, program := range []string{"coordinator", "worker"} {
				must(0, os.Symlink(filepath.Join(must(releasedPrograms[firstCommit]()), program), filepath.Join(programs, program)))
			}
			return m.Run()
		}
		args := append(append([]string{"build"}, strings.Fields(os.Getenv("STRATABOOT_BUILD_FLAGS"))...), "-o", programs, "../../cmd/...")
		if out, err := exec.Command("go", args...).CombinedOutput(); err != nil {
			fmt.Printf("building the programs: %v\n%s", err, out)
			return 1
		}
		return m.Run()
	}())
}

// The releases.
const (
	firstCommit  = "ec56751b04126e683eebeb3488169198b6a3f6b0"
	secondCommit = "8f3f4c590f2de422c0d8d863fab062136ccf882a"
)

var released = flag.Bool("released", false, "test the first release's programs in place of today's")

// releasedPrograms builds each release from the history, and returns its folder.
var releasedPrograms = map[string]func() (string, error){firstCommit: buildOnce(firstCommit), secondCommit: buildOnce(secondCommit)}

func buildOnce(commit string) func() (string, error) {
	return sync.OnceValues(func() (string, error) {
		dir := filepath.Join(programs, commit[:7])
		const script = `mkdir "$1" && git -C ../.. archive "$2" | tar -x -C "$1" && go build -C "$1" -trimpath -buildvcs=false -o . ./cmd/...`
		if out, err := exec.Command("sh", "-c", script, "sh", dir, commit).CombinedOutput(); err != nil {
			return "", fmt.Errorf("building the release: %w\n%s", err, out)
		}
		return dir, nil
	})
}

// release returns what goes before a program's name to start a released one.
func release(t testing.TB, commit string) (prefix string) {
	if exec.Command("git", "cat-file", "-e", commit).Run() != nil {
		t.Skip("the released commit is not in this checkout's history")
	}
	return filepath.Base(must(releasedPrograms[commit]())) + "/"
}

// output is a buffer that may be read while a process writes it.
type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

type process struct {
	t        testing.TB
	cmd      *exec.Cmd
	out, err output
	exited   chan struct{}
}

// start runs a program until it ends or the test does.
func start(t testing.TB, program string, args ...string) *process {
	t.Helper()
	cmd := exec.Command(filepath.Join(programs, program), args...)
	cmd.Dir = programs
	return launch(t, cmd)
}

// launch is start for any command, whose Env is added to this process's.
func launch(t testing.TB, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &p.out, &p.err, patience
	cmd.Env = slices.Concat(os.Environ(), []string{"STRATABOOT_ADDR=", "STRATABOOT_TLS_DIR="}, cmd.Env)
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait() // wait gives the status
	}()
	t.Cleanup(func() {
		p.kill()
		log := p.err.String()
		if strings.Contains(log, "DATA RACE") {
			t.Errorf("%s has a data race", cmd.Path)
		}
		if t.Failed() {
			t.Logf("%s\n%s", cmd, log[max(0, len(log)-6000):])
		}
	})
	return p
}

func (p *process) signal(s syscall.Signal) { _ = p.cmd.Process.Signal(s) } // it may have ended

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	<-p.exited
}

func (p *process) alive() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// wait returns the exit status.
func (p *process) wait() int {
	p.t.Helper()
	limit := patience
	if _, benchmark := p.t.(*testing.B); benchmark {
		limit = time.Hour
	}
	select {
	case <-p.exited:
	case <-time.After(limit):
		p.t.Fatalf("%v did not end", p.cmd.Args)
	}
	return p.cmd.ProcessState.ExitCode()
}

// result returns what the process printed, which must succeed.
func (p *process) result() string {
	p.t.Helper()
	if status := p.wait(); status != 0 {
		p.t.Fatalf("%v ended with status %d: %s", p.cmd.Args, status, p.err.String())
	}
	return p.out.String()
}

func (p *process) refuses(status int, text string) {
	p.t.Helper()
	if got := p.wait(); got != status || !strings.Contains(p.err.String(), text) {
		p.t.Fatalf("%v ended with status %d and %q; want %d and %q", p.cmd.Args, got, p.err.String(), status, text)
	}
}

func (p *process) says(text string) {
	p.t.Helper()
	eventually(p.t, "a process saying "+text, func() bool { return strings.Contains(p.err.String(), text) })
}

// peakMB returns the most memory that a running process has held.
func (p *process) peakMB() float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	kb, _ := strconv.ParseFloat(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindStringSubmatch(string(status))[1], 64)
	return kb * 1024 / 1e6
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	for !holds() {
		select {
		case <-ctx.Done():
			t.Fatalf("gave up waiting for %s", what)
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
