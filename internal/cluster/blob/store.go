// Package blob keeps files in a folder, each under its SHA-256, and moves them in chunks.
package blob

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/strataboot/strataboot/internal/atomicfile"
)

const probeSize = 64 << 10

// IsDigest reports whether a name could be that of a blob.
func IsDigest(name string) bool {
	return len(name) == 64 && strings.Trim(name, "0123456789abcdef") == ""
}

// ErrName means that a name is not a SHA-256 in hexadecimal.
var ErrName = errors.New("a data set's name must be its SHA-256 in hexadecimal")

// Store is safe for concurrent use.
type Store struct {
	// Cold says that its blobs are seldom read, so writing them should not fill the page cache.
	Cold bool

	dir string
	mu  sync.Mutex
	// touched is when each blob was last put since the store was opened.
	touched map[string]time.Time
}

// Open makes the folder if need be, and clears it of half-written files.
func Open(dir string) (*Store, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	for _, e := range entries {
		if partial, _ := filepath.Match(atomicfile.Pattern, e.Name()); partial {
			err = errors.Join(err, os.Remove(filepath.Join(dir, e.Name())))
		}
	}
	return &Store{dir: dir, touched: map[string]time.Time{}}, err
}

func (s *Store) path(digest string) (string, error) {
	if !IsDigest(digest) {
		return "", ErrName
	}
	return filepath.Join(s.dir, digest), nil
}

var buffers = sync.Pool{New: func() any { return new([ChunkSize]byte) }}

// copyChunks is [io.Copy] in pieces of a chunk.
func copyChunks(w io.Writer, r io.Reader) error {
	buffer := buffers.Get().(*[ChunkSize]byte)
	defer buffers.Put(buffer)
	_, err := io.CopyBuffer(struct{ io.Writer }{w}, r, buffer[:])
	return err
}

// Put stores what r holds, durably, if it has the digest and the size.
func (s *Store) Put(digest string, size uint64, r io.Reader) error {
	return s.put(digest, func(w io.Writer) error { return copyChunks(w, Verified(r, digest, size)) })
}

// PutBytes stores bytes whose [Digest] the caller has taken.
func (s *Store) PutBytes(digest string, data []byte) error {
	return s.put(digest, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

func (s *Store) put(digest string, write func(io.Writer) error) error {
	path, err := s.path(digest)
	if err != nil {
		return err
	}
	staged, err := atomicfile.Stage(path, 0o600, write)
	if err != nil {
		return err
	}
	s.touch(digest)
	if err = staged.Commit(); err == nil && s.Cold {
		uncache(path)
	}
	return err
}

// touch keeps a blob from a removal that was judged before now.
func (s *Store) touch(digest string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.touched[digest] = time.Now()
}

// Read copies a blob to w, checking it on the way. A damaged one is removed,
// and the error, which comes after all its bytes, is [ErrMismatch].
func (s *Store) Read(digest string, w io.Writer) error {
	path, err := s.path(digest)
	if err != nil {
		return err
	}
	opened := time.Now()
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	info, err := f.Stat()
	if err == nil {
		err = copyChunks(w, Verified(unreadableAsDamaged{f}, digest, uint64(info.Size())))
	}
	if err = errors.Join(err, f.Close()); errors.Is(err, ErrMismatch) {
		return errors.Join(fmt.Errorf("the stored copy is damaged: %w", err), s.Remove(digest, opened))
	}
	return err
}

// unreadableAsDamaged takes a file that cannot be read, as with a bad sector, for a damaged one.
type unreadableAsDamaged struct{ file io.Reader }

func (u unreadableAsDamaged) Read(p []byte) (int, error) {
	n, err := u.file.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		return n, fmt.Errorf("%w: %s", ErrMismatch, err.Error())
	}
	return n, err
}

// Open opens a blob, and does not check it.
func (s *Store) Open(digest string) (*os.File, error) {
	path, err := s.path(digest)
	if err != nil {
		return nil, err
	}
	return os.Open(path)
}

// Has reports whether there is a blob, whole or not.
func (s *Store) Has(digest string) bool {
	path, err := s.path(digest)
	if err == nil {
		_, err = os.Stat(path)
	}
	return err == nil
}

// Keep reports whether a blob is here and whole, and if so counts as putting it.
func (s *Store) Keep(digest string) bool {
	if !s.Has(digest) {
		return false
	}
	s.touch(digest)
	return s.Read(digest, io.Discard) == nil
}

// Probe writes a file and removes it, to learn whether the disk takes any more.
func (s *Store) Probe() error {
	f, err := os.CreateTemp(s.dir, atomicfile.Pattern)
	if err != nil {
		return err
	}
	_, err = f.Write(make([]byte, probeSize))
	return cmp.Or(err, f.Close(), os.Remove(f.Name()))
}

// List returns the digests of the blobs.
func (s *Store) List() (map[string]bool, error) {
	entries, err := os.ReadDir(s.dir)
	digests := make(map[string]bool, len(entries))
	for _, e := range entries {
		if IsDigest(e.Name()) {
			digests[e.Name()] = true
		}
	}
	return digests, err
}

// Remove removes a blob, unless it has been put since the caller judged it unwanted.
func (s *Store) Remove(digest string, judged time.Time) error {
	path, err := s.path(digest)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.touched[digest].Before(judged) {
		return nil
	}
	delete(s.touched, digest)
	return os.Remove(path)
}
