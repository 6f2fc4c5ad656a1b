package consensus

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
)

// The layout of a bolt file, version 2. A page begins with its id, kind, count of elements and count of further pages.
const (
	pageHeader   = 16
	elementSize  = 16
	bucketHeader = 16
	// metaSummed is the part of a meta page, after the header, that its checksum covers.
	metaSummed = 56
	// manyFree as a free list's count says that its first element is the count.
	manyFree = 0xFFFF

	branchPage   = 0x01
	leafPage     = 0x02
	metaPage     = 0x04
	freelistPage = 0x10
)

var native = binary.NativeEndian

// pairVisitor is given each key of a bucket in order, with its value. Both are valid only during the call.
type pairVisitor func(bucket string, key, value []byte) error

// pageWalk checks the structure of a bolt file. Bolt trusts it: at a damaged page it crashes, loops or
// leaves keys out, and at a damaged meta page it silently goes back a transaction.
type pageWalk struct {
	file     io.ReaderAt
	pageSize uint64
	claimed  []bool
	visit    pairVisitor
}

// walkPages gives visit every pair of a file of so many bytes, unless it finds damage first.
func walkPages(file io.ReaderAt, size int64, visit pairVisitor) error {
	meta, err := readMeta(file, 0, 0)
	if err != nil {
		return err
	}
	w := &pageWalk{file: file, pageSize: uint64(native.Uint32(meta[8:])), visit: visit}
	other, err := readMeta(file, 1, w.pageSize)
	if err != nil {
		return err
	}
	const root, freelist, pages, transaction = 16, 32, 40, 48
	if native.Uint64(other[transaction:]) > native.Uint64(meta[transaction:]) {
		meta = other
	}
	if native.Uint64(meta[pages:])*w.pageSize > uint64(size) {
		return errors.New("it is cut short")
	}
	w.claimed = make([]bool, native.Uint64(meta[pages:]))
	if err := w.freelist(native.Uint64(meta[freelist:])); err != nil {
		return err
	}
	return w.subtree(native.Uint64(meta[root:]), nil, new(bucketWalk))
}

func readMeta(file io.ReaderAt, id, pageSize uint64) ([]byte, error) {
	page := make([]byte, pageHeader+metaSummed+8)
	if _, err := file.ReadAt(page, int64(id*pageSize)); err != nil {
		return nil, fmt.Errorf("page %d cannot be read: %w", id, err)
	}
	meta, sum := page[pageHeader:], fnv.New64a()
	sum.Write(meta[:metaSummed])
	if native.Uint64(page) != id || native.Uint16(page[8:]) != metaPage || sum.Sum64() != native.Uint64(meta[metaSummed:]) {
		return nil, fmt.Errorf("page %d does not match its checksum", id)
	}
	return meta, nil
}

// claim refuses a page that is out of range, or has another use.
func (w *pageWalk) claim(id uint64) error {
	if id < 2 || id >= uint64(len(w.claimed)) || w.claimed[id] {
		return fmt.Errorf("page %d is out of range, or is used twice", id)
	}
	w.claimed[id] = true
	return nil
}

// read claims a page and those that it runs over into, and returns them.
func (w *pageWalk) read(id uint64) ([]byte, error) {
	header := make([]byte, pageHeader)
	if err := w.claim(id); err != nil {
		return nil, err
	}
	if _, err := w.file.ReadAt(header, int64(id*w.pageSize)); err != nil {
		return nil, err
	}
	if native.Uint64(header) != id {
		return nil, fmt.Errorf("page %d has another's id", id)
	}
	further := uint64(native.Uint32(header[12:]))
	for k := range further {
		if err := w.claim(id + 1 + k); err != nil {
			return nil, err
		}
	}
	page := make([]byte, (1+further)*w.pageSize)
	_, err := w.file.ReadAt(page, int64(id*w.pageSize))
	return page, err
}

var errPageForm = errors.New("a page's parts do not fit together")

func (w *pageWalk) freelist(id uint64) error {
	page, err := w.read(id)
	if err != nil {
		return err
	}
	count, ids := uint64(native.Uint16(page[10:])), page[pageHeader:]
	if count == manyFree {
		count, ids = native.Uint64(ids), ids[8:]
	}
	if native.Uint16(page[8:]) != freelistPage || count > uint64(len(ids)/8) {
		return errPageForm
	}
	for k := range count {
		if err := w.claim(native.Uint64(ids[8*k:])); err != nil {
			return err
		}
	}
	return nil
}

// bucketWalk is a bucket, and the last key that was seen in it. The root has no name, and holds the others.
type bucketWalk struct {
	name string
	last []byte
}

// subtree walks from a page, whose first key must be that which its parent gives, if it has one.
func (w *pageWalk) subtree(id uint64, first []byte, b *bucketWalk) error {
	page, err := w.read(id)
	if err != nil {
		return err
	}
	elements, end, err := elementsOf(page)
	if err != nil {
		return err
	}
	// Only a new file has an empty page: an empty bucket is kept inline.
	emptied := len(elements) == 0 && (b.name != "" || first != nil)
	if emptied || end+w.pageSize < uint64(len(page)) || (first != nil && !bytes.Equal(elements[0].key, first)) {
		return errPageForm
	}
	return w.follow(elements, b)
}

// element is a branch's child or a leaf's pair.
type element struct {
	key, value       []byte
	child            uint64
	branch, isBucket bool
}

// elementsOf returns a page's elements, and where their bytes end. Bolt writes those one after another, with no gap.
func elementsOf(page []byte) (elements []element, end uint64, err error) {
	kind, count := native.Uint16(page[8:]), uint64(native.Uint16(page[10:]))
	end = pageHeader + count*elementSize
	if (kind != branchPage && kind != leafPage) || end > uint64(len(page)) {
		return nil, 0, errPageForm
	}
	for at := uint64(pageHeader); uint64(len(elements)) < count; at += elementSize {
		field := func(k uint64) uint64 { return uint64(native.Uint32(page[at+4*k:])) }
		flags, offset, keySize, valueSize := field(0), field(1), field(2), field(3)
		e := element{branch: kind == branchPage}
		if e.branch {
			flags, offset, keySize, valueSize = 0, field(0), field(1), 0
			e.child = native.Uint64(page[at+8:])
		}
		if flags > 1 || keySize == 0 || at+offset != end || end+keySize+valueSize > uint64(len(page)) {
			return nil, 0, errPageForm
		}
		e.key, e.value, e.isBucket = page[end:end+keySize], page[end+keySize:][:valueSize], flags == 1
		end += keySize + valueSize
		elements = append(elements, e)
	}
	return elements, end, nil
}

func (w *pageWalk) follow(elements []element, b *bucketWalk) (err error) {
	for _, e := range elements {
		switch {
		case e.branch:
			err = w.subtree(e.child, e.key, b)
		case bytes.Compare(e.key, b.last) <= 0 || e.isBucket != (b.name == ""):
			err = errors.New("its keys are out of order")
		case e.isBucket:
			b.last, err = e.key, w.bucket(string(e.key), e.value)
		default:
			b.last, err = e.key, w.visit(b.name, e.key, e.value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// bucket walks one, which has a root page or else its one page inline.
func (w *pageWalk) bucket(name string, value []byte) error {
	if len(value) == bucketHeader {
		return w.subtree(native.Uint64(value), nil, &bucketWalk{name: name})
	}
	if len(value) < bucketHeader+pageHeader || native.Uint64(value) != 0 {
		return errPageForm
	}
	page := value[bucketHeader:]
	elements, end, err := elementsOf(page)
	if err != nil || end != uint64(len(page)) || native.Uint64(page) != 0 || native.Uint16(page[8:]) != leafPage {
		return errPageForm
	}
	return w.follow(elements, &bucketWalk{name: name})
}
