// Package atomicfile writes files that appear whole or not at all.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
)

// Pattern matches the names of files that are still being written.
const Pattern = ".*.partial"

// Staged is a file that is on disk under another name.
type Staged struct{ path, temporary string }

func newStaged(path string) *Staged {
	return &Staged{path, filepath.Join(filepath.Dir(path), "."+rand.Text()+".partial")}
}

// Stage writes and syncs the file, but does not yet give it its name.
func Stage(path string, mode fs.FileMode, write func(io.Writer) error) (*Staged, error) {
	s := newStaged(path)
	f, err := os.OpenFile(s.temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return nil, err
	}
	buffered := bufio.NewWriterSize(f, 1<<16)
	if err = write(buffered); err == nil {
		if err = buffered.Flush(); err == nil {
			err = f.Sync()
		}
	}
	if err = errors.Join(err, f.Close()); err != nil {
		s.Discard()
		return nil, err
	}
	return s, nil
}

// Discard removes the file, unless it has been committed.
func (s *Staged) Discard() { _ = os.Remove(s.temporary) }

// Commit gives the file its name, durably.
func (s *Staged) Commit() error {
	err := Rename(s.temporary, s.path)
	if err != nil {
		s.Discard()
	}
	return err
}

// Rename is [os.Rename], made durable.
func Rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	if runtime.GOOS == "windows" { // which cannot sync a directory
		return nil
	}
	dir, err := os.Open(filepath.Dir(to))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// Write stages and commits a file that holds data.
func Write(path string, mode fs.FileMode, data []byte) error {
	s, err := Stage(path, mode, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
	if err != nil {
		return err
	}
	return s.Commit()
}

// Replace removes some files and commits others, all or none. Every old one is moved aside, in order, before any new one is named,
// in order; so even a crash leaves no old file beside a new one. Paths that do not exist are passed over.
func Replace(old []string, staged []*Staged) (err error) {
	var aside, named []*Staged
	defer func() {
		for _, s := range named {
			if err != nil {
				err = errors.Join(err, os.Remove(s.path))
			}
		}
		for _, s := range slices.Backward(aside) {
			if err != nil {
				err = errors.Join(err, Rename(s.temporary, s.path))
			} else {
				s.Discard()
			}
		}
	}()
	for _, path := range old {
		info, err := os.Lstat(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err == nil && info.IsDir() {
			return fmt.Errorf("%s is a folder", path)
		}
		s := newStaged(path)
		if err := os.Rename(path, s.temporary); err != nil {
			return fmt.Errorf("%s cannot be replaced: %w", path, errors.Unwrap(err))
		}
		aside = append(aside, s)
	}
	for _, s := range staged {
		if err := s.Commit(); err != nil {
			return err
		}
		named = append(named, s)
	}
	return nil
}
