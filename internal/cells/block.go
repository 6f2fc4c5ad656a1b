package cells

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
)

// Reach bounds the size of a cut's normal score.
const Reach = 4.5

// LeastChance is the chance that lies beyond [Reach].
var LeastChance = distuv.UnitNormal.Survival(Reach)

// Columns is some quantities at a few rows: a column for each, with an element for each row.
type Columns [][]float64

// Resize gives them a size, keeping their storage but not their contents.
func (c *Columns) Resize(count, rows int) {
	*c = append((*c)[:cap(*c)], make(Columns, max(count-cap(*c), 0))...)[:count]
	for k, column := range *c {
		(*c)[k] = scratch.ResizeColumn(column, rows)
	}
}

// Law is an arm's fitted law of S, and its mean outcome, at a few rows.
type Law struct {
	Axis *Axis
	// These are by cut: the chance that S lies above it, and the normal score of the rest.
	Above, Scores Columns
	// Chances is by cell. Masses, and the mean outcome, are by node.
	Chances, Masses, Means Columns
}

// Seen is where the S of a few rows lies in their own arm's law.
type Seen struct {
	Cell []int
	// Upper is [Axis.Upper].
	Upper []float64
	// Low and High are the normal scores between which the row's rank lies. They are infinite at an end.
	Low, High []float64
}

// Block is what the estimators need of a few rows of one arm.
type Block struct {
	Laws [2]Law
	Seen
}

// Complete sets the scores, the chances and the masses of so many rows, from Above.
func (l *Law) Complete(rows int) {
	l.Scores.Resize(len(l.Above), rows)
	l.Chances.Resize(len(l.Axis.Cells), rows)
	l.Masses.Resize(len(l.Axis.Nodes), rows)
	simd.Fill(l.Chances[0], 1)
	for cut, above := range l.Above {
		simd.Clamp(above, above, LeastChance, 1-LeastChance)
		for i, chance := range above {
			l.Scores[cut][i] = ScoreBelow(chance)
		}
		simd.Axpy(l.Chances[cut], -1, above, l.Chances[cut])
		copy(l.Chances[cut+1], above)
	}
	for k := range l.Axis.Nodes {
		n := &l.Axis.Nodes[k]
		first, end := max(n.Cell-1, 0), min(n.Cell+2, len(l.Chances))
		simd.Combine(l.Masses[k], 0, n.Multiples[1+first-n.Cell:1+end-n.Cell], l.Chances[first:end], 0)
	}
}

// Expect sets each row's mean of the outcome, and of S.
func (l *Law) Expect(outcome, s []float64) {
	clear(outcome)
	clear(s)
	for node, masses := range l.Masses {
		simd.AddProduct(outcome, masses, l.Means[node])
		simd.Axpy(s, l.Axis.Nodes[node].Value, masses, s)
	}
}

// MeanAtS returns a row's mean outcome, in its own arm, as the nodes give it at its S.
func (b *Block) MeanAtS(arm, row int) float64 {
	law := &b.Laws[arm]
	node := law.Axis.Cells[b.Cell[row]].Node
	mean := law.Means[node][row]
	if upper := b.Upper[row]; upper != 0 {
		mean += upper * (law.Means[node+1][row] - mean)
	}
	return mean
}

// Ends returns the chances above the two ends of a cell, at a row.
func (l *Law) Ends(cell, row int) (lower, upper float64) {
	lower = 1
	if cell > 0 {
		lower = l.Above[cell-1][row]
	}
	if cell < len(l.Above) {
		upper = l.Above[cell][row]
	}
	return lower, upper
}

// The table of normal scores has 2^tableBits entries for each halving of a chance, down from 1.
const (
	tableBits    = 7
	tableOctaves = 20
	tableSize    = 32 << tableBits // a power of two, which spares a check of the index
	tableShift   = 52 - tableBits
	tableFirst   = (1023 - tableOctaves) << tableBits
)

var scoreTable = func() (t [tableSize]struct{ size, slope float64 }) {
	size := func(k int) float64 {
		return -distuv.UnitNormal.Quantile(math.Float64frombits(uint64(tableFirst+k) << tableShift))
	}
	for k := range tableOctaves<<tableBits - 1 {
		t[k].size, t[k].slope = size(k), (size(k+1)-size(k))/(1<<tableShift)
	}
	return t
}()

// ScoreBelow returns the normal score that has a chance above it, within 1e-5. It stops a little beyond [Reach].
func ScoreBelow(above float64) float64 {
	const sign = 1 << 63
	offset := math.Float64bits(0.5 - above)
	tail := max(int64(math.Float64bits(0.5-math.Float64frombits(offset&^sign)))-tableFirst<<tableShift, 0)
	line := &scoreTable[tail>>tableShift&(tableSize-1)]
	return math.Float64frombits(math.Float64bits(line.size+float64(tail&(1<<tableShift-1))*line.slope)&^sign | offset&sign)
}
