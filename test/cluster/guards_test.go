//go:build linux

package cluster

import (
	"testing"

	"github.com/strataboot/strataboot/internal/cluster/security"
)

// The server's own tests try every role on every call.
func TestTheProgramsUseTheirCertificates(t *testing.T) {
	t.Parallel()
	c, foreign := newCluster(t, 3, withTLS), planCluster(t, 1, withTLS)
	_, followers := c.roles()
	c.command("list", append(foreign.tls(security.Client), "--timeout", "0s")...).refuses(1, "unknown authority")
	c.command("list", c.tls(security.Worker)...).refuses(2, "is a worker's")
	c.addWorkers(1)
	c.follow(short(t), "--addr", followers[0].addr)()
}

func TestPlaintextStaysOnLoopback(t *testing.T) {
	t.Parallel()
	for _, flag := range []string{"--listen", "--raft-listen", "--http-listen"} {
		start(t, "coordinator", "serve", "--data-dir", t.TempDir(), flag, "0.0.0.0:17400").refuses(2, "--insecure")
	}
	start(t, "worker", "--addr", "127.0.0.1:1", "--http-listen", ":17400").refuses(2, "--insecure")
}
