package nuisance

import (
	"cmp"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

const (
	// tile is the number of source rows whose pairs stay in the first cache.
	tile = 96
	// The pair loops work in single precision and powers of two. lift raises
	// every exponent, so that a kernel weight can fall to 2^(MinExponent − lift);
	// a sum below faint has lost its precision and is taken again another way.
	lift  = 40
	faint = 1.0 / (1 << 35)
	// excluded is the exponent of a row that only pads the others.
	excluded = -1e30
)

// variable is a column of the kernel, standardised unless it is a factor.
type variable struct {
	scaling
	name   string
	values []float64
	factor bool
	// middles has each arm's median. About it, single precision still tells the rows apart
	// where an outlier has moved the mean.
	middles [2]float64
}

func (v *variable) single(arm, place int) float32 { return float32(v.values[place] - v.middles[arm]) }

// limit caps a squared distance: all of a factor's levels are 1 apart.
func (v *variable) limit() float32 {
	if v.factor {
		return 1
	}
	return math.MaxFloat32
}

// kernelModel is what the kernel density's fits share. A fit is a set of
// rates: a pair of rows has the weight exp(−Σ rate·distance²).
type kernelModel struct {
	model     *Model
	variables []variable // S, then the covariates
	axes      []int      // their numbers, with the factors last
	clusters  []int32    // if not nil, rows of one cluster never predict each other
	rising    [2][]int32 // each arm's rows in order of S
	nodes     []float32
	floors    [2]float64 // the least bandwidth for S
	fixed     []float64  // the rates, if they are given
}

func newKernelModel(m *Model, data Data) (*kernelModel, error) {
	k := &kernelModel{model: m}
	covariates := data.X
	if custom := m.options.DensityModel; custom != nil {
		covariates = nil
		for _, t := range custom.Terms {
			covariates = append(covariates, Covariate{Name: t.Name, Values: t.X})
		}
	}
	for _, x := range append([]Covariate{{Name: "S", Values: m.post}}, covariates...) {
		v := variable{scaling: scaling{scale: 1}, name: x.Name, values: m.sorted(x.Values), factor: x.Levels != nil}
		if !v.factor {
			v.scaling = standardise(v.values, true)
			for arm, rows := range m.arms {
				v.middles[arm] = median(v.values[rows.low:rows.high])
			}
		}
		k.variables = append(k.variables, v)
	}
	for _, factors := range []bool{false, true} {
		for d, v := range k.variables {
			if v.factor == factors {
				k.axes = append(k.axes, d)
			}
		}
	}
	for i := 0; data.Cluster != nil && i < m.Rows(); i++ {
		k.clusters = append(k.clusters, data.Cluster[m.order[i]])
	}
	for _, z := range m.nodes.z {
		k.nodes = append(k.nodes, float32(z))
	}
	for arm, rows := range m.arms {
		for i := rows.low; i < rows.high; i++ {
			if !math.IsNaN(data.S[m.order[i]]) {
				k.rising[arm] = append(k.rising[arm], int32(i))
			}
		}
		slices.SortStableFunc(k.rising[arm], func(a, b int32) int { return cmp.Compare(m.s[a], m.s[b]) })
		k.floors[arm] = k.floor(arm)
	}
	var err error
	if m.options.Selector == Fixed {
		k.fixed, err = k.ratesOf(m.options.Bandwidths)
	}
	return k, err
}

// kernelWork is the scratch storage of the pair loops.
type kernelWork struct {
	// As slices these get the allocator's alignment, and no load straddles two cache lines.
	tiles            []simd.Lanes
	shift            simd.Lanes
	lanes            []simd.Lanes // the evaluated rows' values on each axis
	bins, mass, z, q []simd.Lanes
	ones             []float32
	triangle         triangle
}

func fillLanes(l *simd.Lanes, v float32) {
	for i := range l {
		l[i] = v
	}
}

type kernelLaw struct {
	*kernelModel
	arm     int
	start   *kernelLaw
	sources sources // in order of S
	rates   []float64
	search  search
	grid    grid
}

func (k *kernelModel) newLaw(arm int, start law) law {
	l := &kernelLaw{kernelModel: k, arm: arm, rates: make([]float64, len(k.variables))}
	l.start, _ = start.(*kernelLaw)
	return l
}

func (l *kernelLaw) fit(weights []float64, work *workspace) error {
	src := &l.sources
	src.places = src.places[:0]
	for _, i := range l.rising[l.arm] {
		if weights[i] > 0 {
			src.places = append(src.places, int(i))
		}
	}
	src.pack(l.kernelModel, l.arm, weights)
	if src.s[0] == src.s[len(src.s)-1] {
		return errConstantS
	}
	if err := l.chooseRates(weights, work); err != nil {
		return err
	}
	src.scale(l.kernelModel, l.rates)
	l.grid.reset(src.s, bandwidthOf(l.rates[0]))
	return nil
}

func (l *kernelLaw) evaluate(b *Block, work *workspace) {
	w, m, s := &work.kernel, len(l.nodes), l.variables[0]
	points := len(l.grid.points)
	w.lanes, w.q = resize(w.lanes, len(l.variables)), resize(w.q, m)
	w.bins, w.mass, w.z = resize(w.bins, points+2*radius), resize(w.mass, points), resize(w.z, points)
	out := resize(b.quantiles[l.arm], m*len(b.places))
	b.quantiles[l.arm] = out
	for low := 0; low < len(b.places); low += simd.Width {
		places := b.places[low:min(low+simd.Width, len(b.places))]
		for axis := 1; axis < len(l.axes); axis++ {
			unit, v := l.sources.units[axis], &l.variables[l.axes[axis]]
			for i := range simd.Width {
				w.lanes[axis][i] = unit * v.single(l.arm, places[min(i, len(places)-1)])
			}
		}
		l.bin(w)
		simd.Convolve(w.mass, w.bins, taps[:])
		simd.Scores(w.z, w.mass)
		clear(w.q)
		simd.Invert(w.q, l.nodes, w.z, l.grid.steps)
		rows := out[low*m:][:len(places)*m]
		for i, place := range places {
			takeLane(rows[i*m:][:m], w.q, i)
			if b.Arm == l.arm {
				b.Score[low+i] = l.score(w.z, i, s.values[place])
			}
		}
		simd.Affine(rows, s.scale, rows, s.center+s.scale*l.grid.points[0])
	}
}

// takeLane takes a length that is a multiple of 4.
func takeLane(dst []float64, from []simd.Lanes, lane int) {
	for lane &= simd.Width - 1; len(dst) >= 4 && len(from) >= 4; dst, from = dst[4:], from[4:] {
		dst[0], dst[1], dst[2], dst[3] = float64(from[0][lane]), float64(from[1][lane]), float64(from[2][lane]), float64(from[3][lane])
	}
}

// bin sums the sources' kernel weights for each lane onto the grid.
func (l *kernelLaw) bin(w *kernelWork) {
	src := &l.sources
	for len(w.ones) < len(w.bins) {
		w.ones = append(w.ones, 1)
	}
	w.tiles = resize(w.tiles, tile)
	fillLanes(&w.shift, lift)
	for lifted := false; ; lifted = true {
		clear(w.bins)
		for t, runs := range l.grid.tiles {
			near := w.tiles[:min(tile, len(src.logWeights)-t*tile)]
			src.weigh(near, &w.shift, w.lanes, t*tile, 1)
			simd.Deposit(w.bins, near, l.grid.parts[t*tile:], runs)
		}
		total := w.tiles[:1]
		simd.Convolve(total, w.bins, w.ones[:len(w.bins)])
		if lifted || slices.Min(total[0][:]) >= faint*(1<<20) {
			return
		}
		// Some row is far from every source: lift it by its nearest.
		for i, sum := range total[0] {
			if sum < faint*(1<<20) {
				w.shift[i] -= src.nearest(w.lanes, i)
			}
		}
	}
}

// score interpolates a lane's normal scores at s.
func (l *kernelLaw) score(z []simd.Lanes, lane int, s float64) float64 {
	points := l.grid.points
	g, _ := slices.BinarySearch(points, s)
	g = min(max(g, 1), len(points)-1)
	f := min(max((s-points[g-1])/(points[g]-points[g-1]), 0), 1)
	return (1-f)*float64(z[g-1][lane]) + f*float64(z[g][lane])
}
