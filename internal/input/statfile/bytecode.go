package statfile

import (
	"bufio"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
)

// bytecode undoes the compression of SPSS. Eight codes stand for eight elements, and are
// followed by those of them that need their own bytes.
type bytecode struct {
	source *bufio.Reader
	row    []byte
	// meanings has the element for each code that is one.
	meanings [256][8]byte
	codes    [8]byte
	next     int
}

// The codes that are not small whole numbers.
const (
	codePadding = 0
	codeEnd     = 252
	codeRaw     = 253
	codeSpaces  = 254
	codeMissing = 255
)

func (s *spss) newBytecode(source *bufio.Reader, bias float64) *bytecode {
	b := &bytecode{source: source, row: s.row, next: 8}
	var order binary.ByteOrder = binary.LittleEndian
	if s.in.big {
		order = binary.BigEndian
	}
	for code := range b.meanings {
		order.PutUint64(b.meanings[code][:], math.Float64bits(float64(code)-bias))
	}
	order.PutUint64(b.meanings[codeMissing][:], math.Float64bits(s.systemMissing))
	copy(b.meanings[codeSpaces][:], "        ")
	return b
}

func (b *bytecode) fill() error {
	for at := 0; at < len(b.row); {
		code, err := b.code()
		element := b.row[at : at+8]
		switch {
		case errors.Is(err, io.EOF) && at > 0:
			return io.ErrUnexpectedEOF
		case err != nil:
			return err
		case code == codePadding:
			continue
		case code == codeRaw:
			if _, err := io.ReadFull(b.source, element); errors.Is(err, io.EOF) {
				return io.ErrUnexpectedEOF
			} else if err != nil {
				return err
			}
		default:
			copy(element, b.meanings[code][:])
		}
		at += 8
	}
	return nil
}

func (b *bytecode) code() (byte, error) {
	if b.next == len(b.codes) {
		if _, err := io.ReadFull(b.source, b.codes[:]); err != nil {
			return 0, err
		}
		b.next = 0
	}
	if b.codes[b.next] == codeEnd {
		return 0, io.EOF
	}
	b.next++
	return b.codes[b.next-1], nil
}

// blocks reads the zlib streams of a .zsav file in turn.
type blocks struct {
	packed *bufio.Reader
	limit  *io.LimitedReader
	block  io.Reader
	// size is what the file claims for them all.
	size, unpacked int64
}

// They may unpack to freeBytes, and beyond that to maxRatio times their size (heuristic).
const (
	freeBytes = 4 << 20
	maxRatio  = 200
)

func (s *spss) inflated() *bufio.Reader {
	const headerSize = 24
	start, trailer := int64(s.in.uint(8)), int64(s.in.uint(8))
	s.in.skip(8) // the trailer's size
	limit := &io.LimitedReader{R: s.in.source, N: max(trailer-start-headerSize, 0)}
	return bufio.NewReaderSize(&blocks{packed: bufio.NewReader(limit), limit: limit, size: limit.N}, 1<<16)
}

func (b *blocks) Read(p []byte) (n int, err error) {
	for n == 0 && err == nil {
		if b.block == nil {
			if _, err := b.packed.Peek(1); errors.Is(err, io.EOF) && b.limit.N == 0 {
				return 0, io.EOF
			}
			if b.block, err = zlib.NewReader(b.packed); err != nil {
				b.block = nil
				break
			}
		}
		if n, err = b.block.Read(p); errors.Is(err, io.EOF) {
			b.block, err = nil, nil
		}
	}
	if b.unpacked += int64(n); b.unpacked > freeBytes && b.unpacked/maxRatio > b.size-b.limit.N {
		return 0, fmt.Errorf("the file unpacks to more than the limit of %d times its size; if it is genuine, save it as .sav", maxRatio)
	}
	if err != nil {
		return 0, fmt.Errorf("the SPSS file is damaged: %w", err)
	}
	return n, nil
}
