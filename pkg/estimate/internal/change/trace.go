package change

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/trait"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// The channels. The first two come from every row, and the rest from the near arm's own.
const (
	plugMass = iota
	plugMean // with the near arm's mean outcome
	inflMass
	inflMean // the same, and the residual along the line at S
	inflFarMean
	lineMass
	lineOutcome
	channels
)

// place is a point of a table: so far from one element towards the next.
type place struct {
	at       int
	fraction float64
}

// trace is some weights at places in a table.
type trace struct {
	places  []place
	weights []float64
}

func (t *trace) addTo(total []float64, multiple float64) {
	for i, p := range t.places {
		weight := multiple * t.weights[i]
		pair, upper := total[p.at:p.at+2], weight*p.fraction
		pair[0] += weight - upper
		pair[1] += upper
	}
}

func (t *trace) dot(table []float64) (sum float64) {
	for i, p := range t.places {
		sum += t.weights[i] * (table[p.at] + p.fraction*(table[p.at+1]-table[p.at]))
	}
	return sum
}

// tracer finds a block's traces. Its matrices have, for each row, a value at each point and
// then one at S.
type tracer struct {
	*Layout
	block         *nuisance.Block
	values, means [2][]float64
	multipliers   trait.Multipliers
	// bounds has, for each cut, the far arm's values that lie on it, and farMeans that arm's
	// mean outcome there. They are for the block's own arm as the near one.
	bounds   []float64
	farMeans [][]float64

	// The rest is for one row and one near arm. Each step of infl, from one point to the next
	// or to S, has a weight at both of its ends.
	row, near int
	pointSet  *pointSet
	traces    [channels]trace
	steps     []step
	atS       int // the start of the table's line at S
	places    []place
}

// step is a stretch of the near arm's values, and the start of the table's line half way along it.
type step struct{ from, to, line int }

func (t *tracer) setBlock(b *nuisance.Block) {
	m, each := t.problem.Nodes.M, t.points+1
	t.block = b
	t.multipliers.Set(t.problem, b)
	for arm := range t.values {
		t.values[arm], t.means[arm] = scratch.Resize(t.values[arm], len(b.Rows)*each), scratch.Resize(t.means[arm], len(b.Rows)*each)
		for i, row := range b.Rows {
			c := t.pointSetOf(row)
			values, q := t.values[arm][i*each:][:each], b.Quantiles(arm)[i*m+c.first:]
			for p := range t.points {
				values[p] = q[2*p] + c.fraction*(q[2*p+1]-q[2*p])
			}
			values[t.points] = values[0]
			if arm == b.Arm {
				values[t.points] = b.S[i]
			}
		}
		b.Mean(t.means[arm], arm, t.values[arm])
	}
	if t.farMeans == nil {
		t.farMeans = make([][]float64, len(t.cuts))
	}
}

// setCut must be called for a block before any of its rows is traced at that cut.
func (t *tracer) setCut(cut int) {
	b, m, each := t.block, t.problem.Nodes.M, t.points+1
	t.bounds, t.farMeans[cut] = scratch.Resize(t.bounds, len(b.Rows)*each), scratch.Resize(t.farMeans[cut], len(b.Rows)*each)
	if cut == len(t.cuts)-1 { // no boundary, so no far mean
		clear(t.farMeans[cut])
		return
	}
	simd.Affine(t.bounds, 1, t.values[b.Arm], float64(1-2*b.Arm)*t.cuts[cut])
	for i := range b.Rows {
		bounds, q := t.bounds[i*each:][:each], b.Quantiles(1 - b.Arm)[i*m:]
		simd.Clamp(bounds, bounds, q[0], q[m-1])
	}
	b.Mean(t.farMeans[cut], 1-b.Arm, t.bounds)
}

// setRow sets the weights that no cut affects.
func (t *tracer) setRow(i, near int) {
	b, nodes := t.block, t.problem.Nodes
	c, means := t.pointSetOf(b.Rows[i]), t.means[near][i*(t.points+1):]
	t.row, t.near, t.pointSet, t.steps = i, near, c, t.steps[:0]
	for k := range t.traces {
		t.traces[k].weights, t.traces[k].places = t.traces[k].weights[:0], t.traces[k].places[:0]
	}
	add := func(channel int, weight float64) {
		t.traces[channel].weights = append(t.traces[channel].weights, weight)
	}
	masses, products := scratch.Resize(t.traces[plugMass].weights, t.points), scratch.Resize(t.traces[plugMean].weights, t.points)
	simd.Affine(masses, b.Weight[i], c.weights, 0)
	simd.Mul(products, masses, means)
	t.traces[plugMass].weights, t.traces[plugMean].weights = masses, products
	a := b.Weight[i] / b.Chance[i]
	if near != b.Arm || a == 0 {
		return
	}
	addStep := func(s step, weight float64) {
		t.steps = append(t.steps, s)
		mass, mean := &t.traces[inflMass], &t.traces[inflMean]
		mass.weights, mean.weights = append(mass.weights, -weight, weight), append(mean.weights, -weight*means[s.from], weight*means[s.to])
	}
	start, score := float64(c.first)+c.fraction, min(max((b.Score[i]-nodes.Z[0])/nodes.Step, 0), float64(nodes.M-1))
	closest := min(max(int((score-start)/2+0.5), 0), t.points-1)
	for p, above := range c.above[:t.points-1] {
		if p < closest {
			above--
		}
		addStep(step{p, p + 1, t.line(c.nearest + 2*p + 1)}, -a*above)
	}
	addStep(step{closest, t.points, t.line(int((start+float64(2*closest)+score)/2 + 0.5))}, a)
	t.atS = t.line(int(score + 0.5))
	add(inflMean, a*(b.Y[i]-means[t.points]))
	add(lineMass, a)
	add(lineOutcome, a*b.Y[i])
}

// multiplier returns that of a sum at the current row.
func (t *tracer) multiplier(s sum) float64 {
	if s.times == 0 {
		return 1
	}
	return t.multipliers.Column(s.times, s.average)[t.row]
}

// locate finds where the near values, moved by a cut, fall among the edges of the far
// arm's steps. A value on the cut counts as below it.
func (t *tracer) locate(cut float64, count int) {
	m := t.problem.Nodes.M
	values, q := t.values[t.near][t.row*(t.points+1):][:count], t.block.Quantiles(1 - t.near)[t.row*m:][:m]
	t.places = scratch.Resize(t.places, count)
	move, k := float64(1-2*t.near)*cut, -1
	for p, value := range values {
		switch x := value + move; {
		case x < q[0] || (x == q[0] && t.near == 1):
			t.places[p] = place{}
		case !(x < q[m-1]):
			t.places[p] = place{m - 1, 1}
		default:
			if k < 0 || x < q[k] {
				k, _ = slices.BinarySearch(q, x)
				k = max(k-1, 0)
			}
			for x >= q[k+1] {
				k++
			}
			// Node k lies half way through step k.
			at := float64(k) + 0.5 + (x-q[k])/(q[k+1]-q[k])
			t.places[p] = place{int(at), at - float64(int(at))}
		}
	}
}

// trace completes the current row's traces for a cut.
func (t *tracer) trace(cut int) {
	t.locate(t.cuts[cut], t.points+min(len(t.steps), 1))
	first, stride, traces := t.line(t.pointSet.nearest), 2*(t.problem.Nodes.M+1), &t.traces
	on := func(line, point int) place { return place{line + t.places[point].at, t.places[point].fraction} }
	plug := traces[plugMass].places[:0]
	for p := range t.points {
		plug = append(plug, on(first+p*stride, p))
	}
	traces[plugMass].places, traces[plugMean].places = plug, plug
	if len(t.steps) == 0 {
		return
	}
	infl, far, means := traces[inflMean].places[:0], traces[inflFarMean].weights[:0], t.farMeans[cut][t.row*(t.points+1):]
	for k, s := range t.steps {
		weight := traces[inflMass].weights[2*k+1] * (means[s.from] + means[s.to]) / 2
		infl, far = append(infl, on(s.line, s.from), on(s.line, s.to)), append(far, -weight, weight)
	}
	infl = append(infl, on(t.atS, t.points))
	steps, line := infl[:len(infl)-1], infl[len(infl)-1:]
	traces[inflMass].places, traces[inflMean].places, traces[inflFarMean] = steps, infl, trace{steps, far}
	traces[lineMass].places, traces[lineOutcome].places = line, line
}
