// Package scratch sizes storage that is used again and again, so that a
// replicate allocates nothing.
package scratch

import (
	"slices"
	"unsafe"
)

// Resize returns s with length n, keeping its storage but not its contents
// where it can.
func Resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// Column returns n zeros that are all about to be used. For a long column it asks for huge pages,
// which are quicker to be given and to pass over.
func Column[T any](n int) []T {
	const worthwhile = 3 << 20 // bytes
	s := make([]T, n)
	if bytes := n * int(unsafe.Sizeof(*new(T))); bytes >= worthwhile {
		adviseHuge(unsafe.Pointer(&s[0]), bytes)
	}
	return s
}

// Clone returns a copy that is a [Column].
func Clone[T any](s []T) []T { return append(Column[T](len(s))[:0], s...) }

// ResizeColumn is Resize for storage that vector loops pass over. New storage is a [Column], with
// a little room to spare and a capacity that is a multiple of 64.
func ResizeColumn[T any](s []T, n int) []T {
	if cap(s) < n {
		return Column[T]((n + min(n/8, 1024) + 63) &^ 63)[:n]
	}
	return s[:n]
}
