package statfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// cursor reads a dictionary. It keeps its first error, and gives zeros from then on, so
// only a loop need ask whether all is well.
type cursor struct {
	source *bufio.Reader
	format Format
	big    bool // the byte order
	err    error
}

func (c *cursor) ok() bool { return c.err == nil }

func (c *cursor) stop(err error) {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = fmt.Errorf("the %s file is cut short", c.format)
	}
	if c.ok() {
		c.err = err
	}
}

func (c *cursor) damaged(what string) {
	c.stop(fmt.Errorf("the %s file is damaged: %s", c.format, what))
}

// field reads bytes whose number the format fixes, or bounds by a few thousand.
func (c *cursor) field(size int) []byte {
	field := make([]byte, size)
	if c.ok() {
		_, err := io.ReadFull(c.source, field)
		c.stop(err)
	}
	return field
}

// block reads as many bytes as the file claims, or returns nil.
func (c *cursor) block(size int64) []byte {
	var block bytes.Buffer
	c.copy(&block, size)
	if !c.ok() {
		return nil
	}
	return block.Bytes()
}

func (c *cursor) skip(size int64) { c.copy(io.Discard, size) }

func (c *cursor) copy(to io.Writer, size int64) {
	if size < 0 {
		c.damaged("a length is negative")
	}
	if c.ok() {
		_, err := io.CopyN(to, c.source, size)
		c.stop(err)
	}
}

// within returns a cursor on a block, and a function that hands its error back.
func (c *cursor) within(block []byte) (inner *cursor, done func()) {
	inner = &cursor{source: bufio.NewReaderSize(bytes.NewReader(block), 16), format: c.format, big: c.big}
	return inner, func() {
		if !inner.ok() {
			c.damaged("a record overruns its own length")
		}
	}
}

// more reports whether a byte is left.
func (c *cursor) more() bool {
	_, err := c.source.Peek(1)
	if err != nil && !errors.Is(err, io.EOF) {
		c.stop(err)
	}
	return c.ok() && err == nil
}

// accept passes over some text if it comes next.
func (c *cursor) accept(text string) bool {
	if next, _ := c.source.Peek(len(text)); !c.ok() || string(next) != text {
		return false
	}
	c.field(len(text))
	return true
}

func (c *cursor) expect(text string) {
	if string(c.field(len(text))) != text {
		c.damaged(text + " is not where it should be")
	}
}

// unsigned decodes a number of up to eight bytes.
func (c *cursor) unsigned(field []byte) (n uint64) {
	switch {
	case len(field) == 8 && c.big:
		return binary.BigEndian.Uint64(field)
	case len(field) == 8:
		return binary.LittleEndian.Uint64(field)
	}
	for i, b := range field {
		if c.big {
			i = len(field) - 1 - i
		}
		n |= uint64(b) << (8 * i)
	}
	return n
}

func (c *cursor) uint(size int) uint64 { return c.unsigned(c.field(size)) }

func (c *cursor) int32() int64 { return int64(int32(c.uint(4))) }
