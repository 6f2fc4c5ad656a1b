package selection

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// The sizes of a split, all heuristic.
const (
	// Beyond manyRows, a fold's loss of rows matters less than its cost.
	manyRows           = 50_000
	foldsOfFew         = 5
	foldsOfMany        = 4
	unitsForEachToTune = 6
)

// InvariantRows is the size up to which joint learning does not depend on the order of the rows. Beyond it, knots and
// shortlists come from evenly spaced rows, which are quicker to read.
const InvariantRows = manyRows

const foldStream = 0x1ea2

// Split deals a study's units into folds, for cross-fitting and held-out losses. A resample is a
// set of weights, so all copies of a row share a fold.
type Split struct {
	// Units and X are as learning sees them.
	sample.Units
	X []sample.Covariate

	Count int
	Folds []uint8 // by row
	// tune marks the units that a learner may set aside, and half a half of those of each kind.
	tune, half []bool
	// turns has each row's place in the order in which they were dealt. Only an invariant split has them.
	turns []int32
}

// NewSplit returns the split that a seed fixes.
func NewSplit(study sample.Study, seed uint64) *Split {
	s := newSplit(study)
	s.deal(rand.New(rand.NewPCG(seed, foldStream)).Perm(len(study.Treated)))
	return s
}

// NewInvariantSplit returns a split that only the rows' values decide.
func NewInvariantSplit(of *sample.Sample) *Split {
	s := newSplit(of.Study)
	s.turns = make([]int32, of.Rows())
	for turn, row := range of.Shuffled() {
		s.turns[row] = int32(turn)
	}
	s.deal(s.InTurn())
	return s
}

func newSplit(study sample.Study) *Split {
	s := &Split{Units: study.Units, X: study.X, Count: foldsOfFew}
	if s.FewClusters() {
		s.ignoreClusters()
	}
	if len(study.Treated) > manyRows {
		s.Count = foldsOfMany
	}
	return s
}

// deal takes the rows in a random order.
func (s *Split) deal(rows []int) {
	s.Folds = s.Deal(s.Count*unitsForEachToTune*2, slices.Values(rows))
	s.tune, s.half = make([]bool, len(rows)), make([]bool, len(rows))
	for row, part := range s.Folds {
		rest := int(part) / s.Count
		s.Folds[row], s.half[row], s.tune[row] = part%uint8(s.Count), rest%2 == 0, rest/2 == 0
	}
}

// InTurn returns the rows in the order in which an invariant split dealt them.
func (s *Split) InTurn() []int {
	rows := scratch.Column[int](len(s.turns))
	for row, turn := range s.turns {
		rows[turn] = row
	}
	return rows
}

// Redrawn returns another split of the same study, which has the same half. Draw 0 is the split itself.
func (s *Split) Redrawn(draw int) *Split {
	if draw == 0 {
		return s
	}
	other, rows := new(*s), s.InTurn()
	rand.New(rand.NewPCG(uint64(draw), foldStream)).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	other.deal(rows)
	other.half = s.half
	return other
}

// Among reports whether a row is among so many that are drawn at random.
func (s *Split) Among(row int32, count int) bool { return int(s.turns[row]) < count }

// ignoreClusters makes rows the units, since no test on a few clusters can show even a plain curve. A covariate that
// mostly tells those clusters apart could then memorise their effects, and is made constant.
func (s *Split) ignoreClusters() {
	s.X = slices.Clone(s.X)
	for k, x := range s.X {
		if s.OfCluster(x.Values) {
			s.X[k].Values = make([]float64, len(x.Values))
		}
	}
	s.Cluster = nil
}

// Gain compares two models' held-out losses, unit by unit.
type Gain struct {
	// byCluster is nil if the rows are the units.
	cluster   []int32
	byCluster []float64

	sum, squares, units float64
}

// NewGain returns an empty comparison.
func (s *Split) NewGain() *Gain {
	if s.Cluster == nil {
		return new(Gain)
	}
	return &Gain{cluster: s.Cluster, byCluster: make([]float64, s.Units.Count())}
}

// Add takes the fall in one row's loss, once.
func (g *Gain) Add(row int, fall float64) {
	if g.cluster != nil {
		g.byCluster[g.cluster[row]] += fall
	} else {
		g.addUnit(fall)
	}
}

func (g *Gain) addUnit(fall float64) {
	if fall != 0 {
		g.sum, g.squares, g.units = g.sum+fall, g.squares+fall*fall, g.units+1
	}
}

// Statistic returns the sum of the gains over its standard error.
func (g *Gain) Statistic() float64 {
	all := *g
	for _, fall := range g.byCluster {
		all.addUnit(fall)
	}
	if all.units < 2 {
		return 0
	}
	return all.sum / math.Sqrt(all.squares-all.sum*all.sum/all.units)
}
