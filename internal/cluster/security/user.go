package security

import (
	"crypto/x509"
	"fmt"
	"math/big"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/strataboot/strataboot/internal/spelling"
)

// userName is also a folder's name, on file systems that do not tell capitals apart.
var userName = regexp.MustCompile(`^[a-z0-9][a-z0-9._@-]{0,63}$`)

// CheckUser finds the faults of a user's name.
func CheckUser(name string) error {
	if !userName.MatchString(name) {
		return fmt.Errorf("%s cannot name a user: use up to 64 small letters, digits and . _ @ -, and start with a letter or a digit", spelling.Quote(name))
	}
	if slices.Contains([]Role{Coordinator, Worker, Client}, Role(name)) {
		return fmt.Errorf("%s is a role, and not a user; to revoke a role, make a new authority", name)
	}
	return nil
}

// IssueUser makes a user's folder under that of an authority, unless it is there, and returns its path.
func IssueUser(dir, name string, life time.Duration) (folder string, made bool, err error) {
	if err := CheckUser(name); err != nil {
		return "", false, err
	}
	folder = filepath.Join(dir, "users", name)
	if exists(filepath.Join(folder, certificateFile)) {
		return folder, false, nil
	}
	template := roleTemplate(User)
	template.Subject.CommonName = name
	template.SerialNumber = new(big.Int).Lsh(big.NewInt(time.Now().UnixNano()), serialNoise)
	template.SerialNumber.Add(template.SerialNumber, new(big.Int).SetUint64(rand.Uint64()))
	return folder, true, issue(dir, folder, template, life)
}

// A user's serial number is the time of issue in nanoseconds, and then so many random bits. A certificate's own times
// are in seconds, which could not tell one that is revoked from that which replaces it.
const serialNoise = 64

func issuedAt(c *x509.Certificate) time.Time {
	return time.Unix(0, new(big.Int).Rsh(c.SerialNumber, serialNoise).Int64())
}
