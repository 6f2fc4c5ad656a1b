package main

import (
	"bytes"
	"fmt"
	"log"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

// x86File gives each routine two bodies. The variable wide of package simd picks AVX-512's.
func x86File(routines []routine) []byte {
	shared := &x86{Context: build.NewContext(), constants: map[string]operand.Mem{}}
	shared.ConstraintExpr("!purego")
	for _, r := range routines {
		shared.Function(r.name)
		shared.Attributes(attr.NOSPLIT)
		shared.SignatureExpr("func" + r.signature())
		shared.CMPB(operand.NewDataAddr(operand.Symbol{Name: "·wide"}, 0), operand.U8(0))
		shared.JEQ(operand.LabelRef("avx2"))
		for _, shared.bytes = range []int{64, 32} {
			if shared.bytes == 32 {
				shared.Label("avx2")
			}
			r.body(writer{shared})
			shared.VZEROUPPER()
			shared.RET()
		}
	}
	file := must(shared.Result())
	if err := pass.Compile.Execute(file); err != nil {
		log.Fatal(err)
	}
	_, text, _ := bytes.Cut(must(printer.NewGoAsm(printer.Config{Name: "gen"}).Print(file)), []byte("\n\n"))
	return append([]byte(notice), text...)
}

// x86 is the machine for AVX2 and AVX-512. avo gives out its registers.
type x86 struct {
	*build.Context
	bytes     int
	vectors   []reg.VecVirtual
	integers  []reg.GPVirtual
	constants map[string]operand.Mem
	labels    int
}

func (m *x86) traits() traits {
	return traits{bytes: m.bytes, registers: m.bytes / 2, scales: m.bytes == 64}
}

func (m *x86) v(v vec) reg.VecVirtual    { return m.vectors[v.number-1] }
func (m *x86) r(r integer) reg.GPVirtual { return m.integers[r-1] }

func (m *x86) memory(a address) operand.Mem {
	at := operand.Mem{Base: m.r(a.base), Disp: a.offset}
	if a.index != 0 {
		at = at.Idx(m.r(a.index), 1)
	}
	return at
}

// into returns a new integer that an instruction sets.
func (m *x86) into(instruction func(from, to operand.Op), from operand.Op) integer {
	m.integers = append(m.integers, m.GP64())
	instruction(from, m.integers[len(m.integers)-1])
	return integer(len(m.integers))
}

func (m *x86) parameter(name string) operand.Mem { return must(m.Param(name).Resolve()).Addr }

func (m *x86) argument(name string) integer { return m.into(m.MOVQ, m.parameter(name)) }
func (m *x86) number(n int) integer         { return m.into(m.MOVQ, operand.I32(n)) }

func (m *x86) loadInteger(from address, bytes int) integer {
	if bytes == 4 {
		return m.into(m.MOVLQSX, m.memory(from))
	}
	return m.into(m.MOVQ, m.memory(from))
}

func (m *x86) locate(a address, bits int) integer {
	at := m.memory(a)
	at.Scale <<= bits
	return m.into(m.LEAQ, at)
}

func (m *x86) advance(r integer, bytes int) { m.ADDQ(operand.I32(bytes), m.r(r)) }
func (m *x86) stride(r, by integer)         { m.ADDQ(m.r(by), m.r(r)) }

func (m *x86) repeat(count integer, body func()) {
	m.labels++
	loop, done := fmt.Sprint("loop", m.labels), fmt.Sprint("done", m.labels)
	m.TESTQ(m.r(count), m.r(count))
	m.JZ(operand.LabelRef(done))
	m.Label(loop)
	body()
	m.DECQ(m.r(count))
	m.JNZ(operand.LabelRef(loop))
	m.Label(done)
}

func (m *x86) fresh(p precision) vec {
	if m.bytes == 64 {
		m.vectors = append(m.vectors, m.ZMM())
	} else {
		m.vectors = append(m.vectors, m.YMM())
	}
	return vec{len(m.vectors), p}
}

func (m *x86) load(p precision, from address) vec {
	v := m.fresh(p)
	m.VMOVUPS(m.memory(from), m.v(v))
	return v
}

func (m *x86) widen(from address) vec {
	v := m.fresh(double)
	m.VCVTPS2PD(m.memory(from), m.v(v))
	return v
}

func (m *x86) store(v vec, to address) { m.VMOVUPS(m.v(v), m.memory(to)) }
func (m *x86) prefetch(a address)      { m.PREFETCHT0(m.memory(a)) }

type instruction = func(...operand.Op)

func pick(p precision, forSingle, forDouble instruction) instruction {
	if p == single {
		return forSingle
	}
	return forDouble
}

func (m *x86) broadcast(p precision, from operand.Mem) vec {
	v := m.fresh(p)
	pick(p, m.VBROADCASTSS, m.VBROADCASTSD)(from, m.v(v))
	return v
}

func (m *x86) splat(p precision, from address) vec { return m.broadcast(p, m.memory(from)) }
func (m *x86) scalar(p precision, name string) vec { return m.broadcast(p, m.parameter(name)) }

func (m *x86) bits(p precision, pattern uint64) vec {
	if pattern == 0 {
		v := m.fresh(p)
		m.VXORPS(m.v(v), m.v(v), m.v(v))
		return v
	}
	name := fmt.Sprintf("c%x", pattern)
	if _, ok := m.constants[name]; !ok {
		m.constants[name] = m.StaticGlobal(name)
		m.DataAttributes(attr.RODATA | attr.NOPTR)
		m.AppendDatum(operand.U64(pattern))
	}
	return m.broadcast(p, m.constants[name])
}

func (m *x86) set(target vec, op operation, operands ...vec) {
	const roundDown = operand.U8(9)
	to, x, y := m.v(target), m.v(operands[0]), m.v(operands[len(operands)-1])
	switch op {
	case atLeast, atMost: // of which the first in this order is kept if it is NaN
		x, y = y, x
	case floor:
		m.VROUNDPS(roundDown, x, to)
		return
	case fraction:
		m.VREDUCEPS(roundDown, x, to)
		return
	}
	forms := [...][2]instruction{
		add: {m.VADDPS, m.VADDPD}, sub: {m.VSUBPS, m.VSUBPD}, mul: {m.VMULPS, m.VMULPD}, div: {m.VDIVPS, m.VDIVPD},
		atLeast: {m.VMAXPS, m.VMAXPD}, atMost: {m.VMINPS, m.VMINPD}, addBits: {m.VPADDD, m.VPADDQ}, subBits: {m.VPSUBD, m.VPSUBQ},
		accumulate: {m.VFMADD231PS, m.VFMADD231PD}, deduct: {m.VFNMADD231PS, m.VFNMADD231PD},
		move: {m.VMOVAPS, m.VMOVAPD}, root: {m.VSQRTPS, m.VSQRTPD}, toWhole: {m.VCVTPS2DQ}, fromWhole: {m.VCVTDQ2PS}, scale: {m.VSCALEFPS},
	}[op]
	pick(target.precision, forms[0], forms[1])([]operand.Op{y, x, to}[2-len(operands):]...)
}

func (m *x86) shift(v vec, how shift, bits int) vec {
	forms, out := [...][2]instruction{left: {m.VPSLLD, m.VPSLLQ}, right: {m.VPSRLD, m.VPSRLQ}, rightSigned: {m.VPSRAD}}[how], m.fresh(v.precision)
	pick(v.precision, forms[0], forms[1])(operand.U8(bits), m.v(v), m.v(out))
	return out
}

func (m *x86) mulAdd(p, x, c vec) vec {
	pick(p.precision, m.VFMADD213PS, m.VFMADD213PD)(m.v(c), m.v(x), m.v(p))
	return p
}

// addTotals interleaves the two, and then folds them in half until two numbers are left.
func (m *x86) addTotals(to address, a, b vec) {
	p := a.precision
	low, high, plus := m.v(m.fresh(p)), m.v(m.fresh(p)), pick(p, m.VADDPS, m.VADDPD)
	pick(p, m.VUNPCKLPS, m.VUNPCKLPD)(m.v(b), m.v(a), low)
	pick(p, m.VUNPCKHPS, m.VUNPCKHPD)(m.v(b), m.v(a), high)
	plus(high, low, low)
	if m.bytes == 64 {
		m.VEXTRACTF64X4(operand.U8(1), low, high.AsY())
		plus(high.AsY(), low.AsY(), low.AsY())
	}
	m.VEXTRACTF128(operand.U8(1), low.AsY(), high.AsX())
	plus(high.AsX(), low.AsX(), low.AsX())
	if p == double {
		plus(m.memory(to), low.AsX(), low.AsX())
		m.VMOVUPS(low.AsX(), m.memory(to))
		return
	}
	m.VMOVHLPS(low.AsX(), low.AsX(), high.AsX())
	plus(high.AsX(), low.AsX(), low.AsX())
	m.VMOVQ(m.memory(to), high.AsX())
	plus(high.AsX(), low.AsX(), low.AsX())
	m.VMOVQ(low.AsX(), m.memory(to))
}
