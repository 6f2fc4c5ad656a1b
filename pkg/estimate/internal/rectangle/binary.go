package rectangle

import (
	"slices"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// A binary S has one cut in each arm, so a row touches only a few entries of any table. The rows are then summed
// once for all copulas, into the weight of each entry; and once for each channel, a number that may multiply a row.

// An arm's functions are the constant, and then those of the stencil at its cut.
const functions = 1 + UsualEdges

// The channels of plug and infl are 1, the mean outcome by arm and level, and the multipliers. Those of line are by own level and factor.
const (
	firstMean       = 1
	firstMultiplier = firstMean + 2*2
	lineChannels    = 2 * int(equation.Factors)
)

// The three averages.
const (
	plug = iota
	infl
	line
)

// Binary reports whether S has two values in each arm.
func (l *Layout) Binary() bool {
	return !slices.ContainsFunc(l.Axes[:], func(a *cells.Axis) bool { return len(a.Nodes) != 2 || !a.Discrete() })
}

// summedOnce reports whether a coupling can take the sums of a binary S.
func (l *Layout) summedOnce(coupling int) bool {
	return l.Binary() && (l.Usual(coupling) != nil || l.couplings[coupling].monotone)
}

// binarySums has them.
type binarySums struct {
	*Row
	grid        *Grid
	times       []equation.Multiplier
	anyMonotone bool
	// totals is by own arm and average; and then by the other arm's function, the own arm's, and the channel.
	totals [2][3][]float64
	widths [3]int
	// reach has the edges that the rows' stencils start from and end before, by arm.
	reach [2][2]int
	// monotone has, by own arm and channel, the sum of the line above the other arm's cut under monotonicity.
	monotone [2][lineChannels]float64

	// These are for a block. others and otherWeights are the other arm's stencils, and ownFirst and
	// the rest those of one average: its multiples of the two constants, and of the four steps.
	others, ownFirst, starts []int
	otherWeights             cells.Columns
	constants, weights       []float64
	channels, scaled         []float64
	repeated                 []int
	// known has the contractions of one program, by measure and average, that have been made.
	known cells.Columns
}

// newBinarySums returns nil if no coupling can take them.
func (l *Layout) newBinarySums() *binarySums {
	s := &binarySums{Row: l.NewRow()}
	for k, c := range l.couplings {
		if !l.summedOnce(k) {
			continue
		}
		s.grid, s.anyMonotone = c.grid, s.anyMonotone || c.monotone
		for _, sheet := range c.programs[0].sheets {
			for _, part := range sheet.mixture {
				if part.times != 0 && !slices.Contains(s.times, part.times) {
					s.times = append(s.times, part.times)
				}
			}
		}
	}
	if s.grid == nil {
		return nil
	}
	s.widths = [3]int{padded(firstMultiplier + len(s.times)), padded(firstMultiplier + len(s.times)), padded(lineChannels)}
	for own := range s.totals {
		for average, width := range s.widths {
			s.totals[own][average] = make([]float64, functions*functions*width)
		}
	}
	return s
}

func (s *binarySums) reset() {
	s.reach, s.monotone = [2][2]int{{UsualEdges, 0}, {UsualEdges, 0}}, [2][lineChannels]float64{}
	for _, totals := range s.totals {
		for _, total := range totals {
			clear(total)
		}
	}
}

func (s *binarySums) add(b *nuisance.Block) {
	s.SetBlock(b)
	n, other := len(b.Rows), &s.cells.Laws[1-b.Arm]
	s.others, s.ownFirst, s.starts = scratch.ResizeColumn(s.others, n), scratch.ResizeColumn(s.ownFirst, n), scratch.ResizeColumn(s.starts, n)
	s.constants, s.weights = scratch.ResizeColumn(s.constants, 2*n), scratch.ResizeColumn(s.weights, 4*n)
	s.otherWeights.Resize(2+4, n)
	copy(s.otherWeights[0], b.Weight)
	simd.Mul(s.otherWeights[1], b.Weight, other.Above[0])
	for i, score := range other.Scores[0] {
		first, fraction := s.grid.Locate(score)
		w0, w1, w2, w3 := Cubic(fraction)
		w := b.Weight[i]
		s.others[i], s.otherWeights[2][i], s.otherWeights[3][i], s.otherWeights[4][i], s.otherWeights[5][i] = first, w*w0, w*w1, w*w2, w*w3
	}
	s.setPlug()
	s.setChannels(equation.Plug)
	s.deposit(plug)
	s.setLine()
	s.deposit(line)
	s.setInfl()
	s.setChannels(equation.Infl)
	s.deposit(infl)
	for arm, firsts := range [2][]int{s.ownFirst, s.others} {
		reach := &s.reach[arm^b.Arm]
		reach[0], reach[1] = min(reach[0], slices.Min(firsts)), max(reach[1], slices.Max(firsts)+4)
	}
}

func (s *binarySums) setPlug() {
	own := &s.cells.Laws[s.block.Arm]
	for i, score := range own.Scores[0] {
		first, fraction := s.grid.Locate(score)
		w := s.weights[4*i:][:4]
		s.ownFirst[i], s.constants[2*i], s.constants[2*i+1] = first, 1, own.Above[0][i]
		w[0], w[1], w[2], w[3] = Cubic(fraction)
	}
}

// setLine follows setPlug: the line is the step at the cut, or what it leaves, over its chance. It also sets the channels.
func (s *binarySums) setLine() {
	b, width := s.block, s.widths[line]
	s.channels = scratch.ResizeColumn(s.channels, len(b.Rows)*width)
	clear(s.channels)
	for i, level := range s.cells.Cell {
		w, inverse := s.weights[4*i:][:4], 1/b.Chance[i]
		above := s.grid.above[s.ownFirst[i]:][:4]
		by := 1 / (w[0]*above[0] + w[1]*above[1] + w[2]*above[2] + w[3]*above[3] + float64(level-1))
		s.constants[2*i], s.constants[2*i+1] = 0, 1
		w[0], w[1], w[2], w[3] = by*w[0], by*w[1], by*w[2], by*w[3]
		factors := s.channels[i*width+level*int(equation.Factors):][:equation.Factors]
		factors[equation.One], factors[equation.Outcome] = inverse, inverse*b.Y[i]
		factors[equation.Residual] = inverse * (b.Y[i] - s.cells.Laws[b.Arm].Means[level][i])
		if s.anyMonotone {
			share := b.Weight[i] * s.monotoneChance(i, level)
			for k, factor := range factors {
				s.monotone[b.Arm][level*len(factors)+k] += share * factor
			}
		}
	}
}

// monotoneChance returns that of the higher level in the other arm, given a row's own.
func (s *binarySums) monotoneChance(row, level int) float64 {
	control, treated := s.cells.Laws[0].Above[0][row], s.cells.Laws[1].Above[0][row]
	switch {
	case s.block.Arm == 1:
		return float64(level) * control / treated
	case level == 1:
		return 1
	}
	return (treated - control) / (1 - control)
}

func (s *binarySums) setInfl() {
	own := &s.cells.Laws[s.block.Arm]
	for i, score := range own.Scores[0] {
		w0, w1, w2, w3 := s.grid.Slope(s.grid.Locate(score))
		w, surprise := s.weights[4*i:][:4], (float64(s.cells.Cell[i])-own.Above[0][i])/s.block.Chance[i]
		s.constants[2*i], s.constants[2*i+1] = 0, surprise
		w[0], w[1], w[2], w[3] = surprise*w0, surprise*w1, surprise*w2, surprise*w3
	}
}

func (s *binarySums) setChannels(average equation.Average) {
	n, width := len(s.block.Rows), s.widths[plug]
	s.channels = scratch.ResizeColumn(s.channels, n*width)
	simd.Fill(s.channels, 1)
	set := func(channel int, column []float64) {
		for i, v := range column {
			s.channels[i*width+channel] = v
		}
	}
	for k := range 2 * 2 {
		set(firstMean+k, s.cells.Laws[k/2].Means[k%2])
	}
	for k, times := range s.times {
		set(firstMultiplier+k, s.multipliers.Column(times, average))
	}
}

// deposit adds, for each row, the product of the other arm's stencil, the own arm's, and the channels.
func (s *binarySums) deposit(average int) {
	n, width, total := len(s.others), s.widths[average], s.totals[s.block.Arm][average]
	for part, multiples := range [2][]float64{s.constants, s.weights} {
		each := len(multiples) / n
		s.repeated, s.scaled = scratch.ResizeColumn(s.repeated, len(multiples)), scratch.ResizeColumn(s.scaled, len(multiples)*width)
		for i := range n {
			for k := range each {
				s.repeated[i*each+k] = i * width
			}
			s.starts[i] = part * (1 + s.ownFirst[i]) * width
		}
		simd.ScaleRows(s.scaled, multiples, s.channels, s.repeated, width)
		for function, weights := range s.otherWeights[:2] {
			out := total[function*functions*width:]
			if part == 0 {
				simd.SumRows(out[:each*width], weights, s.scaled)
			} else {
				simd.AddRows(out, s.starts, weights, s.scaled, each*width)
			}
		}
		for i, first := range s.others {
			s.starts[i] += (1 + first) * functions * width
		}
		for k, weights := range s.otherWeights[2:] {
			simd.AddRows(total[k*functions*width:], s.starts, weights, s.scaled, each*width)
		}
	}
}
