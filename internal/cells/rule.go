package cells

import "math"

// coarsePoints is the size of a wide cell's coarse rule (heuristic).
const coarsePoints = 10

// finePoints is that of its fine one. A jump is placed within half a point, which so stays under a standard error.
func finePoints(rows int) int { return min(max(int(math.Pow(float64(rows), 0.4)), 16), 160) }

// Rule has the points at which a function that is not smooth is evaluated. They are the values that were
// seen, or the means of a few neighbours.
type Rule []Point

// Point is one of a rule's.
type Point struct {
	Value float64
	// Node is the first node of its cell. Weights take a function's value here to its projection's at that
	// node and the next; and so they take the masses of those nodes to this point's.
	Node    int
	Weights [2]float64
}

// AtNodes returns the rule for a smooth function, whose points are the nodes.
func (a *Axis) AtNodes() (r Rule) {
	for k, n := range a.Nodes {
		r = append(r, Point{Value: n.Value, Node: k, Weights: [2]float64{1, 0}})
	}
	return r
}

// newRule gives each cell about so many points, or its own values if they are fewer.
func (a *Axis) newRule(points int) (r Rule) {
	for cell, c := range a.Cells {
		each := float64(c.Rows) / float64(points)
		alone := func(i int) bool { return c.end-c.first <= points || float64(a.count(i)) > each/2 }
		group := func(i int) int { return int(float64(a.below[i]-a.below[c.first]) / each) }
		first := c.first
		for i := first; i < c.end; i++ {
			if i+1 == c.end || alone(i) || alone(i+1) || group(i+1) > group(i) {
				r, first = append(r, a.newPoint(cell, first, i+1)), i+1
			}
		}
	}
	return r
}

func (a *Axis) newPoint(cell, first, end int) Point {
	c, rows := a.Cells[cell], float64(a.below[end]-a.below[first])
	p := Point{Value: a.values[first], Node: c.Node}
	for i := first + 1; i < end; i++ {
		p.Value += (a.values[i] - a.values[first]) * float64(a.count(i)) / rows
	}
	share, upper := rows/float64(c.Rows), a.Upper(cell, p.Value)
	p.Weights[0] = share * (1 - upper) / a.Nodes[c.Node].Share
	if c.Wide() {
		p.Weights[1] = share * upper / a.Nodes[c.Node+1].Share
	}
	return p
}

// Values returns those of the points.
func (r Rule) Values() (values []float64) {
	for _, p := range r {
		values = append(values, p.Value)
	}
	return values
}
