//go:build !purego

package simd

// Go itself needs NEON on arm64.
func detect() (fast, wide bool) { return true, false }
