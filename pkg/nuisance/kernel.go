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
)

// variable is a column of the kernel, standardised unless it is a factor.
type variable struct {
	scaling
	name   string
	values []float64
	factor bool
}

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
		}
		k.variables = append(k.variables, v)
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

// sources are rows of one arm that have weight, packed for the pair loops.
type sources struct {
	weights, s []float64
	logWeights []float32
	groups     []int32     // the cluster, or else the row
	columns    [][]float32 // as kernelModel.variables
}

func (s *sources) reset(variables int) {
	s.weights, s.s, s.logWeights, s.groups = s.weights[:0], s.s[:0], s.logWeights[:0], s.groups[:0]
	s.columns = resize(s.columns, variables)
	for d := range s.columns {
		s.columns[d] = s.columns[d][:0]
	}
}

func (s *sources) add(k *kernelModel, row int, weight float64) {
	s.weights, s.s = append(s.weights, weight), append(s.s, k.variables[0].values[row])
	s.logWeights = append(s.logWeights, float32(math.Log2(weight)))
	group := int32(row)
	if k.clusters != nil {
		group = k.clusters[row]
	}
	s.groups = append(s.groups, group)
	for d := range s.columns {
		s.columns[d] = append(s.columns[d], float32(k.variables[d].values[row]))
	}
}

// kernelWork is the scratch storage of the pair loops.
type kernelWork struct {
	// As slices these get the allocator's alignment, and no load straddles two cache lines.
	near, both       []simd.Lanes
	shift            simd.Lanes
	lanes            []simd.Lanes // the evaluated rows' values of each variable
	sums             []simd.Lanes
	bins, mass, z, q []simd.Lanes
}

// exponents sets near to log₂ of the covariates' kernel weights between the
// lanes and the sources from low on, and returns as much of it as they fill.
func (w *kernelWork) exponents(k *kernelModel, src *sources, rates []float64, low int) []simd.Lanes {
	w.near, w.both = resize(w.near, tile), resize(w.both, tile)
	near := w.near[:min(tile, len(src.weights)-low)]
	first, rate := 0, 0.0 // with no covariates, all that is left is the weights
	if len(rates) > 1 {
		first, rate = 1, rates[1]
	}
	simd.Seed(near, &w.shift, &w.lanes[first], src.logWeights[low:], src.columns[first][low:], float32(rate*math.Log2E), k.variables[first].limit())
	for d := 2; d < len(rates); d++ {
		simd.Decay(near, near, &w.lanes[d], src.columns[d][low:], float32(rates[d]*math.Log2E), k.variables[d].limit())
	}
	return near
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
	sources sources
	rates   []float64
	search  search
	grid    grid
	packed  []int32 // a row's place among the sources
	ordered []int32
}

func (k *kernelModel) newLaw(arm int, start law) law {
	l := &kernelLaw{kernelModel: k, arm: arm, rates: make([]float64, len(k.variables))}
	l.start, _ = start.(*kernelLaw)
	return l
}

func (l *kernelLaw) fit(weights []float64, work *workspace) error {
	rows := l.model.arms[l.arm]
	l.sources.reset(len(l.variables))
	l.packed = resize(l.packed, rows.high-rows.low)
	for i := rows.low; i < rows.high; i++ {
		if weights[i] > 0 {
			l.packed[i-rows.low] = int32(len(l.sources.weights))
			l.sources.add(l.kernelModel, i, weights[i])
		}
	}
	l.ordered = l.ordered[:0]
	for _, i := range l.rising[l.arm] {
		if weights[i] > 0 {
			l.ordered = append(l.ordered, l.packed[int(i)-rows.low])
		}
	}
	if s := l.sources.s; s[l.ordered[0]] == s[l.ordered[len(s)-1]] {
		return errConstantS
	}
	if err := l.chooseRates(weights, work); err != nil {
		return err
	}
	l.grid.reset(l.sources.s, l.ordered, bandwidthOf(l.rates[0]))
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
		for d := 1; d < len(l.variables); d++ {
			for i := range simd.Width {
				w.lanes[d][i] = float32(l.variables[d].values[places[min(i, len(places)-1)]])
			}
		}
		l.bin(w)
		simd.Convolve(w.mass, w.bins, taps[:])
		simd.Scores(w.z, w.mass)
		clear(w.q)
		simd.Invert(w.q, l.nodes, w.z, l.grid.steps)
		first := s.center + s.scale*l.grid.points[0]
		for i, place := range places {
			row := out[(low+i)*m:][:len(w.q)]
			for j := range row {
				row[j] = first + s.scale*float64(w.q[j][i%simd.Width])
			}
			if b.Arm == l.arm {
				b.Score[low+i] = l.score(w.z, i, s.values[place])
			}
		}
	}
}

// bin sums the sources' kernel weights for each lane onto the grid.
func (l *kernelLaw) bin(w *kernelWork) {
	fillLanes(&w.shift, lift)
	for range 2 {
		var total simd.Lanes
		clear(w.bins)
		for low := 0; low < len(l.sources.weights); low += tile {
			near := w.exponents(l.kernelModel, &l.sources, l.rates, low)
			simd.Exp2Sum(near, &total)
			simd.Deposit(w.bins, near, l.grid.shares[low:])
		}
		if slices.Min(total[:]) >= faint*(1<<20) {
			return
		}
		// Some row is far from every source: lift each lane by its nearest.
		var top simd.Lanes
		fillLanes(&top, -math.MaxFloat32)
		for low := 0; low < len(l.sources.weights); low += tile {
			for _, e := range w.exponents(l.kernelModel, &l.sources, l.rates, low) {
				for i, v := range e {
					top[i] = max(top[i], v)
				}
			}
		}
		for i, v := range top {
			w.shift[i] += lift - v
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
