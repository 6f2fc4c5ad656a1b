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

func (in inputs) pairs(n int) [][2]float32 {
	list := make([][2]float32, n)
	for l := range list {
		list[l] = [2]float32(in.f32(2, 0, 1))
	}
	return list
}

func (in inputs) columns(p, n int) [][]float64 {
	list := make([][]float64, p)
	for j := range list {
		list[j] = in.f64(n, -1, 1)
	}
	return list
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
	{"Weigh", 3e-5, 0, func(in inputs, n int) []float64 {
		k, variables := make([]Lanes, 2*n), n%5
		pairs := Pairs{Lanes: in.tile(variables, -2, 2), Sources: in.f32(200*variables, -2, 2), Stride: 200, Caps: in.f32(n%(variables+1), 0, 3)}
		Weigh(k, &in.tile(1, -60, 40)[0], in.f32(2*n, 0, 3), pairs)
		return flat(k)
	}},
	{"WeighTwice", 3e-5, 0, func(in inputs, n int) []float64 {
		near, both, variables := make([]Lanes, 2*n), make([]Lanes, 2*n), 1+n%5
		pairs := Pairs{Lanes: in.tile(variables, -2, 2), Sources: in.f32(200*variables, -2, 2), Stride: 200, Caps: in.f32(n%7%variables, 0, 3)}
		WeighTwice(near, both, &in.tile(1, -60, 40)[0], in.f32(2*n, 0, 3), pairs)
		return flat(near, both)
	}},
	{"Rows", 1e-14, 1, func(in inputs, n int) []float64 {
		indexed, packed, starts := in.f64(40, -1, 1), make([]float64, 16*n), make([]int, n)
		for i := range starts {
			starts[i] = in.IntN(25)
		}
		ScaleRows(packed, in.f64(n, -1, 1), indexed, starts, 16)
		AddRows(indexed, starts, in.f64(n, -1, 1), packed, 16)
		SumRows(indexed[:16], in.f64(n, -1, 1), packed)
		return append(packed, indexed...)
	}},
	{"LineRows", 1e-15, 1, func(in inputs, n int) []float64 {
		dst, starts := make([]float64, 16*n), make([]int, n)
		for i := range starts {
			starts[i] = in.IntN(25)
		}
		LineRows(dst, in.f64(n, 0, 1), in.f64(60, -1, 1), starts, 16)
		return dst
	}},
	{"Hinge", 1e-15, 10, binary(func(dst, x, y []float64) { Hinge(dst, 0.3, x, -0.5, y) })},
	{"SumPieces", 1e-15, 10, func(in inputs, n int) []float64 {
		x, pieces := in.f64(n, -2, 2), make([]Piece, n%6)
		for k := range pieces {
			v := in.f64(6, -1, 1)
			pieces[k] = Piece{Origin: v[0], Low: min(v[1], v[2]), High: max(v[1], v[2]), Linear: v[3], Square: v[4], Cube: v[5]}
		}
		SumPieces(x, x, 0.3, pieces)
		return x
	}},
	{"Margins", 1e-5, 1, func(in inputs, n int) []float64 {
		sums, sources := in.tile(2, 0, 1), in.pairs(n)
		spread := in.tile(n, 0, 1)
		Margins(&sums[0], &sums[1], spread, in.tile(n, 0, 1), in.tile(n, 0, 1))
		AddHalves(sources, spread)
		out := flat(sums)
		for _, pair := range sources {
			out = append(out, float64(pair[0]), float64(pair[1]))
		}
		return out
	}},
	{"Blend", 1e-6, 100, func(in inputs, n int) []float64 {
		gap, sums, by := make([]Lanes, 2*n), in.tile(Blended, 0, 1), in.tile(2, 0, 1)
		x := Triple{Lanes: (*[Blended]Lanes)(in.tile(Blended, -2, 2)), Limits: [Blended]float32{1: 3, 2: math.MaxFloat32}}
		for d := range x.Sources {
			x.Sources[d] = in.f32(2*n, -2, 2)
		}
		Blend((*[Blended]Lanes)(sums), gap, in.tile(2*n, 0, 1), in.tile(2*n, 0, 1), &by[0], &by[1], in.pairs(2*n), &x)
		return flat(gap, sums)
	}},
	{"Spread", 1e-5, 1, func(in inputs, n int) []float64 {
		sums := in.tile(2, 0, 1)
		for k, limit := range []float32{3, math.MaxFloat32} {
			Spread(&sums[k], in.tile(2*n, 0, 1), &in.tile(1, -2, 2)[0], in.f32(2*n, -2, 2), limit)
		}
		return flat(sums)
	}},
	{"Deposit", 1e-5, 1, func(in inputs, n int) []float64 {
		bins, runs := in.tile(9, 0, 1), make([]Run, n)
		var parts [][3]float32
		for r := range runs {
			runs[r] = Run{in.Int32N(7), in.Int32N(4)}
			for range runs[r].Count + 1 {
				parts = append(parts, [3]float32(in.f32(3, 0, 1)))
			}
		}
		Deposit(bins, in.tile(len(parts), 0, 1), parts, runs)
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
			for i, v := range z[g] {
				z[g+1][i] += v
			}
		}
		Invert(q, []float32{-1, 0.2, 1, 3, 9}, z, in.f32(n, 0, 1))
		return flat(q)
	}},
	{"Mul", 0, 0, binary(Mul)},
	{"AddProduct", 1e-15, 10, binary(AddProduct)},
	{"Div", 0, 0, binary(Div)},
	{"Axpy", 1e-15, 1, binary(func(dst, x, y []float64) { Axpy(dst, 0.3, x, y) })},
	{"Affine", 1e-15, 1, unary(func(dst, x []float64) { Affine(dst, 0.3, x, 2) }, -1, 1)},
	{"Clamp", 0, 0, unary(func(dst, x []float64) { Clamp(dst, x, -0.5, 0.2) }, -1, 1)},
	{"Sqrt", 0, 0, unary(Sqrt, 0, 5)},
	{"Exp", 1e-13, 0, unary(Exp, -800, 800)},
	{"Expit", 1e-13, 0, unary(Expit, -40, 40)},
	{"Log", 1e-14, 1, unary(Log, 1e-9, 5)},
	{"Dot", 1e-13, 1, func(in inputs, n int) []float64 {
		return []float64{Dot(in.f64(n, -1, 1), in.f64(n, -1, 1))}
	}},
	{"Sum", 1e-13, 1, func(in inputs, n int) []float64 { return []float64{Sum(in.f64(3*n, -1, 1))} }},
	{"MulDot", 1e-13, 1, func(in inputs, n int) []float64 {
		dst := make([]float64, n, n+1)
		return append(dst, MulDot(dst, in.f64(n, -1, 1), in.f64(n, -1, 1), in.f64(n, -1, 1)))
	}},
	{"Gram", 1e-13, 1, func(in inputs, n int) []float64 {
		p := 1 + n%11
		dst := in.f64(p*p, 0, 1)
		Gram(dst, in.columns(p, n), in.columns(p, n))
		return dst
	}},
	{"Combine", 1e-14, 1, func(in inputs, n int) []float64 {
		dst := in.f64(3*n, 0, 1)
		Combine(dst, 0.3, in.f64(n%7, -1, 1), in.columns(n%7, 4*n), n)
		return dst
	}},
	{"Tile", 1e-13, 1, func(in inputs, n int) []float64 {
		products := Tile((*[2][]float64)(in.columns(2, n)), (*[4][]float64)(in.columns(4, n)))
		return slices.Concat(products[0][:], products[1][:])
	}},
	{"Widen", 0, 0, func(in inputs, n int) []float64 {
		dst := make([]float64, n)
		Widen(dst, in.f32(n, -1, 1))
		return dst
	}},
	{"DotSingles", 1e-13, 1, func(in inputs, n int) []float64 {
		return []float64{DotSingles(in.f32(3*n, -1, 1), in.f64(3*n, -1, 1))}
	}},
	{"CombineSingles", 1e-14, 1, func(in inputs, n int) []float64 {
		dst, columns := in.f64(3*n, 0, 1), make([][]float32, n%7)
		for j := range columns {
			columns[j] = in.f32(4*n, -1, 1)
		}
		CombineSingles(dst, 0.3, in.f64(n%7, -1, 1), columns, n)
		AddSingles(dst, in.f64(n%7, -1, 1), columns, n/2)
		return dst
	}},
	{"Tally", 1e-14, 1, func(in inputs, n int) []float64 {
		m := 8 + 8*(n%3)
		sums, steps := in.f64(m*m, 0, 1), in.f64(m*m, 0, 1)
		Tally(sums, steps, in.f64(m*m, -1, 1), in.f64(m*m, -1, 1), in.f64(m-1, -1, 1))
		return append(sums, steps...)
	}},
	{"MulAdd", 1e-13, 1, func(in inputs, n int) []float64 {
		c := in.f64(16*24, 0, 1)
		MulAdd(c, in.f64(16*n, -1, 1), in.f64(24*n, -1, 1), 16, 24, n, n%2 == 0)
		return c
	}},
}

func TestAssemblyMatchesPortable(t *testing.T) {
	if !fast {
		t.Skip("no assembly for this processor")
	}
	widest := wide
	defer func() { fast, wide = true, widest }()
	for _, r := range routines {
		t.Run(r.name, func(t *testing.T) {
			for n := range 70 {
				run := func() []float64 { return r.run(inputs{rand.New(rand.NewPCG(1, uint64(n)))}, n) }
				fast = false
				want := run()
				for _, wide = range slices.Compact([]bool{false, widest}) {
					fast = true
					for i, got := range run() {
						if !(math.Abs(got-want[i]) <= r.tolerance*max(r.unit, math.Abs(want[i]))) {
							t.Fatalf("%s, n = %d, element %d: got %v, want %v", Name(), n, i, got, want[i])
						}
					}
				}
			}
		})
	}
}

func TestWeighIsAccurate(t *testing.T) {
	defer func(was bool) { fast = was }(fast)
	for _, fast = range []bool{fast, false} {
		for _, x := range append(inputs{rand.New(rand.NewPCG(1, 2))}.tile(50, -90, 100), Lanes{-1e30, float32(math.Inf(-1))}) {
			k := make([]Lanes, 2)
			Weigh(k, &x, []float32{0, 0}, Pairs{})
			for i, got := range k[1] {
				if want := math.Exp2(max(float64(x[i]), MinExponent)); !(math.Abs(float64(got)/want-1) <= 4e-6) {
					t.Fatalf("%s: 2^%v = %v, want %v", Name(), x[i], got, want)
				}
			}
		}
	}
}

func TestGramIsALowerTriangleOfSums(t *testing.T) {
	in := inputs{rand.New(rand.NewPCG(1, 3))}
	for p := 1; p < 10; p++ {
		x, y, gram := in.columns(p, 21), in.columns(p, 21), make([]float64, p*p)
		Gram(gram, x, y)
		for at, got := range gram {
			want := 0.0
			for i := 0; at%p <= at/p && i < 21; i++ {
				want += x[at/p][i] * y[at%p][i]
			}
			if math.Abs(got-want) > 1e-14 {
				t.Fatalf("p = %d, element %d: got %v, want %v", p, at, got, want)
			}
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
