package blob

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestStore(t *testing.T) {
	dir, digest := t.TempDir(), fmt.Sprintf("%x", sha256.Sum256([]byte("rows")))
	s, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	for _, wrong := range []string{"row", "rowz", "rows!"} {
		if err := s.Put(digest, 4, strings.NewReader(wrong)); !errors.Is(err, ErrMismatch) {
			t.Errorf("%q gave %v", wrong, err)
		}
	}
	if err := s.Put("../"+digest[3:], 4, strings.NewReader("rows")); !errors.Is(err, ErrName) {
		t.Errorf("a path as a name gave %v", err)
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Fatalf("refused puts left %v", left)
	}

	judged := time.Now()
	var out bytes.Buffer
	if err := errors.Join(s.Put(digest, 4, strings.NewReader("rows")), s.Remove(digest, judged), s.Read(digest, &out)); err != nil || out.String() != "rows" {
		t.Fatalf("a blob that was put after it was judged unwanted: %q, %v", out.String(), err)
	}
	if err := os.WriteFile(filepath.Join(dir, digest), []byte("rowz"), 0o600); err != nil {
		t.Fatal(err)
	}
	err = s.Read(digest, io.Discard)
	if left, _ := s.List(); !errors.Is(err, ErrMismatch) || len(left) > 0 {
		t.Errorf("a damaged blob gave %v, and left %v", err, left)
	}
}
