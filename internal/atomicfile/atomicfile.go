// Package atomicfile writes files that appear whole or not at all.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

// Pattern matches the names of files that are still being written.
const Pattern = ".*.partial"

// Staged is a file that is on disk under another name.
type Staged struct{ path, temporary string }

// Stage writes and syncs the file, but does not yet give it its name.
func Stage(path string, mode fs.FileMode, write func(io.Writer) error) (*Staged, error) {
	s := &Staged{path, filepath.Join(filepath.Dir(path), "."+rand.Text()+".partial")}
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
