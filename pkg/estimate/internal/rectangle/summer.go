package rectangle

import (
	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/newton"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Summer sums the rows' measures, once for all the engines of a goroutine.
type Summer struct {
	row *Row
	// totals is by coupling, own arm and sum. It is nil for a coupling that no engine has asked for.
	totals [][2]cells.Columns
	// byRow lists the couplings that are summed row by row. The others take binary, once it is finished.
	byRow    []int
	binary   *binarySums
	finished bool
	shares   int
	// driver is the share whose blocks are added, or 0 until one comes.
	driver  int
	measure newton.Measure
}

// NewSummer returns one.
func (l *Layout) NewSummer() *Summer {
	return &Summer{
		row: l.NewRow(), binary: l.newBinarySums(), totals: make([][2]cells.Columns, len(l.couplings)),
		measure: newton.Measure{Mass: make([]float64, l.Size()), Response: make([]float64, l.Size())},
	}
}

// Share is an engine's use of a summer. Engines that are reset together must be given the same blocks.
type Share struct {
	*Summer
	number int
}

// Share asks for the sums of the scenarios that wanted accepts.
func (s *Summer) Share(wanted func(scenario int) bool) Share {
	for k, c := range s.row.couplings {
		if !wanted(k) || s.totals[k][0] != nil {
			continue
		}
		for own, p := range c.programs {
			s.totals[k][own].Resize(len(p.sums), s.row.Size())
		}
		if !s.row.summedOnce(k) {
			s.byRow = append(s.byRow, k)
		}
	}
	s.shares++
	return Share{s, s.shares}
}

// Reset empties the sums.
func (s Share) Reset() { s.driver = 0 }

// Add adds a block, unless another engine does.
func (s Share) Add(b *nuisance.Block) {
	if s.driver == 0 {
		s.driver = s.number
		s.clear()
	}
	if s.driver != s.number {
		return
	}
	if s.binary != nil {
		s.binary.add(b)
	}
	if s.byRow != nil {
		s.addRows(b)
	}
}

func (s *Summer) addRows(b *nuisance.Block) {
	r := s.row
	r.SetBlock(b)
	for i := range b.Rows {
		r.Set(i)
		for _, k := range s.byRow {
			r.setCoupling(k)
			for sum, total := range s.totals[k][b.Arm] {
				r.addSum(total, sum)
			}
		}
	}
}

func (s *Summer) finish() {
	s.finished = true
	for k := range s.totals {
		for own := 0; own < 2 && s.row.summedOnce(k); own++ {
			s.binary.set(s.totals[k][own], &s.row.couplings[k], own)
		}
	}
}

func (s *Summer) clear() {
	s.finished = false
	if s.binary != nil {
		s.binary.reset()
	}
	for _, byOwn := range s.totals {
		for _, totals := range byOwn {
			for _, total := range totals {
				clear(total)
			}
		}
	}
}

// Measure returns an equation's, which is valid until the next call.
func (s *Summer) Measure(scenario int, estimator equation.Estimator, arm int) newton.Measure {
	if !s.finished && s.driver != 0 {
		s.finish()
	}
	clear(s.measure.Mass)
	clear(s.measure.Response)
	k := s.row.Coupling(scenario)
	for own := 0; own < 2 && s.driver != 0; own++ {
		sums := s.row.couplings[k].programs[own].equations[scenario/len(s.totals)][estimator][arm]
		if sums.mass >= 0 {
			simd.Axpy(s.measure.Mass, 1, s.totals[k][own][sums.mass], s.measure.Mass)
		}
		if sums.response >= 0 {
			simd.Axpy(s.measure.Response, 1, s.totals[k][own][sums.response], s.measure.Response)
		}
	}
	return s.measure
}
