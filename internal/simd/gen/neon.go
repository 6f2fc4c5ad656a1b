package main

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/mmcloughlin/avo/gotypes"
	"golang.org/x/arch/arm64/arm64asm"
)

// The general registers from R18 on have other uses; R19 points to the constants.
const neonIntegers, neonVectors = 18, 32

func neonFile(routines []routine) []byte {
	text := []byte(notice + "//go:build !purego\n\n#include \"textflag.h\"\n")
	var pool []uint64
	for _, r := range routines {
		m := &neon{signature: must(gotypes.ParseSignature("func" + r.signature())), pool: &pool}
		r.body(writer{m})
		m.assigned = [2][]int{m.vectors.assign(neonVectors), m.integers.assign(neonIntegers)}
		text = fmt.Appendf(text, "\n// func %s%s\nTEXT ·%[1]s(SB), NOSPLIT, $0-%[3]d\n", r.name, r.signature(), m.signature.Bytes())
		if m.pooled {
			text = append(text, "\tMOVD $constants<>(SB), R19\n"...)
		}
		for _, line := range m.lines {
			if s := line(); strings.HasSuffix(s, ":") {
				text = fmt.Appendf(text, "\n%s\n", s)
			} else {
				text = fmt.Appendf(text, "\t%s\n", s)
			}
		}
		text = append(text, "\tRET\n"...)
	}
	text = append(text, '\n')
	for i := range 2 * len(pool) {
		text = fmt.Appendf(text, "DATA constants<>+%d(SB)/8, $%#016x\n", 8*i, pool[i/2])
	}
	return fmt.Appendf(text, "GLOBL constants<>(SB), RODATA|NOPTR, $%d\n", 16*len(pool))
}

// neon is the machine for arm64. Its lines are spelt once their registers are known.
type neon struct {
	signature         *gotypes.Signature
	lines             []func() string
	vectors, integers allocator
	assigned          [2][]int
	// pool has the constants of all routines, each as half of a vector.
	pool   *[]uint64
	pooled bool
}

func (m *neon) traits() traits { return traits{bytes: 16, registers: neonVectors} }

// register is a vec or an integer.
type register interface {
	use(m *neon)
	real(m *neon) int
}

func (v vec) use(m *neon)          { m.vectors.use(v.number, len(m.lines)) }
func (r integer) use(m *neon)      { m.integers.use(int(r), len(m.lines)) }
func (v vec) real(m *neon) int     { return m.assigned[0][v.number-1] }
func (r integer) real(m *neon) int { return m.assigned[1][r-1] }

func (m *neon) add(registers []register, spell func() string) {
	for _, r := range registers {
		r.use(m)
	}
	m.lines = append(m.lines, spell)
}

// emit adds a line in which each # stands for the number of the next register.
func (m *neon) emit(line string, registers ...register) {
	m.add(registers, func() string {
		for _, r := range registers {
			line = strings.Replace(line, "#", fmt.Sprint(r.real(m)), 1)
		}
		return line
	})
}

// word adds an instruction that Go's assembler lacks. Its registers are the target and then
// the operands, and its comment is what a disassembler makes of it.
func (m *neon) word(code uint32, registers ...register) {
	m.add(registers, func() string {
		for i, r := range registers {
			code |= uint32(r.real(m)) << [...]int{0, 5, 16}[i]
		}
		return fmt.Sprintf("WORD $%#08x // %s", code, arm64asm.GNUSyntax(must(arm64asm.Decode(binary.LittleEndian.AppendUint32(nil, code)))))
	})
}

// into returns a new integer, which is the last register of a line.
func (m *neon) into(line string, registers ...register) integer {
	r := integer(m.integers.add())
	m.emit(line, append(registers, r)...)
	return r
}

func (m *neon) parameter(name string) string {
	return must(m.signature.Params().Lookup(name).Resolve()).Addr.Asm()
}

// memory spells an address, which may not have both an index and an offset.
func (m *neon) memory(a address) (string, []register) {
	if a.index != 0 {
		return "(R#)(R#)", []register{a.base, a.index}
	}
	return fmt.Sprintf("%d(R#)", a.offset), []register{a.base}
}

func (m *neon) argument(name string) integer { return m.into("MOVD " + m.parameter(name) + ", R#") }
func (m *neon) number(n int) integer         { return m.into(fmt.Sprintf("MOVD $%d, R#", n)) }

func (m *neon) loadInteger(from address, bytes int) integer {
	at, registers := m.memory(from)
	return m.into(map[int]string{4: "MOVW ", 8: "MOVD "}[bytes]+at+", R#", registers...)
}

func (m *neon) locate(a address, bits int) integer {
	if a.index != 0 {
		return m.into(fmt.Sprintf("ADD R#<<%d, R#, R#", bits), a.index, a.base)
	}
	return m.into(fmt.Sprintf("ADD $%d, R#, R#", a.offset), a.base)
}

func (m *neon) advance(r integer, bytes int) { m.emit(fmt.Sprintf("ADD $%d, R#", bytes), r) }
func (m *neon) stride(r, by integer)         { m.emit("ADD R#, R#", by, r) }

func (m *neon) repeat(count integer, body func()) {
	label := len(m.lines)
	m.emit(fmt.Sprint("CBZ R#, done", label), count)
	m.emit(fmt.Sprintf("loop%d:", label))
	body()
	m.emit("SUB $1, R#", count)
	m.emit(fmt.Sprint("CBNZ R#, loop", label), count)
	m.vectors.loop(label+1, len(m.lines))
	m.integers.loop(label+1, len(m.lines))
	m.emit(fmt.Sprintf("done%d:", label))
}

func (m *neon) fresh(p precision) vec { return vec{m.vectors.add(), p} }

func (m *neon) load(p precision, from address) vec {
	v := m.fresh(p)
	if from.index != 0 {
		m.word(0x3ce06800, v, from.base, from.index)
	} else {
		m.emit(fmt.Sprintf("FMOVQ %d(R#), F#", from.offset), from.base, v)
	}
	return v
}

func (m *neon) widen(from address) vec {
	const convertLong = 0x0e617800
	v := m.fresh(double)
	at, registers := m.memory(from)
	m.emit("FMOVD "+at+", F#", append(registers, v)...)
	m.word(convertLong, v, v)
	return v
}

func (m *neon) store(v vec, to address) {
	at, registers := m.memory(to)
	m.emit("FMOVQ F#, "+at, append([]register{v}, registers...)...)
}

func (m *neon) prefetch(a address) {
	if a.index != 0 {
		a = m.locate(a, 0).at(0)
	}
	at, registers := m.memory(a)
	m.emit("PRFM "+at+", PLDL1KEEP", registers...)
}

func (p precision) arrangement() string { return map[precision]string{single: "S4", double: "D2"}[p] }

func (m *neon) splat(p precision, from address) vec {
	v := m.fresh(p)
	if from.index != 0 || from.offset != 0 {
		from.base = m.locate(from, 0)
	}
	m.emit("VLD1R (R#), [V#."+p.arrangement()+"]", from.base, v)
	return v
}

func (m *neon) scalar(p precision, name string) vec {
	v, letter := m.fresh(p), p.arrangement()[:1]
	m.emit("FMOV"+letter+" "+m.parameter(name)+", F#", v)
	m.emit("VDUP V#."+letter+"[0], V#."+p.arrangement(), v, v)
	return v
}

func (m *neon) bits(p precision, pattern uint64) vec {
	v := m.fresh(p)
	if pattern == 0 {
		m.emit("VMOVI $0, V#.B16", v)
		return v
	} else if p == single {
		pattern |= pattern << 32
	}
	m.pooled = true
	if !slices.Contains(*m.pool, pattern) {
		*m.pool = append(*m.pool, pattern)
	}
	m.emit(fmt.Sprintf("FMOVQ %d(R19), F#", 16*slices.Index(*m.pool, pattern)), v)
	return v
}

// The encodings are those for single precision, in the Arm Architecture Reference Manual.
var neonCodes = [...]uint32{
	add: 0x4e20d400, sub: 0x4ea0d400, mul: 0x6e20dc00, div: 0x6e20fc00, atLeast: 0x4e20f400, atMost: 0x4ea0f400,
	addBits: 0x4ea08400, subBits: 0x6ea08400, accumulate: 0x4e20cc00, deduct: 0x4ea0cc00,
	root: 0x6ea1f800, floor: 0x4e219800, toWhole: 0x4ea1b800, fromWhole: 0x4e21d800,
}

const addPairs = 0x6e20d400

func (p precision) sized(code uint32) uint32 { return code | uint32(p/double)<<22 }

func (m *neon) set(target vec, op operation, operands ...vec) {
	if op == move {
		m.emit("VMOV V#.B16, V#.B16", operands[0], target)
		return
	}
	registers := []register{target}
	for _, v := range operands {
		registers = append(registers, v)
	}
	m.word(target.sized(neonCodes[op]), registers...)
}

func (m *neon) shift(v vec, how shift, bits int) vec {
	out, amount := m.fresh(v.precision), 16*int(v.precision)-bits
	if how == left {
		amount = 8*int(v.precision) + bits
	}
	m.word([...]uint32{left: 0x4f005400, right: 0x6f000400, rightSigned: 0x4f000400}[how]|uint32(amount)<<16, out, v)
	return out
}

func (m *neon) mulAdd(p, x, c vec) vec {
	sum := writer{m}.do(move, c)
	m.set(sum, accumulate, p, x)
	return sum
}

func (m *neon) addTotals(to address, a, b vec) {
	sums, before, instruction := m.fresh(a.precision), m.fresh(a.precision), "FMOVQ"
	m.word(a.sized(addPairs), sums, a, b)
	if a.precision == single {
		m.word(addPairs, sums, sums, sums)
		instruction = "FMOVD"
	}
	m.emit(fmt.Sprintf("%s %d(R#), F#", instruction, to.offset), to.base, before)
	m.set(sums, add, sums, before)
	m.emit(fmt.Sprintf("%s F#, %d(R#)", instruction, to.offset), sums, to.base)
}
