package security_test

import (
	"bytes"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	"github.com/strataboot/strataboot/internal/cluster/security"
)

func read(dir, name string) []byte { return clustertest.Must(os.ReadFile(filepath.Join(dir, name))) }

func TestEachRoleGetsAFolderWithoutTheAuthoritysKey(t *testing.T) {
	authority := clustertest.Authority(filepath.Join(t.TempDir(), "certs"))
	if made, err := security.Issue(string(authority), time.Hour); err != nil || !slices.Equal(made, roles) {
		t.Fatalf("made %q: %v", made, err)
	}
	secrets := []string{string(authority), filepath.Join(string(authority), "ca.key")}
	for _, role := range roles {
		var names []string
		for _, entry := range clustertest.Must(os.ReadDir(authority.Folder(role))) {
			names = append(names, entry.Name())
		}
		if !slices.Equal(names, []string{"ca.crt", "tls.crt", "tls.key"}) {
			t.Errorf("the %s's folder holds %q", role, names)
		}
		secrets = append(secrets, filepath.Join(authority.Folder(role), "tls.key"))
	}
	for _, path := range secrets {
		if mode := clustertest.Must(os.Stat(path)).Mode(); mode.Perm()&0o077 != 0 && runtime.GOOS != "windows" {
			t.Errorf("%s is %s", path, mode)
		}
	}
}

func TestIssuingAgainRenewsOnlyARemovedRole(t *testing.T) {
	authority := clustertest.NewAuthority(t)
	running := authority.Credentials(security.Coordinator)
	keys := map[security.Role][]byte{}
	for _, role := range roles {
		keys[role] = read(authority.Folder(role), "tls.key")
	}
	clustertest.Must(0, os.RemoveAll(authority.Folder(security.Worker)))
	if made, err := security.Issue(string(authority), time.Hour); err != nil || !slices.Equal(made, []security.Role{security.Worker}) {
		t.Fatalf("made %q: %v", made, err)
	}
	for _, role := range roles {
		if renewed := !bytes.Equal(keys[role], read(authority.Folder(role), "tls.key")); renewed != (role == security.Worker) {
			t.Errorf("the %s's key is renewed: %t", role, renewed)
		}
	}
	if got := handshake(running.Accepting(roles...), authority.Credentials(security.Worker).Dialing()); got != (outcome{caller: security.Worker}) {
		t.Errorf("the renewed worker meets a running coordinator: %+v", got)
	}
}

func TestALostAuthorityIsNotReplaced(t *testing.T) {
	for lost, phrase := range map[string]string{"ca.crt": "but not their authority", "ca.key": "the authority: "} {
		authority := clustertest.NewAuthority(t)
		clustertest.Must(0, os.Remove(filepath.Join(string(authority), lost)))
		clustertest.Must(0, os.RemoveAll(authority.Folder(security.Worker)))
		if made, err := security.Issue(string(authority), time.Hour); len(made) > 0 || !says(err, phrase) {
			t.Errorf("without %s it made %q: %v", lost, made, err)
		}
	}
}
