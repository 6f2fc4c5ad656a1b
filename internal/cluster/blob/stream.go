package blob

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"slices"
)

// ChunkSize is the most that one message carries. With its framing it fills a buffer of 256 KiB.
const ChunkSize = 256<<10 - 64

// ErrMismatch means that bytes are not those that their digest and size promise.
var ErrMismatch = errors.New("the data do not match their hash and size")

// Digest returns the name of some bytes.
func Digest(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

type verified struct {
	source io.Reader
	digest string
	left   uint64
	hash   hash.Hash
}

// Verified reads r, and ends with [ErrMismatch] in place of [io.EOF] unless r
// had the digest and the size. It stops as soon as r is too long.
func Verified(r io.Reader, digest string, size uint64) io.Reader {
	return &verified{r, digest, size, sha256.New()}
}

func (v *verified) Read(p []byte) (int, error) {
	n, err := v.source.Read(p)
	if uint64(n) > v.left {
		return 0, ErrMismatch
	}
	v.left -= uint64(n)
	v.hash.Write(p[:n])
	if errors.Is(err, io.EOF) && (v.left > 0 || hex.EncodeToString(v.hash.Sum(nil)) != v.digest) {
		return n, ErrMismatch
	}
	return n, err
}

// Chunk is a message that carries a piece of a blob.
type Chunk interface{ GetChunk() []byte }

type receiver[M Chunk] struct {
	receive func() (M, error)
	rest    []byte
	err     error
}

// Receiver reads the chunks of a stream.
func Receiver[M Chunk](receive func() (M, error)) io.Reader { return &receiver[M]{receive: receive} }

func (r *receiver[M]) Read(p []byte) (int, error) {
	for len(r.rest) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		var message M
		message, r.err = r.receive()
		r.rest = message.GetChunk()
	}
	n := copy(p, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}

// Sender is a writer that sends chunks, which are the callee's to keep.
type Sender func(chunk []byte) error

func (send Sender) Write(p []byte) (int, error) {
	for chunk := range slices.Chunk(p, ChunkSize) {
		if err := send(bytes.Clone(chunk)); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}
