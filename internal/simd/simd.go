// Package simd holds the hot loops. Each has a portable form, which defines
// it, and forms for AVX2 with FMA and for AVX-512, which gen/ writes. The
// widest that the processor has is chosen at start-up; GODEBUG=cpu.avx512f=off
// or cpu.avx2=off narrows the choice, and the build tag purego removes it.
//
// No routine allocates, and no result depends on the alignment of a slice.
// Results differ in their last digits between instruction sets.
package simd

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg simd

type level int

const (
	portable level = iota
	avx2
	avx512
)

var active = detect()

// Name returns the instruction set in use: "avx512", "avx2" or "portable".
func Name() string {
	return [...]string{"portable", "avx2", "avx512"}[active]
}
