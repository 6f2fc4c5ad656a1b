// Package checkpoint keeps, in a result folder, what a job has computed so far.
//
// The file is a line that names its format, and then frames: the length of an encoded [pb.Checkpoint], the CRC-32C
// of that message, the CRC-32C of those two, each as four little-endian bytes, and the message. It is only appended to, so a
// kill at any moment costs at most the last frame. Whatever is cut short or damaged is left out, and is computed again.
package checkpoint

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/atomicfile"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// File is the name of a checkpoint.
const File = "unfinished.bin"

const (
	magic      = "strataboot checkpoint 1\n"
	headerSize = 12
	// syncDelay is the most work that a loss of power can cost. A kill costs none that was added.
	syncDelay = 10 * time.Second
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func appendFrame(dst []byte, c *pb.Checkpoint) ([]byte, error) {
	start := len(dst)
	dst, err := proto.MarshalOptions{}.MarshalAppend(append(dst, make([]byte, headerSize)...), c)
	if err != nil {
		return nil, err
	}
	header, message := dst[start:], dst[start+headerSize:]
	binary.LittleEndian.PutUint32(header, uint32(len(message)))
	binary.LittleEndian.PutUint32(header[4:], crc32.Checksum(message, castagnoli))
	binary.LittleEndian.PutUint32(header[8:], crc32.Checksum(header[:8], castagnoli))
	return dst, nil
}

var errDamaged = errors.New("it does not match its checksum")

// readFrame returns nil for a damaged frame that others may follow, and io.EOF for one that is cut short.
func readFrame(r io.Reader) (*pb.Checkpoint, error) {
	fill := func(p []byte) error {
		_, err := io.ReadFull(r, p)
		if errors.Is(err, io.ErrUnexpectedEOF) {
			return io.EOF
		}
		return err
	}
	header := make([]byte, headerSize)
	if err := fill(header); err != nil {
		return nil, err
	} else if crc32.Checksum(header[:8], castagnoli) != binary.LittleEndian.Uint32(header[8:]) {
		return nil, errDamaged
	}
	message := make([]byte, binary.LittleEndian.Uint32(header))
	if err := fill(message); err != nil || crc32.Checksum(message, castagnoli) != binary.LittleEndian.Uint32(header[4:]) {
		return nil, err
	}
	c := new(pb.Checkpoint)
	return c, proto.Unmarshal(message, c)
}

// Kept is a checkpoint as it was read.
type Kept struct {
	*pb.Checkpoint
	// Damaged says that some of it was left out for that.
	Damaged bool
}

// merge takes a frame. One with a spec starts the record anew.
func (k *Kept) merge(frame *pb.Checkpoint) {
	k.DataPath, k.Job = cmp.Or(frame.DataPath, k.DataPath), cmp.Or(frame.Job, k.Job)
	if frame.Record.GetSpec() != nil {
		k.Record = frame.Record
	} else if k.Record.GetBaseline() != nil {
		k.Record.Batches = append(k.Record.Batches, frame.Record.GetBatches()...)
	}
}

// Read returns a folder's checkpoint, or nil if it has none. Its batches are in any order, and may repeat.
func Read(dir string) (*Kept, error) {
	path := filepath.Join(dir, File)
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }() // it was only read
	r, k := bufio.NewReader(f), &Kept{Checkpoint: new(pb.Checkpoint)}
	if start, _ := r.Peek(len(magic)); !strings.HasPrefix(magic, string(start)) {
		return nil, fmt.Errorf("%s is damaged, or is no checkpoint of this release", path)
	}
	for _, err = r.Discard(len(magic)); err == nil; {
		var frame *pb.Checkpoint
		frame, err = readFrame(r)
		if frame != nil && err == nil {
			k.merge(frame)
		} else if !errors.Is(err, io.EOF) {
			k.Damaged = true
		}
	}
	switch {
	case k.Record != nil:
		return k, nil
	case k.Damaged:
		return nil, fmt.Errorf("%s is damaged at its start, so nothing of the job is known", path)
	}
	return nil, nil
}

// Writer adds to a checkpoint. It is safe for concurrent use.
type Writer struct {
	mu      sync.Mutex
	file    *os.File
	buffer  []byte
	syncing *time.Timer // nil while nothing awaits the disk
}

// Create starts a folder's checkpoint, in place of any other.
func Create(dir string, c *pb.Checkpoint) (*Writer, error) {
	path := filepath.Join(dir, File)
	// A new file has nothing to lose, so it does not wait for the disk.
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil {
		err = writeWhole(f, c)
	} else if errors.Is(err, fs.ErrExist) {
		f, err = replace(path, c)
	}
	if err != nil {
		_ = f.Close() // it may be nil
		return nil, err
	}
	return &Writer{file: f}, nil
}

func replace(path string, c *pb.Checkpoint) (*os.File, error) {
	staged, err := atomicfile.Stage(path, 0o666, func(w io.Writer) error { return writeWhole(w, c) })
	if err == nil {
		err = staged.Commit()
	}
	if err != nil {
		return nil, err
	}
	return os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
}

// writeWhole gives each batch a frame, so that damage costs only one.
func writeWhole(w io.Writer, c *pb.Checkpoint) error {
	r := c.Record
	head := &pb.Record{Spec: r.Spec, Data: r.Data, Baseline: r.Baseline, Layout: r.Layout}
	frame, err := appendFrame([]byte(magic), &pb.Checkpoint{Record: head, DataPath: c.DataPath, Job: c.Job})
	for next := 0; err == nil; next++ {
		if _, err = w.Write(frame); err != nil || next == len(r.Batches) {
			break
		}
		frame, err = appendFrame(frame[:0], &pb.Checkpoint{Record: &pb.Record{Batches: r.Batches[next : next+1]}})
	}
	return err
}

// Add appends a frame. After an error no other may be added.
func (w *Writer) Add(c *pb.Checkpoint) (err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.buffer, err = appendFrame(w.buffer[:0], c); err != nil {
		return err
	}
	if w.syncing == nil {
		w.syncing = time.AfterFunc(syncDelay, w.sync)
	}
	_, err = w.file.Write(w.buffer)
	return err
}

func (w *Writer) sync() {
	w.mu.Lock()
	w.syncing = nil
	w.mu.Unlock()
	_ = w.file.Sync() // what does not reach the disk is computed again
}

// Close leaves the checkpoint in its folder.
func (w *Writer) Close() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.syncing != nil {
		w.syncing.Stop()
	}
	return w.file.Close()
}

// Discard closes the checkpoint and removes it, unless another process has put its own in that place.
func (w *Writer) Discard() error {
	own, errOwn := w.file.Stat()
	there, errThere := os.Stat(w.file.Name())
	err := w.Close()
	if errOwn != nil || errThere != nil || !os.SameFile(own, there) {
		return err
	}
	return os.Remove(w.file.Name())
}

// SetAside moves a folder's checkpoint to a new folder within it, and returns that.
func SetAside(dir string) (string, error) {
	aside, err := os.MkdirTemp(dir, "unfinished-")
	if err != nil {
		return "", err
	}
	return aside, os.Rename(filepath.Join(dir, File), filepath.Join(aside, File))
}
