// Package security holds a cluster's mutual TLS. One authority signs a
// certificate for each role and each user, and the role is the subject's organisational unit.
package security

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/strataboot/strataboot/internal/message"
)

// Role is what a certificate may do.
type Role string

// The roles. A client is the administrator; a user is a client who has only their own jobs.
const (
	Coordinator Role = "coordinator"
	Worker      Role = "worker"
	Client      Role = "client"
	User        Role = "user"
)

// ServerName is in every coordinator's certificate, and is what callers verify.
// So a coordinator may be reached under any address, a forwarded port's too.
const ServerName = "strataboot-coordinator"

// RaftGreeting is the raft port's answer to a caller that does not speak its protocol.
const RaftGreeting = "strataboot raft port\n"

// The files of a role's folder, named as in a Kubernetes TLS Secret.
const (
	authorityFile   = "ca.crt"
	certificateFile = "tls.crt"
	keyFile         = "tls.key"
)

// Credentials are a role's certificate and key, and the authority that it
// trusts. A nil *Credentials means no TLS.
type Credentials struct {
	certificate tls.Certificate
	authority   *x509.CertPool
	expires     time.Time
}

// Serves reports whether a certificate of this role will do where another is asked for.
func (r Role) Serves(asked Role) bool { return r == asked || (r == User && asked == Client) }

// Load reads a role's folder. For "" it returns nil.
func Load(dir string, role Role) (*Credentials, error) {
	if dir == "" {
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(filepath.Join(dir, certificateFile), filepath.Join(dir, keyFile))
	if err != nil {
		return nil, message.Errorf("%s should be the %s folder that %s made: %w", message.Flag("tls-dir"), role, message.Command("certs"), err)
	}
	authority, err := os.ReadFile(filepath.Join(dir, authorityFile))
	if err != nil {
		return nil, err
	}
	c := &Credentials{certificate: certificate, authority: x509.NewCertPool()}
	if !c.authority.AppendCertsFromPEM(authority) {
		return nil, fmt.Errorf("%s holds no certificate", filepath.Join(dir, authorityFile))
	}
	if held := roleOf(certificate.Leaf); !held.Serves(role) {
		return nil, fmt.Errorf("the certificate in %s is a %s's, and this needs a %s's", dir, held, role)
	}
	if end := certificate.Leaf.NotAfter; time.Now().After(end) {
		return nil, message.Errorf("the certificate in %s expired on %s; %s", dir, end.Format(time.DateOnly), renewal)
	}
	chains, err := certificate.Leaf.Verify(x509.VerifyOptions{Roots: c.authority, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}})
	if err != nil {
		return nil, fmt.Errorf("the certificate in %s: %w", dir, err)
	}
	c.expires = slices.MinFunc(chains[0], func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }).NotAfter
	return c, nil
}

// notice is how long before its end a certificate is warned of.
const notice = 30 * 24 * time.Hour

var renewal = message.New("to renew it, remove its role's folder, run %s again, and restart its holders", message.Command("certs"))

// Expires returns when the certificate, or its authority's, ends; without TLS, the zero time.
func (c *Credentials) Expires() time.Time {
	if c == nil {
		return time.Time{}
	}
	return c.expires
}

// Expiring returns a warning that starts with a verb if a certificate's end is near, or else an empty one.
func Expiring(end time.Time) message.Message {
	if end.IsZero() || time.Until(end) > notice {
		return message.Message{}
	}
	return message.New("expires on %s; %s", end.Format(time.DateOnly), renewal)
}

func roleOf(c *x509.Certificate) Role {
	if units := c.Subject.OrganizationalUnit; len(units) == 1 {
		return Role(units[0])
	}
	return ""
}

// Identity is who holds a certificate.
type Identity struct {
	Role Role
	// Only a user's has these.
	User   string
	Issued time.Time
}

// Peer returns the identity of a connection's verified peer, or the zero one.
func Peer(state tls.ConnectionState) Identity {
	if len(state.VerifiedChains) == 0 {
		return Identity{}
	}
	c := state.VerifiedChains[0][0]
	switch {
	case roleOf(c) != User:
		return Identity{Role: roleOf(c)}
	case CheckUser(c.Subject.CommonName) != nil:
		return Identity{}
	}
	return Identity{Role: User, User: c.Subject.CommonName, Issued: issuedAt(c)}
}

func admit(roles ...Role) func(tls.ConnectionState) error {
	return func(state tls.ConnectionState) error {
		if role := Peer(state).Role; !slices.Contains(roles, role) {
			return fmt.Errorf("a certificate with the role %q is not accepted here", role)
		}
		return nil
	}
}

// Accepting returns the configuration of a listener for the given roles.
func (c *Credentials) Accepting(roles ...Role) *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS13, Certificates: []tls.Certificate{c.certificate},
		ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: c.authority, VerifyConnection: admit(roles...),
	}
}

// Dialing returns the configuration for reaching a coordinator.
func (c *Credentials) Dialing() *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS13, Certificates: []tls.Certificate{c.certificate},
		RootCAs: c.authority, ServerName: ServerName, VerifyConnection: admit(Coordinator),
	}
}

// ErrPlaintext marks the refusal to go beyond loopback without TLS.
var ErrPlaintext = message.Errorf("give %s (see %s), or %s to let anyone on the network in", message.Flag("tls-dir"), message.Command("certs"), message.Switch("insecure"))

// CheckAddresses checks the form of host:port addresses and, unless safe is
// set, that they are all on loopback. It looks no name up.
func CheckAddresses(safe bool, addresses ...string) error {
	for _, address := range addresses {
		host, _, err := net.SplitHostPort(address)
		if err != nil {
			return fmt.Errorf("%q is not of the form HOST:PORT", address)
		}
		if ip, err := netip.ParseAddr(host); !safe && host != "localhost" && (err != nil || !ip.IsLoopback()) {
			return fmt.Errorf("%s is beyond loopback, and there is no TLS: %w", address, ErrPlaintext)
		}
	}
	return nil
}
