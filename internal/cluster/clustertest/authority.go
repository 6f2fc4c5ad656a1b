package clustertest

import (
	"crypto/tls"
	"path/filepath"
	"testing"
	"time"

	"github.com/strataboot/strataboot/internal/cluster/security"
)

// Authority is a folder of certificates. The empty one stands for no TLS.
type Authority string

// NewAuthority issues a certificate for each role.
func NewAuthority(t testing.TB) Authority {
	dir := t.TempDir()
	Must(security.Issue(dir, 24*time.Hour))
	return Authority(dir)
}

// User returns a user's credentials, which it issues unless they are there.
func (a Authority) User(name string) *security.Credentials {
	folder, _, err := security.IssueUser(string(a), name, 24*time.Hour)
	return Must(security.Load(Must(folder, err), security.Client))
}

// Folder returns a role's folder.
func (a Authority) Folder(role security.Role) string { return filepath.Join(string(a), string(role)) }

// Credentials returns a role's credentials.
func (a Authority) Credentials(role security.Role) *security.Credentials {
	if a == "" {
		return nil
	}
	return Must(security.Load(a.Folder(role), role))
}

// Caller is a way of dialling a coordinator.
type Caller struct {
	Name string
	// Role is empty unless the authority vouches for the caller.
	Role security.Role
	TLS  *tls.Config
}

// Callers returns one for each role, one without a certificate, and one with a
// coordinator's certificate from another authority. All of them trust this one.
func (a Authority) Callers(t testing.TB) []Caller {
	anonymous, stranger := a.Credentials(security.Client).Dialing(), a.Credentials(security.Client).Dialing()
	anonymous.Certificates = nil
	// Left to itself, crypto/tls would withhold a certificate that the server does not ask for.
	foreign := NewAuthority(t).Credentials(security.Coordinator).Dialing().Certificates[0]
	stranger.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &foreign, nil }
	callers := []Caller{{Name: "no certificate", TLS: anonymous}, {Name: "foreign authority", TLS: stranger}}
	for _, role := range []security.Role{security.Client, security.Worker, security.Coordinator} {
		callers = append(callers, Caller{Name: string(role), Role: role, TLS: a.Credentials(role).Dialing()})
	}
	return append(callers, Caller{Name: "user", Role: security.User, TLS: a.User("user").Dialing()})
}
