// Command gen writes the amd64 assembly of package simd. Each routine is
// described once and emitted twice, for AVX2 with FMA and for AVX-512. What a
// routine computes is stated by its portable twin in package simd.
package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/mmcloughlin/avo/attr"
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	b.ConstraintExpr("!purego")
	for _, v := range []isa{{"AVX2", 32}, {"AVX512", 64}} {
		v.seed()
		v.decay()
		v.exp2Sum()
		v.spread()
		v.deposit()
		v.convolve()
		v.scores()
		v.invert()
		v.elementwise()
		v.dot()
		v.dots()
		v.mulAdd()
		v.rowwise()
	}
	b.Generate()
}

// isa is an instruction set: a suffix for names, and the bytes in a vector.
type isa struct {
	name  string
	bytes int
}

func (v isa) begin(name, params string) {
	b.TEXT(name+v.name, attr.NOSPLIT, "func"+strings.ReplaceAll(params, "Lanes", "[32]float32"))
	b.Pragma("noescape")
}

func end() {
	b.VZEROUPPER()
	b.RET()
}

func (v isa) vec() reg.VecVirtual {
	if v.bytes == 64 {
		return b.ZMM()
	}
	return b.YMM()
}

func (v isa) zero() reg.VecVirtual {
	r := v.vec()
	b.VXORPS(r, r, r)
	return r
}

func (v isa) load(m operand.Op) reg.VecVirtual {
	r := v.vec()
	b.VMOVUPS(m, r)
	return r
}

func (v isa) splat32(m operand.Op) reg.VecVirtual {
	r := v.vec()
	b.VBROADCASTSS(m, r)
	return r
}

func (v isa) splat64(m operand.Op) reg.VecVirtual {
	r := v.vec()
	b.VBROADCASTSD(m, r)
	return r
}

var constants = map[string]operand.Mem{}

// constant returns the address of a read-only value, stored once.
func constant(name string, value operand.Constant) operand.Mem {
	if _, ok := constants[name]; !ok {
		constants[name] = b.ConstData(name, value)
	}
	return constants[name]
}

func (v isa) bits32(x uint32) reg.VecVirtual {
	return v.splat32(constant(fmt.Sprintf("s%08x", x), operand.U32(x)))
}

func (v isa) bits64(x uint64) reg.VecVirtual {
	return v.splat64(constant(fmt.Sprintf("d%016x", x), operand.U64(x)))
}

func (v isa) f32(x float64) reg.VecVirtual { return v.bits32(math.Float32bits(float32(x))) }
func (v isa) f64(x float64) reg.VecVirtual { return v.bits64(math.Float64bits(x)) }

// pointer loads a pointer argument, and integer an int.
func pointer(name string) operand.Mem { return operand.Mem{Base: integer(name)} }

func integer(name string) reg.Register { return b.Load(b.Param(name), b.GP64()) }

// scalar returns the address of an argument on the stack.
func scalar(name string) operand.Mem {
	p, err := b.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return p.Addr
}

// cursor returns a copy of an address that can be advanced.
func cursor(m operand.Mem) operand.Mem {
	r := b.GP64()
	b.LEAQ(m, r)
	return operand.Mem{Base: r}
}

func advance(bytes int, cursors ...operand.Mem) {
	for _, c := range cursors {
		b.ADDQ(operand.I32(bytes), c.Base)
	}
}

var labels int

// repeat emits body in a loop that runs count times, which must be positive.
func repeat(count operand.Op, body func()) {
	left := b.GP64()
	b.MOVQ(count, left)
	labels++
	label := fmt.Sprintf("loop%d", labels)
	b.Label(label)
	body()
	b.DECQ(left)
	b.JNZ(operand.LabelRef(label))
}
