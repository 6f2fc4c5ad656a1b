package security_test

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/test/bufconn"

	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	"github.com/strataboot/strataboot/internal/cluster/security"
)

var roles = []security.Role{security.Coordinator, security.Worker, security.Client}

// outcome is how a handshake ends on each side.
type outcome struct {
	caller            security.Role // as the listener sees it
	accepted, dialled error
}

// handshake joins two configurations in memory. The connection has a buffer, so
// that one side can send an alert while the other is still writing.
func handshake(accepting, dialling *tls.Config) (o outcome) {
	listener := bufconn.Listen(1 << 16)
	done := make(chan struct{})
	go func() {
		defer close(done)
		conn := tls.Server(clustertest.Must(listener.Accept()), accepting)
		o.accepted = conn.Handshake()
		o.caller = security.Peer(conn.ConnectionState()).Role
	}()
	o.dialled = tls.Client(clustertest.Must(listener.Dial()), dialling).Handshake()
	<-done
	return o
}

func says(err error, phrase string) bool { return err != nil && strings.Contains(err.Error(), phrase) }

func TestAListenerAdmitsOnlyItsRoles(t *testing.T) {
	authority := clustertest.NewAuthority(t)
	for _, admitted := range [][]security.Role{roles, {security.Coordinator}, nil} {
		for _, caller := range authority.Callers(t) {
			got := handshake(authority.Credentials(security.Coordinator).Accepting(admitted...), caller.TLS)
			if want := slices.Contains(admitted, caller.Role); (got.accepted == nil) != want || (want && got.caller != caller.Role) {
				t.Errorf("a listener for %q meets %s: %+v", admitted, caller.Name, got)
			}
		}
	}
}

func TestACallerTrustsOnlyItsOwnCoordinators(t *testing.T) {
	authority := clustertest.NewAuthority(t)
	dialling := authority.Credentials(security.Client).Dialing()
	for _, role := range roles {
		if got := handshake(authority.Credentials(role).Accepting(roles...), dialling); (got.dialled == nil) != (role == security.Coordinator) {
			t.Errorf("dialling a %s gives %v", role, got.dialled)
		}
	}
	foreign := clustertest.NewAuthority(t).Credentials(security.Coordinator)
	if got := handshake(foreign.Accepting(roles...), dialling); !says(got.dialled, "unknown authority") {
		t.Errorf("dialling another cluster gives %v", got.dialled)
	}
}

func TestNeitherSideSpeaksAnOlderTLS(t *testing.T) {
	credentials := clustertest.NewAuthority(t).Credentials(security.Coordinator)
	older := func(c *tls.Config) *tls.Config {
		c.MinVersion, c.MaxVersion = tls.VersionTLS12, tls.VersionTLS12
		return c
	}
	if got := handshake(credentials.Accepting(roles...), older(credentials.Dialing())); !says(got.accepted, "version") {
		t.Errorf("an older caller gives %v", got.accepted)
	}
	if got := handshake(older(credentials.Accepting(roles...)), credentials.Dialing()); !says(got.dialled, "version") {
		t.Errorf("an older listener gives %v", got.dialled)
	}
}

func TestAnUnverifiedCertificateHasNoRole(t *testing.T) {
	leaf := clustertest.NewAuthority(t).Credentials(security.Coordinator).Dialing().Certificates[0].Leaf
	if role := security.Peer(tls.ConnectionState{PeerCertificates: []*x509.Certificate{leaf}}).Role; role != "" {
		t.Errorf("its role is %q", role)
	}
}

func TestLoadRefusesWhatCouldNotServeTheRole(t *testing.T) {
	if credentials, err := security.Load("", security.Worker); credentials != nil || err != nil {
		t.Errorf("no folder gives %v and %v", credentials, err)
	}
	trusting := func(authority []byte) string {
		folder := clustertest.NewAuthority(t).Folder(security.Worker)
		clustertest.Must(0, os.WriteFile(filepath.Join(folder, "ca.crt"), authority, 0o600))
		return folder
	}
	authority, expired := clustertest.NewAuthority(t), clustertest.Authority(t.TempDir())
	clustertest.Must(security.Issue(string(expired), -time.Minute))
	for phrase, folder := range map[string]string{
		"should be the worker folder":                   string(authority),
		"is a client's, and this needs a worker's":      authority.Folder(security.Client),
		"is a coordinator's, and this needs a worker's": authority.Folder(security.Coordinator),
		"holds no certificate":                          trusting([]byte("not PEM")),
		"unknown authority":                             trusting(read(string(authority), "ca.crt")),
		"expired":                                       expired.Folder(security.Worker),
	} {
		if credentials, err := security.Load(folder, security.Worker); credentials != nil || !says(err, phrase) {
			t.Errorf("got %v, want %q", err, phrase)
		}
	}
}

// The check reads only the text of an address: nothing is looked up or dialled.
func TestPlaintextIsOnlyForLoopback(t *testing.T) {
	for address, loopback := range map[string]bool{
		"127.0.0.1:7400": true, "127.8.9.10:0": true, "[::1]:7400": true, "localhost:7400": true,
		":7400": false, "0.0.0.0:7400": false, "[::]:7400": false, "192.0.2.1:7400": false, "[2001:db8::1]:7400": false,
		"node.invalid:7400": false, "localhost.invalid:7400": false, "127.0.0.1.invalid:7400": false,
	} {
		err := security.CheckAddresses(false, "127.0.0.1:7401", address)
		if (loopback && err != nil) || (!loopback && (!errors.Is(err, security.ErrPlaintext) || !says(err, address))) {
			t.Errorf("%s in plaintext gives %v", address, err)
		}
		if err := security.CheckAddresses(true, address); err != nil {
			t.Errorf("%s with TLS gives %v", address, err)
		}
	}
	for _, address := range []string{"", "localhost", "7400", "::1:7400"} {
		for _, safe := range []bool{false, true} {
			if err := security.CheckAddresses(safe, address); !says(err, "HOST:PORT") {
				t.Errorf("%q gives %v", address, err)
			}
		}
	}
}
