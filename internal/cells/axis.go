package cells

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// Axis is an arm's cells and nodes, in rising order. It does not change once it is made.
type Axis struct {
	Cells []Cell
	Nodes []Node
	// Fine is for a projection that is made once, and Coarse for one that is made for each row.
	Fine, Coarse Rule

	tally
}

// Cell is some neighbouring values.
type Cell struct {
	Least, Greatest float64
	// Rows is the number that were seen in it.
	Rows int
	// Node is the first of its nodes. A wide cell has two.
	Node int

	// Its values are those of the tally from first up to end.
	first, end int
}

// Wide reports whether the cell holds more than one value.
func (c Cell) Wide() bool { return c.Greatest > c.Least }

// Node is a value at which functions of S are known.
type Node struct {
	Value float64
	Cell  int
	// Share is its part of the cell where the density is that of the whole arm.
	Share float64
	// Multiples give its mass under any law: they multiply those of the cell below, of its own, and of the one above.
	Multiples [3]float64
}

// NewAxis takes an arm's values in order. step is the width of a wide cell in normal scores, and variant, 0 or 1,
// must differ between the arms: rules of the same size would line up along s1 = s0, and miss a jump there.
func NewAxis(sorted []float64, step float64, variant int) *Axis {
	a := &Axis{tally: newTally(sorted)}
	first := 0
	for _, end := range a.divide(step) {
		a.Cells = append(a.Cells, Cell{
			Least: a.values[first], Greatest: a.values[end-1], Rows: a.below[end] - a.below[first], Node: len(a.Nodes), first: first, end: end,
		})
		a.Nodes, first = append(a.Nodes, a.nodesOf(len(a.Cells)-1)...), end
	}
	for k, c := range a.Cells {
		if c.Wide() {
			a.setSlope(k, step)
		}
	}
	a.Fine, a.Coarse = a.newRule(finePoints(len(sorted))+variant), a.newRule(coarsePoints+variant)
	return a
}

// Discrete reports whether every cell is one value.
func (a *Axis) Discrete() bool { return len(a.Nodes) == len(a.Cells) }

// Resolution returns the usual width of a row's cell, which is 0 for a row whose value has one of its own.
func (a *Axis) Resolution() (width float64) {
	for _, c := range a.Cells {
		if c.Wide() && c.first > 0 && c.end < len(a.values) {
			width += (a.values[c.end] + c.Greatest - c.Least - a.values[c.first-1]) / 2 * float64(c.Rows) / a.rows()
		}
	}
	return width
}

// Lattice reports whether most rows outside the point masses are tied too, as in a count or a score.
func (a *Axis) Lattice() bool {
	values, rows := 0, 0
	for _, c := range a.Cells {
		if c.Wide() {
			values, rows = values+c.end-c.first, rows+c.Rows
		}
	}
	const mostValues = 200 // heuristic
	return values <= mostValues && 2*values <= rows
}

// Nearest returns the nearest value that was seen.
func (a *Axis) Nearest(s float64) float64 {
	i, _ := slices.BinarySearch(a.values, s)
	if i == len(a.values) || (i > 0 && s-a.values[i-1] < a.values[i]-s) {
		i--
	}
	return a.values[i]
}

// Values returns those of the nodes.
func (a *Axis) Values() (values []float64) {
	for _, n := range a.Nodes {
		values = append(values, n.Value)
	}
	return values
}

// nodesOf returns a cell's value, or Gauss's two points for its values.
func (a *Axis) nodesOf(cell int) []Node {
	c := a.Cells[cell]
	node := func(value, share float64) Node {
		return Node{Value: value, Cell: cell, Share: share, Multiples: [3]float64{0, share, 0}}
	}
	switch c.end - c.first {
	case 1:
		return []Node{node(c.Least, 1)}
	case 2:
		lower := float64(a.count(c.first)) / float64(c.Rows)
		return []Node{node(c.Least, lower), node(c.Greatest, 1-lower)}
	}
	width := c.Greatest - c.Least
	moment := func(about, power float64) (sum float64) {
		for i := c.first; i < c.end; i++ {
			sum += float64(a.count(i)) * math.Pow((a.values[i]-c.Least)/width-about, power)
		}
		return sum / float64(c.Rows)
	}
	mean := moment(0, 1)
	variance := moment(mean, 2)
	skew := moment(mean, 3) / variance / 2
	reach := math.Sqrt(skew*skew + variance)
	return []Node{node(c.Least+width*(mean+skew-reach), (1+skew/reach)/2), node(c.Least+width*(mean+skew+reach), (1-skew/reach)/2)}
}

// Upper returns the weight that a value in a cell has on the second of its nodes. The first has the rest.
func (a *Axis) Upper(cell int, s float64) float64 {
	c := &a.Cells[cell]
	if !c.Wide() {
		return 0
	}
	lower := a.Nodes[c.Node].Value
	return (s - lower) / (a.Nodes[c.Node+1].Value - lower)
}

// setSlope lets a law's density, relative to the whole arm's, be a line in the normal score within a wide cell.
// The neighbours give its slope, unless they are large masses.
func (a *Axis) setSlope(cell int, step float64) {
	const widestNeighbour = 1.5 // in steps; heuristic
	ends := [2]int{cell, cell}
	for side, k := range [2]int{cell - 1, cell + 1} {
		if k >= 0 && k < len(a.Cells) && (a.Cells[k].Wide() || a.length(a.Cells[k].first, a.Cells[k].end) < widestNeighbour*step) {
			ends[side] = k
		}
	}
	if ends[0] == ends[1] {
		return
	}
	c, below, above := a.Cells[cell], a.Cells[ends[0]], a.Cells[ends[1]]
	centre, moved := a.meanScore(c.first, c.end), 0.0
	for i := c.first; i < c.end; i++ {
		moved += float64(a.count(i)) * a.Upper(cell, a.values[i]) * (a.meanScore(i, i+1) - centre)
	}
	moved /= a.meanScore(above.first, above.end) - a.meanScore(below.first, below.end)
	for k, sign := range [2]float64{-1, 1} {
		multiples := &a.Nodes[c.Node+k].Multiples
		multiples[1+ends[1]-cell] += sign * moved / float64(above.Rows)
		multiples[1+ends[0]-cell] -= sign * moved / float64(below.Rows)
	}
}

// Locate returns the cell of a value that was seen, and the shares of its rows that lie below the value and up to it.
func (a *Axis) Locate(s float64) (cell int, within [2]float64) {
	i, _ := slices.BinarySearch(a.values, s)
	i = min(i, len(a.values)-1)
	cell, _ = slices.BinarySearchFunc(a.Cells, i+1, func(c Cell, end int) int { return c.end - end })
	c := a.Cells[cell]
	for k := range within {
		within[k] = float64(a.below[i+k]-a.below[c.first]) / float64(c.Rows)
	}
	return cell, within
}

// InScores takes a share of a cell's rows to a share of its width in normal scores. The cell must not be at an end.
func (a *Axis) InScores(cell int, share float64) float64 {
	c := a.Cells[cell]
	low, high := a.score(c.first), a.score(c.end)
	rank := (float64(a.below[c.first]) + share*float64(c.Rows)) / a.rows()
	return (distuv.UnitNormal.Quantile(rank) - low) / (high - low)
}

// Quantile returns the value below which a share of a cell's rows lie.
func (a *Axis) Quantile(cell int, share float64) float64 {
	c := a.Cells[cell]
	i, _ := slices.BinarySearch(a.below[c.first+1:c.end], a.below[c.first]+1+int(share*float64(c.Rows)))
	return a.values[c.first+i]
}
