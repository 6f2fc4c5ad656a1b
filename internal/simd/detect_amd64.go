//go:build !purego

package simd

import "golang.org/x/sys/cpu"

func detect() (fast, wide bool) {
	x := &cpu.X86
	fast = x.HasAVX2 && x.HasFMA
	return fast, fast && x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512VL
}
