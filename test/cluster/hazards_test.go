//go:build linux

package cluster

import (
	"net"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func (n *node) limitFiles(bytes uint64) {
	if n.alive() {
		_ = unix.Prlimit(n.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: unix.RLIM_INFINITY}, nil) // it may just have ended
	}
}

// refuseWrites makes every write to a file fail, even one in place, until allowWrites.
func (n *node) refuseWrites() { n.limitFiles(0) }
func (n *node) allowWrites()  { n.limitFiles(unix.RLIM_INFINITY) }

// mountDisks gives each node a small disk of its own, and reports whether this user may.
func (c *cluster) mountDisks() bool {
	for _, n := range c.nodes {
		disk := filepath.Dir(n.dir)
		if unix.Mount("tmpfs", disk, "tmpfs", 0, "size=32m") != nil {
			return false
		}
		c.t.Cleanup(func() { _ = unix.Unmount(disk, unix.MNT_DETACH) }) // the folder's removal would report it
	}
	return true
}

func (n *node) filler() string { return filepath.Join(filepath.Dir(n.dir), "filler") }

// fillDisk takes all that is free of a mounted disk, for good, as another program's log might.
func (n *node) fillDisk(t testing.TB) (empty func()) {
	f, stop := must(os.Create(n.filler())), make(chan struct{})
	fill := func() {
		for _, err := f.Write(make([]byte, 1<<16)); err == nil; {
			_, err = f.Write(make([]byte, 1<<16))
		}
	}
	fill()
	var filling sync.WaitGroup
	filling.Go(func() {
		for {
			select {
			case <-stop:
				return
			case <-time.After(20 * time.Millisecond):
				fill()
			}
		}
	})
	empty = sync.OnceFunc(func() {
		close(stop)
		filling.Wait()
		must(0, f.Close())
		_ = os.Remove(n.filler()) // an earlier call may have
	})
	t.Cleanup(empty)
	return empty
}

// link passes connections on to an address, and counts what they carry.
type link struct {
	to string
	// rate, unless 0, is the bytes a second that they share in each direction.
	rate, carried atomic.Int64

	mu   sync.Mutex
	free [2]time.Time
}

func newLink(t testing.TB, from, to string) *link {
	l, listener := &link{to: to}, must(net.Listen("tcp", from))
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for in, err := listener.Accept(); err == nil; in, err = listener.Accept() {
			if out, err := net.Dial("tcp", to); err != nil {
				_ = in.Close()
			} else {
				go l.carry(out, in, 0)
				go l.carry(in, out, 1)
			}
		}
	}()
	return l
}

func (l *link) carry(dst, src net.Conn, direction int) {
	defer func() { _ = dst.Close() }()
	for buffer := make([]byte, 1<<14); ; {
		n, err := src.Read(buffer)
		if err != nil {
			return
		}
		l.carried.Add(int64(n))
		time.Sleep(l.queue(n, direction))
		if _, err := dst.Write(buffer[:n]); err != nil {
			return
		}
	}
}

// queue returns how long so many bytes must wait.
func (l *link) queue(bytes, direction int) time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	rate := l.rate.Load()
	if rate == 0 {
		return 0
	}
	// A sleep runs over, so a link that is only just free is taken to have been busy.
	wait := max(time.Until(l.free[direction]), -5*time.Millisecond) + time.Duration(bytes)*time.Second/time.Duration(rate)
	l.free[direction] = time.Now().Add(wait)
	return wait
}

func (c *cluster) slowLinks(rate int64) {
	for _, n := range c.nodes {
		n.link.rate.Store(rate)
	}
}
