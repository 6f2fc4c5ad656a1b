package bootstrap

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// Scheme is the law of a resample's weights.
type Scheme string

const (
	// Multinomial draws units with replacement: Efron's bootstrap.
	Multinomial Scheme = "multinomial"
	// Bayesian gives units exponential weights that average 1: Rubin's bootstrap.
	Bayesian Scheme = "bayesian"
)

// Design says how a sample was drawn, and so how to resample it.
type Design struct {
	Rows int
	// Cluster, if not nil, numbers each row's cluster from 0. Clusters are then
	// the units that are drawn.
	Cluster []int32
	// Stratum, if not nil, numbers each row's stratum from 0. Each stratum keeps
	// its number of units. A cluster must lie in one stratum.
	Stratum []int32
	Scheme  Scheme // Multinomial if empty
	// Rescaled draws one unit fewer than a stratum has, and scales the weights up to make
	// good (Rao and Wu 1988). That gives the right variance even from two units a stratum,
	// as surveys have. [Bayesian] cannot do it, and then needs 20 units in each.
	Rescaled bool
	// StratumUnits, if not nil, makes the rows a domain of a larger sample. It has the number of units in each stratum,
	// or in the whole if there are no strata. Those that have no row are drawn like the others.
	StratumUnits []int
}

// Sampler draws resamples. It is safe for concurrent use.
type Sampler struct {
	rows     int
	seed     uint64
	bayesian bool
	rescaled bool
	// Units are ranked by stratum: ends marks off the strata, and rank gives each
	// row its unit's place. It is nil when that is the row's own.
	ends []int
	rank []int32
}

// NewSampler checks a design and returns its sampler.
func NewSampler(d Design, seed uint64) (*Sampler, error) {
	if d.Scheme != "" && d.Scheme != Multinomial && d.Scheme != Bayesian {
		return nil, fmt.Errorf("unknown resampling scheme %q: choose multinomial or bayesian", string(d.Scheme))
	}
	if d.Rows < 1 {
		return nil, errors.New("there are no rows to resample")
	}
	for _, codes := range [][]int32{d.Cluster, d.Stratum} {
		if codes != nil && (len(codes) != d.Rows || slices.Min(codes) < 0 || int(slices.Max(codes)) >= d.Rows) {
			return nil, errors.New("clusters and strata need one number for each row, from 0 and below the number of rows")
		}
	}
	s := &Sampler{rows: d.Rows, seed: seed, bayesian: d.Scheme == Bayesian, rescaled: d.Rescaled, ends: []int{d.Rows}}
	if d.Cluster != nil || d.Stratum != nil || d.StratumUnits != nil {
		if err := s.rankUnits(d); err != nil {
			return nil, err
		}
	}
	return s, s.checkStrata()
}

func (s *Sampler) checkStrata() error {
	const leastBayesian = 20 // heuristic: the variance is then at most a tenth too small
	start := 0
	for _, end := range s.ends {
		switch units := end - start; {
		case !s.rescaled || units == 0:
		case units == 1:
			return errors.New("a stratum has only one unit, which says nothing of its variance; merge it with a like one")
		case s.bayesian && units < leastBayesian:
			return fmt.Errorf("bayesian resampling of a survey needs %d units in each stratum, and one has %d; use multinomial", leastBayesian, units)
		}
		start = end
	}
	return nil
}

func (s *Sampler) rankUnits(d Design) error {
	code := func(codes []int32, row int, fallback int32) int32 {
		if codes == nil {
			return fallback
		}
		return codes[row]
	}
	stratumOf := slices.Repeat([]int32{-1}, d.Rows) // by unit
	var members [][]int32
	for row := range d.Rows {
		unit, stratum := code(d.Cluster, row, int32(row)), code(d.Stratum, row, 0)
		switch stratumOf[unit] {
		case stratum:
		case -1:
			stratumOf[unit] = stratum
			for len(members) <= int(stratum) {
				members = append(members, nil)
			}
			members[stratum] = append(members[stratum], unit)
		default:
			return errors.New("a cluster has rows in more than one stratum")
		}
	}
	place, units := stratumOf, 0
	s.ends = nil
	for h, stratum := range members {
		for _, unit := range stratum {
			place[unit] = int32(units)
			units++
		}
		if d.StratumUnits != nil {
			if h >= len(d.StratumUnits) || d.StratumUnits[h] < len(stratum) {
				return fmt.Errorf("stratum %d has rows in more units than StratumUnits gives it", h)
			}
			units += d.StratumUnits[h] - len(stratum)
		}
		s.ends = append(s.ends, units)
	}
	s.rank = make([]int32, d.Rows)
	for row := range s.rank {
		s.rank[row] = place[code(d.Cluster, row, int32(row))]
	}
	return nil
}

// Weights returns the row weights of a replicate, in dst if that has room.
// They depend on nothing but the design, the seed and the index.
func (s *Sampler) Weights(dst []float64, index int) []float64 {
	source := newSource(s.seed, index, 0)
	size, count := s.rows, s.ends[len(s.ends)-1]
	if s.rank != nil {
		size += count
	}
	dst = slices.Grow(dst[:0], size)[:size]
	units, start := dst[size-count:], 0
	for _, end := range s.ends {
		stratum := units[start:end]
		switch {
		case s.bayesian:
			exponential(stratum, rand.New(source))
		case s.rescaled:
			multinomial(stratum, len(stratum)-1, source)
			for i := range stratum {
				stratum[i] *= float64(len(stratum)) / float64(len(stratum)-1)
			}
		default:
			multinomial(stratum, len(stratum), source)
		}
		start = end
	}
	for row, unit := range s.rank {
		dst[row] = units[unit]
	}
	return dst[:s.rows]
}

func newSource(seed uint64, index int, stream byte) *rand.PCG {
	key := [32]byte{16: stream}
	binary.LittleEndian.PutUint64(key[:], seed)
	binary.LittleEndian.PutUint64(key[8:], uint64(index))
	// Neighbouring seeds of a PCG give related streams; ChaCha's do not.
	mixer := rand.NewChaCha8(key)
	return rand.NewPCG(mixer.Uint64(), mixer.Uint64())
}

// multinomial spreads draws evenly at random over counts. It halves a long
// range by a binomial draw first, so that the increments stay in the cache.
func multinomial(counts []float64, draws int, source *rand.PCG) {
	if half := len(counts) / 2; half > 2048 {
		first := int(distuv.Binomial{N: float64(draws), P: float64(half) / float64(len(counts)), Src: source}.Rand())
		multinomial(counts[:half], first, source)
		multinomial(counts[half:], draws-first, source)
		return
	}
	clear(counts)
	n, own := uint64(len(counts)), *source // a copy stays in registers
	for range draws {
		// With 48 bits for at most 4,097 cells, the bias is below 2⁻³⁵.
		counts[(own.Uint64()>>16)*n>>48]++
	}
	*source = own
}

func exponential(weights []float64, r *rand.Rand) {
	total := 0.0
	for i := range weights {
		weights[i] = r.ExpFloat64()
		total += weights[i]
	}
	for i := range weights {
		weights[i] *= float64(len(weights)) / total
	}
}
