package rectangle

import (
	"slices"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
)

// contract returns a table's sums over the rows of one arm: by the other arm's level from which up, the own arm's, and channel.
func (s *binarySums) contract(c *coupling, own, measure, average int) []float64 {
	dst, width := &s.known[measure*len(s.widths)+average], s.widths[average]
	if len(*dst) > 0 {
		return *dst
	}
	*dst = scratch.Resize(*dst, 2*2*width)
	clear(*dst)
	table, total := c.programs[own].tables[measure], s.totals[own][average]
	low, high := s.reach[own][0], max(s.reach[own][1], s.reach[own][0])
	addLine := func(out []float64, function, row int) {
		weights, integrals := total[function*functions*width:], table[row*UsualEdges:]
		simd.Axpy(out[:width], integrals[0], weights, out)
		simd.Axpy(out[width:][:width], integrals[0], weights[width:], out[width:])
		simd.SumRows(out[width:][:width], integrals[low:high], weights[(1+low)*width:])
	}
	addLine(*dst, 0, 0)
	above := (*dst)[2*width:]
	addLine(above, 1, 0)
	for edge := s.reach[1-own][0]; edge < s.reach[1-own][1]; edge++ {
		addLine(above, 1+edge, edge)
	}
	both := above[width:]
	switch {
	case c.monotone && average == line:
		copy(both, s.monotone[own][:])
	case c.monotone: // the mass above both cuts is that above the control arm's
		copy(both, (*dst)[(1+own)*width:][:width])
	}
	return *dst
}

// set gives a coupling's sums, for the rows of one arm, their measures.
func (s *binarySums) set(totals cells.Columns, c *coupling, own int) {
	p := &c.programs[own]
	s.known.Resize(len(p.tables)*len(s.widths), 0)
	for k, total := range totals {
		for _, summand := range p.sums[k] {
			sheet := &p.sheets[summand.sheet]
			for _, part := range sheet.mixture {
				for average, flag := range [...]equation.Average{plug: equation.Plug, infl: equation.Infl, line: equation.Line} {
					if sheet.average&flag != 0 {
						s.addStrata(total, s.contract(c, own, part.measure, average), own, average, summand, part.times)
					}
				}
			}
		}
	}
}

// addStrata adds to each stratum the differences of some contracted sums, in the channel that suits it.
func (s *binarySums) addStrata(dst, sums []float64, own, average int, of summand, times equation.Multiplier) {
	width := s.widths[average]
	for stratum := range 2 * 2 {
		levels := [2]int{stratum % 2, stratum / 2} // by arm
		channel := 0
		switch {
		case average == line:
			channel = levels[own]*int(equation.Factors) + int(of.of)
		case times != 0:
			channel = firstMultiplier + slices.Index(s.times, times)
		case of.of == equation.Mean:
			channel = firstMean + 2*of.arm + levels[of.arm]
		}
		// at takes the difference between the other arm's levels.
		at := func(from int) float64 {
			above := sums[(2+from)*width+channel]
			return [2]float64{sums[from*width+channel] - above, above}[levels[1-own]]
		}
		mass := at(1)
		if average != line && levels[own] == 0 {
			mass = at(0) - mass
		}
		dst[levels[1]*s.Sizes[0]+levels[0]] += mass
	}
}
