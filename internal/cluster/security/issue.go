package security

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/strataboot/strataboot/internal/atomicfile"
)

const (
	authorityKeyFile = "ca.key"
	authorityLife    = 20 * 365 * 24 * time.Hour
)

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// Issue makes an authority in dir, and a folder for each role. It keeps whatever
// is there already, so removing a role's folder and running it again renews
// that role. It returns the folders that it made.
func Issue(dir string, life time.Duration) (made []Role, err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	certPath, keyPath := filepath.Join(dir, authorityFile), filepath.Join(dir, authorityKeyFile)
	if !exists(certPath) {
		if exists(filepath.Join(dir, string(Coordinator))) {
			return nil, fmt.Errorf("%s has certificates but not their authority; restore %s, or use an empty folder", dir, authorityFile)
		}
		template := &x509.Certificate{
			Subject: pkix.Name{CommonName: "strataboot authority " + rand.Text()[:8]},
			IsCA:    true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
		}
		if err := sign(template, nil, authorityLife, certPath, keyPath); err != nil {
			return nil, err
		}
	}
	for _, role := range []Role{Coordinator, Worker, Client} {
		if folder := filepath.Join(dir, string(role)); !exists(filepath.Join(folder, certificateFile)) {
			if err := issue(dir, folder, roleTemplate(role), life); err != nil {
				return made, err
			}
			made = append(made, role)
		}
	}
	return made, nil
}

func roleTemplate(role Role) *x509.Certificate {
	template := &x509.Certificate{
		Subject:  pkix.Name{CommonName: "strataboot " + string(role), OrganizationalUnit: []string{string(role)}},
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	if role == Coordinator {
		template.ExtKeyUsage = append(template.ExtKeyUsage, x509.ExtKeyUsageServerAuth)
		template.DNSNames, template.IPAddresses = []string{ServerName, "localhost"}, []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback}
	}
	return template
}

// issue has the authority in dir sign a certificate, and writes it to a folder.
func issue(dir, folder string, template *x509.Certificate, life time.Duration) error {
	authority, err := tls.LoadX509KeyPair(filepath.Join(dir, authorityFile), filepath.Join(dir, authorityKeyFile))
	if err != nil {
		return fmt.Errorf("the authority: %w", err)
	}
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return err
	}
	if err := writePEM(filepath.Join(folder, authorityFile), 0o644, "CERTIFICATE", authority.Leaf.Raw); err != nil {
		return err
	}
	return sign(template, &authority, life, filepath.Join(folder, certificateFile), filepath.Join(folder, keyFile))
}

// sign writes a new key, and then its certificate. With no authority it signs itself.
func sign(template *x509.Certificate, authority *tls.Certificate, life time.Duration, certPath, keyPath string) error {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return err
	}
	if authority == nil {
		authority = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	// An hour's slack is for clocks that disagree.
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(life)
	certificate, err := x509.CreateCertificate(rand.Reader, template, authority.Leaf, key.Public(), authority.PrivateKey)
	if err != nil {
		return err
	}
	encoded, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	if err := writePEM(keyPath, 0o600, "PRIVATE KEY", encoded); err != nil {
		return err
	}
	return writePEM(certPath, 0o644, "CERTIFICATE", certificate)
}

func writePEM(path string, mode fs.FileMode, kind string, data []byte) error {
	return atomicfile.Write(path, mode, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: data}))
}
