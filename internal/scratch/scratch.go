// Package scratch sizes storage that is used again and again, so that a
// replicate allocates nothing.
package scratch

import "slices"

// Resize returns s with length n, keeping its storage but not its contents
// where it can.
func Resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
