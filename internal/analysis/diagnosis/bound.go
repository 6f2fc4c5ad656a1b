package diagnosis

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// All are heuristic.
const (
	// boundRows are those on which a bound is sought.
	boundRows = 4000
	// A bound moves if the rows at it have boundValues values of S.
	boundValues = 3
	// It is warned of if the density puts this share of an arm beyond it.
	spilledShare = 0.02
	// boundSlack is the part of the range of S within which a row is at a bound.
	boundSlack = 1e-5
)

// bound is a least value of side·(S + sign·x) in an arm, at which many rows lie.
type bound struct {
	arm        int
	x          nuisance.Covariate
	side, sign float64
	least      float64
	// observed is the share of the arm at it, and spilled the share that the density puts beyond it.
	observed, spilled float64
}

func (b *bound) at(s float64, row int) float64 { return b.side * (s + b.sign*b.x.Values[row]) }

// movingBound warns where S is a change from a baseline on a bounded scale. The bound's point mass then
// moves with the baseline, and no density follows it.
func (d *diagnosis) movingBound(fit *nuisance.Fit) {
	if !d.needsMasses() && d.Settings.Curve != estimate.AlongChange {
		return
	}
	chosen := d.sampled(boundRows)
	bounds := slices.Concat(d.bounds(0, chosen), d.bounds(1, chosen))
	if len(bounds) == 0 {
		return
	}
	d.setSpills(bounds, fit, chosen)
	worst := bounds[0]
	for _, b := range bounds {
		if b.spilled > worst.spilled {
			worst = b
		}
	}
	if worst.spilled < spilledShare {
		return
	}
	operator, end := " + ", "floor"
	if worst.sign < 0 {
		operator = " - "
	}
	if worst.side < 0 {
		end = "ceiling"
	}
	score := message.New("%s%s%s", message.Column(d.posts[0].Column), operator, message.Column(worst.x.Name))
	d.warn(PointMass, "%s has a %s that holds %.0f%% of the %s arm, and the density puts %.0f%% beyond it, as happens with a change from baseline on a bounded scale. "+
		"A bin, a comparison or a share may then be far off. Take %s itself as the post-treatment variable: it has the same s1 - s0.",
		score, end, 100*worst.observed, analysis.ArmName(worst.arm), 100*worst.spilled, score)
}

// bounds returns those that the chosen rows of an arm show.
func (d *diagnosis) bounds(arm int, chosen []float64) (found []bound) {
	var rows []int
	for row, treated := range d.Set.Treated {
		if chosen[row] > 0 && analysis.Arm(treated) == arm && !math.IsNaN(d.Set.S[row]) {
			rows = append(rows, row)
		}
	}
	for _, x := range d.Set.X {
		for k := 0; k < 4 && x.Levels == nil; k++ {
			b := bound{arm: arm, x: x, side: float64(1 - k/2*2), sign: float64(1 - k%2*2), least: math.Inf(1)}
			for _, row := range rows {
				b.least = min(b.least, b.at(d.Set.S[row], row))
			}
			var values []float64
			for _, row := range rows {
				if b.at(d.Set.S[row], row) <= b.least+d.slack(arm) {
					values = append(values, d.Set.S[row])
				}
			}
			b.observed = float64(len(values)) / float64(len(rows))
			slices.Sort(values)
			if cells.IsMass(len(values), len(rows)) && len(slices.Compact(values)) >= boundValues {
				found = append(found, b)
			}
		}
	}
	return found
}

func (d *diagnosis) slack(arm int) float64 {
	return boundSlack * (d.Quantile(arm, 1) - d.Quantile(arm, 0))
}

func (d *diagnosis) setSpills(bounds []bound, fit *nuisance.Fit, chosen []float64) {
	_, weights := d.Nuisance.Nodes()
	rows := 0.0
	for block := range fit.Blocks(chosen) {
		rows += float64(len(block.Rows))
		for k := range bounds {
			b := &bounds[k]
			limit := b.least - d.slack(b.arm)
			for at, s := range block.Quantiles(b.arm) {
				if b.at(s, block.Rows[at/len(weights)]) < limit {
					b.spilled += weights[at%len(weights)]
				}
			}
		}
	}
	for k := range bounds {
		bounds[k].spilled /= rows
	}
}
