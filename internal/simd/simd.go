// Package simd holds the hot loops. Each has a portable form, which defines it, and forms
// for AVX2 with FMA, for AVX-512 and for NEON, which gen/ writes. The widest that the
// processor has is chosen at start-up; GODEBUG=cpu.avx512f=off or cpu.avx2=off narrows the
// choice, and the build tag purego removes it.
//
// No routine allocates, and no result depends on the alignment of a slice.
// Results differ in their last digits between instruction sets.
package simd

import "runtime"

//go:generate go run -C gen .

// fast says that the assembly is in use, and wide that its AVX-512 form is.
var fast, wide = detect()

// Name returns the instruction set in use: "avx512", "avx2", "neon" or "portable".
func Name() string {
	switch {
	case !fast:
		return "portable"
	case runtime.GOARCH == "arm64":
		return "neon"
	case wide:
		return "avx512"
	}
	return "avx2"
}
