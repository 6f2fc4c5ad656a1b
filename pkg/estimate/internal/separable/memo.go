package separable

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
)

// keptTurns is the number of scenarios for which values outlive their last use. Those at a trait share of 1 come at every
// second turn, and share a transition.
const keptTurns = 2

// memo keeps values for a block's rows, by an index and a transition.
type memo struct {
	turn    int
	entries [][]entry // by index
}

type entry struct {
	under  *quadrature.Transition
	turn   int // of its last use
	values []float64
}

func (m *memo) nextScenario() { m.turn++ }

// nextBlock forgets them all.
func (m *memo) nextBlock() { m.turn += keptTurns + 1 }

// lookUp returns the values that are kept; or else room for so many, in the storage of some that have lapsed.
func (m *memo) lookUp(index int, t *quadrature.Transition, n int) (values []float64, known bool) {
	m.entries = grown(m.entries, index+1)
	var free *entry
	for k := range m.entries[index] {
		switch e := &m.entries[index][k]; {
		case e.turn < m.turn-keptTurns:
			free = e
		case e.under == t:
			e.turn = m.turn
			return e.values, true
		}
	}
	if free == nil {
		m.entries[index] = append(m.entries[index], entry{})
		free = &m.entries[index][len(m.entries[index])-1]
	}
	*free = entry{t, m.turn, scratch.Resize(free.values, n)}
	return free.values, false
}
