//go:build !(amd64 || arm64) || purego

package simd

func detect() (fast, wide bool) { return false, false }
