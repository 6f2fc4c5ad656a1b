package simd

import (
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"testing"
)

// inputs makes the same random arguments for each form of a routine.
type inputs struct{ *rand.Rand }

func (in inputs) f64(n int, low, high float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = low + (high-low)*in.Float64()
	}
	return x
}

func (in inputs) f32(n int, low, high float64) []float32 {
	x := make([]float32, n)
	for i, v := range in.f64(n, low, high) {
		x[i] = float32(v)
	}
	return x
}

func (in inputs) tile(n int, low, high float64) []Lanes {
	t := make([]Lanes, n)
	for l := range t {
		t[l] = Lanes(in.f32(Width, low, high))
	}
	return t
}

func flat(tiles ...[]Lanes) []float64 {
	var x []float64
	for _, row := range slices.Concat(tiles...) {
		for _, v := range row {
			x = append(x, float64(v))
		}
	}
	return x
}

func unary(f func(dst, x []float64), low, high float64) func(inputs, int) []float64 {
	return func(in inputs, n int) []float64 {
		x := in.f64(n, low, high)
		f(x, x)
		return x
	}
}

func binary(f func(dst, x, y []float64)) func(inputs, int) []float64 {
	return func(in inputs, n int) []float64 {
		x := in.f64(n, -2, 2)
		f(x, x, in.f64(n, 1, 3))
		return x
	}
}

// An error is measured against the larger of the value and the routine's unit.
var routines = []struct {
	name            string
	tolerance, unit float64
	run             func(in inputs, n int) []float64
}{
	{"Seed", 1e-6, 1, func(in inputs, n int) []float64 {
		e := make([]Lanes, n)
		Seed(e, &in.tile(1, 0, 40)[0], &in.tile(1, -2, 2)[0], in.f32(n, 0, 3), in.f32(n, -2, 2), 0.7, 1)
		return flat(e)
	}},
	{"Rows", 1e-14, 1, func(in inputs, n int) []float64 {
		indexed, packed, starts := in.f64(40, -1, 1), make([]float64, 16*n), make([]int, n)
		for i := range starts {
			starts[i] = in.IntN(25)
		}
		ScaleRows(packed, in.f64(n, -1, 1), indexed, starts, 16)
		AddRows(indexed, starts, in.f64(n, -1, 1), packed, 16)
		return append(packed, indexed...)
	}},
	{"Hinge", 1e-15, 10, binary(func(dst, x, y []float64) { Hinge(dst, 0.3, x, -0.5, y) })},
	{"Decay", 1e-6, 1, func(in inputs, n int) []float64 {
		e := in.tile(n, -1, 1)
		Decay(e, e, &in.tile(1, -2, 2)[0], in.f32(n, -2, 2), 0.7, 1)
		return flat(e)
	}},
	{"Exp2Sum", 1e-5, 0, func(in inputs, n int) []float64 {
		e, sum := in.tile(n, -90, 60), in.tile(1, 0, 1)
		Exp2Sum(e, &sum[0])
		return flat(e, sum)
	}},
	{"Spread", 1e-5, 1, func(in inputs, n int) []float64 {
		sums := in.tile(2, 0, 1)
		Spread(&sums[0], &sums[1], in.tile(n, 0, 1), in.tile(n, 0, 1), &in.tile(1, -2, 2)[0], in.f32(n, -2, 2), 3)
		return flat(sums)
	}},
	{"Deposit", 1e-5, 1, func(in inputs, n int) []float64 {
		bins, shares := in.tile(9, 0, 1), make([]Share, n)
		for l := range shares {
			shares[l] = Share{in.Int32N(7), [3]float32(in.f32(3, 0, 1))}
		}
		Deposit(bins, in.tile(n, 0, 1), shares)
		return flat(bins)
	}},
	{"Convolve", 1e-5, 1, func(in inputs, n int) []float64 {
		dst := in.tile(n, 0, 1)
		Convolve(dst, in.tile(n+6, 0, 1), in.f32(7, 0, 1))
		return flat(dst)
	}},
	{"Scores", 1e-4, 1, func(in inputs, n int) []float64 {
		z, mass := make([]Lanes, n+1), in.tile(n+1, 0.1, 1)
		for g := range mass {
			for i := range Width {
				mass[g][i] *= float32(math.Exp(-math.Pow(10*float64(g)/float64(n+1)-5, 2) / 2))
			}
		}
		Scores(z, mass)
		return flat(z[:n])
	}},
	{"Invert", 1e-4, 1, func(in inputs, n int) []float64 {
		z, q := in.tile(n+1, 0.01, 0.3), in.tile(5, 0, 1)
		for g := range n {
			addLanes(&z[g+1], 1, &z[g])
		}
		Invert(q, []float32{-1, 0.2, 1, 3, 9}, z, in.f32(n, 0, 1))
		return flat(q)
	}},
	{"Mul", 0, 0, binary(Mul)},
	{"Div", 0, 0, binary(Div)},
	{"Axpy", 1e-15, 1, binary(func(dst, x, y []float64) { Axpy(dst, 0.3, x, y) })},
	{"Affine", 1e-15, 1, unary(func(dst, x []float64) { Affine(dst, 0.3, x, 2) }, -1, 1)},
	{"Clamp", 0, 0, unary(func(dst, x []float64) { Clamp(dst, x, -0.5, 0.2) }, -1, 1)},
	{"Exp", 1e-13, 0, unary(Exp, -800, 800)},
	{"Expit", 1e-13, 0, unary(Expit, -40, 40)},
	{"Log", 1e-14, 1, unary(Log, 1e-9, 5)},
	{"Dot", 1e-13, 1, func(in inputs, n int) []float64 {
		return []float64{Dot(in.f64(n, -1, 1), in.f64(n, -1, 1))}
	}},
	{"Gram", 1e-13, 1, func(in inputs, n int) []float64 {
		p := 1 + n%11
		x, y, dst := make([][]float64, p), make([][]float64, p), in.f64(p*p, 0, 1)
		for j := range p {
			x[j], y[j] = in.f64(n, -1, 1), in.f64(n, -1, 1)
		}
		Gram(dst, x, y)
		return dst
	}},
	{"MulAdd", 1e-13, 1, func(in inputs, n int) []float64 {
		c := in.f64(16*24, 0, 1)
		MulAdd(c, in.f64(16*n, -1, 1), in.f64(24*n, -1, 1), 16, 24, n, n%2 == 0)
		return c
	}},
}

func TestAssemblyMatchesPortable(t *testing.T) {
	widest := active
	if widest == portable {
		t.Skip("no assembly for this processor")
	}
	defer func() { active = widest }()
	for _, r := range routines {
		t.Run(r.name, func(t *testing.T) {
			for n := range 70 {
				run := func(l level) []float64 {
					active = l
					return r.run(inputs{rand.New(rand.NewPCG(1, uint64(n)))}, n)
				}
				want := run(portable)
				for l := avx2; l <= widest; l++ {
					for i, got := range run(l) {
						if !(math.Abs(got-want[i]) <= r.tolerance*max(r.unit, math.Abs(want[i]))) {
							t.Fatalf("%s, n = %d, element %d: got %v, want %v", Name(), n, i, got, want[i])
						}
					}
				}
			}
		})
	}
}

func TestExp2SumIsAccurate(t *testing.T) {
	e := inputs{rand.New(rand.NewPCG(1, 2))}.tile(50, MinExponent, 100)
	x := flat(e)
	Exp2Sum(e, new(Lanes))
	for i, got := range flat(e) {
		if want := math.Exp2(x[i]); math.Abs(got/want-1) > 4e-6 {
			t.Fatalf("2^%v = %v, want %v", x[i], got, want)
		}
	}
}

func TestNaNPassesThrough(t *testing.T) {
	for name, f := range map[string]func(dst, x []float64){
		"Exp": Exp, "Expit": Expit, "Clamp": func(dst, x []float64) { Clamp(dst, x, 0, 1) },
	} {
		x := slices.Repeat([]float64{math.NaN()}, 9)
		f(x, x)
		if slices.ContainsFunc(x, func(v float64) bool { return !math.IsNaN(v) }) {
			t.Errorf("%s of NaN gave %v", name, x)
		}
	}
}

// The generator's allocator would hand out registers 16 to 31 without a word,
// and a processor with AVX2 alone has none of them.
func TestAssemblyUsesSixteenRegisters(t *testing.T) {
	source, err := os.ReadFile("kernels_amd64.s")
	if err != nil {
		t.Fatal(err)
	}
	if r := regexp.MustCompile(`\b[XY](1[6-9]|[23]\d)\b`).Find(source); r != nil {
		t.Errorf("the assembly uses %s", r)
	}
}
