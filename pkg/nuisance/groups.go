package nuisance

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
)

const (
	maxGroups = 16
	// A replicate's sums are kept apart for each pair of the two arms' groups, and a pair
	// costs as much as some hundreds of rows. So an arm may have √(3 + rows/rowsPerPair) groups.
	rowsPerPair = 700
	// groupsGain is the t statistic by which more groups must lower the held-out loss.
	groupsGain = 2.5
)

// grouping divides the rows of both arms by the shape of one arm's residual.
type grouping struct {
	count int     // 0 for no groups
	of    []uint8 // in the model's order
}

func (g grouping) at(place int) int {
	if g.count == 0 {
		return 0
	}
	return int(g.of[place])
}

// learnGroups cuts the rows at quantiles of an index, as finely as the held-out
// likelihood of the residuals asks. The index is the mean of S, which follows bounds,
// masses and modes; or a learned measure of skew, if that does better.
func (c *course) learnGroups(arm int, residuals []float64) (best grouping, err error) {
	m, rows := c.model, c.model.arms[arm]
	pairs := 3 + m.sizes[arm]/rowsPerPair
	if m.options.Learning.Halved {
		pairs = min(pairs, maxGroups*maxGroups) / 4
	}
	if pairs < 4 || len(m.data.X) == 0 {
		return best, nil
	}
	skew, skewed, err := c.learnSkew(arm, residuals)
	if err != nil {
		return best, err
	}
	least, named := c.shapeLosses(arm, residuals, best), []string(nil)
	for _, index := range []struct {
		values     []float64
		covariates []string
	}{{c.location[arm].predictions(), c.location[arm].leading()}, {skew, skewed}} {
		if index.values == nil {
			continue
		}
		sorted := sortedSample(index.values[rows.low:rows.high])
		for _, count := range []int{2, 3, 4, 6, 8, 12, maxGroups} {
			if count*count > pairs {
				break
			}
			g := cutAt(index.values, sorted, count)
			losses, gains := c.shapeLosses(arm, residuals, g), make(gain, m.split.Units())
			for i, loss := range losses {
				gains[m.split.Unit(int(m.order[rows.low+i]))] += c.post[rows.low+i] * (least[i] - loss)
			}
			if gains.statistic() > groupsGain {
				best, least, named = g, losses, index.covariates
			} else if count > 2*max(best.count, 1) {
				break
			}
		}
	}
	if best.count > 0 {
		c.note(Shape, arm, Groups, named)
	}
	return best, nil
}

// learnSkew returns a function of the covariates that follows the skew of the
// residuals, and their names; or nil if there is none. Its response is the part of
// tanh ε that is not linear in ε.
func (c *course) learnSkew(arm int, residuals []float64) (index []float64, covariates []string, err error) {
	rows := c.model.arms[arm]
	bent, weighted := make([]float64, len(residuals)), make([]float64, len(residuals))
	for i, e := range residuals {
		bent[i] = math.Tanh(e)
	}
	simd.Mul(weighted, residuals, c.post[rows.low:])
	simd.Axpy(bent, -simd.Dot(weighted, bent)/simd.Dot(weighted, residuals), residuals, bent)
	d, lessons := newDesign(true), len(c.lessons)
	t, err := c.over(&d, Shape, arm, leastSquares, rows, bent, c.post)
	if err == nil {
		err = t.study(slices.Concat(c.lines, c.curves)...)
	}
	c.lessons = c.lessons[:lessons] // only the groups are kept, if anything is
	if err != nil || len(t.taken) == 0 {
		return nil, nil, err
	}
	return t.predictions(), t.leading(), nil
}

// leading names the covariates of the columns that move a fit most.
func (t *target) leading() []string {
	x := t.model.data.X
	s := score{importance: make([]float64, len(x))}
	for j, name := range t.fitted.names {
		for k := range x {
			if name == x[k].Name || slices.ContainsFunc(t.taken, func(o offer) bool {
				return o.holds(t.fitted.columns[j]) && slices.Contains(o.covariates, x[k].Name)
			}) {
				s.importance[k] += t.beta[j] * t.beta[j]
			}
		}
	}
	return s.covariates(x)
}

// firstOf identifies a column by its storage.
func firstOf(column []float64) *float64 {
	if column == nil {
		return nil
	}
	return &column[0]
}

// cutAt makes up to count groups of about equal size in a sorted sample of the index.
// Cuts lie between distinct values, so rounding cannot part rows that tie.
func cutAt(index, sorted []float64, count int) grouping {
	var cuts []float64
	slack := 1e-9 * (sorted[len(sorted)-1] - sorted[0])
	for k := 1; k < count; k++ {
		above, _ := slices.BinarySearch(sorted, sorted[k*len(sorted)/count]+slack)
		below, _ := slices.BinarySearch(sorted, sorted[k*len(sorted)/count]-slack)
		if above == len(sorted) || k*len(sorted)/count-below < above-k*len(sorted)/count {
			above = below
		}
		if above > 0 && above < len(sorted) {
			cuts = append(cuts, (sorted[above-1]+sorted[above])/2)
		}
	}
	cuts = slices.Compact(cuts)
	g := grouping{len(cuts) + 1, make([]uint8, len(index))}
	for i, v := range index {
		at, _ := slices.BinarySearch(cuts, v)
		g.of[i] = uint8(at)
	}
	return g
}

// shapeLosses returns the held-out loss of each of an arm's residuals.
func (c *course) shapeLosses(arm int, residuals []float64, g grouping) []float64 {
	m, low := c.model, c.model.arms[arm].low
	nodes := newNodes(LocationScale)
	members, losses := make([][]int32, max(g.count, 1)), make([]float64, len(residuals))
	for i := range residuals {
		members[g.at(low+i)] = append(members[g.at(low+i)], int32(i))
	}
	parallel.Each(len(members), m.options.Threads, func(k int) {
		var smoother smoother
		var s shape
		x, w := make([]float64, len(members[k])), make([]float64, len(members[k]))
		for fold := range uint8(c.split.count) {
			held := func(i int32) bool { return c.split.folds[m.order[low+int(i)]] == fold }
			for at, i := range members[k] {
				x[at], w[at] = residuals[i], c.post[low+int(i)]
				if held(i) {
					w[at] = 0
				}
			}
			s.fitGroup(&smoother, nodes, x, w)
			for _, i := range members[k] {
				if held(i) {
					e := residuals[i]
					losses[i] = logLoss(nodes, s.quantiles, s.score(nodes, e), e)
				}
			}
		}
	})
	return losses
}

// sortByGroups puts each arm's rows in order of the two arms' groups, so that the rows
// of a block share both shapes. It copies every column, since other models share them.
func (m *Model) sortByGroups(s *shiftModel) {
	if s.groups[0].count+s.groups[1].count == 0 {
		return
	}
	from := make([]int32, 0, m.Rows())
	for _, rows := range m.arms {
		var pairs [maxGroups * maxGroups][]int32
		for place := rows.low; place < rows.high; place++ {
			pair := &pairs[s.groups[0].at(place)*maxGroups+s.groups[1].at(place)]
			*pair = append(*pair, int32(place))
		}
		for _, pair := range &pairs {
			from = append(from, pair...)
			if len(pair) > 0 {
				m.runEnds = append(m.runEnds, len(from))
			}
		}
	}
	moved := map[*float64][]float64{nil: nil}
	column := func(x []float64) []float64 {
		if _, ok := moved[firstOf(x)]; !ok {
			moved[firstOf(x)] = permuted(x, from)
		}
		return moved[firstOf(x)]
	}
	sortDesign := func(d *design) {
		d.columns = slices.Clone(d.columns)
		for j, x := range d.columns {
			d.columns[j] = column(x)
		}
	}
	sortRegression := func(o *outcomeModel) *outcomeModel {
		o = new(*o)
		sortDesign(&o.design)
		o.bends = slices.Clone(o.bends)
		for k := range o.bends {
			o.bends[k].times = column(o.bends[k].times)
		}
		return o
	}
	m.order, m.s, m.t, m.y, m.treatment = permuted(m.order, from), column(m.s), column(m.t), column(m.y), new(*m.treatment)
	sortDesign(&m.treatment.design)
	for arm := range m.arms {
		m.outcome[arm] = sortRegression(m.outcome[arm])
		if m.t != nil {
			m.second.mean[arm], m.second.scale[arm] = sortRegression(m.second.mean[arm]), sortRegression(m.second.scale[arm])
		}
		sortDesign(&s.mean[arm])
		sortDesign(&s.scale[arm])
		if s.groups[arm].count > 0 {
			s.groups[arm].of = permuted(s.groups[arm].of, from)
		}
	}
}

func permuted[T any](x []T, from []int32) []T {
	out := scratch.Column[T](len(from))
	for i, place := range from {
		out[i] = x[place]
	}
	return out
}
