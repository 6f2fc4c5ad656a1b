package diagnosis

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

const (
	// The rows are put in massGroups by their fitted chance of a value. It is warned of if the shares that were
	// seen miss those chances by massGap, in root mean square, and the test of that passes massLevel. All three are heuristic.
	massGroups = 5
	massGap    = 0.03
	massLevel  = 1e-4
	// A bin or a comparison needs the masses themselves, and so bears a gap of only sharpGap/√n in an arm of n rows.
	sharpGap = 3
	// massCheckRows are enough to find so large a gap.
	massCheckRows = 100_000
)

// Mass is a value at which many of an arm are tied. The protobuf message PointMass documents it.
type Mass struct {
	Value, Observed, Fitted, Gap, PValue float64
	Hurdle                               bool
}

// chance is a row's fitted chance of a value, whether it has it, and its weight.
type chance struct{ fitted, observed, weight float64 }

// masses compares the fitted mass at each tied value with the observed one.
func (d *diagnosis) masses(fit *nuisance.Fit) {
	var chances [2][][]chance
	for arm, a := range d.arms {
		ties, _ := d.Nuisance.Ties(arm)
		a.Discrete = ties.Complete
		for _, value := range d.tiedValues(arm, ties) {
			a.Masses = append(a.Masses, Mass{Value: value, Hurdle: slices.Contains(ties.Hurdles, value)})
		}
		chances[arm] = make([][]chance, len(a.Masses))
	}
	if len(chances[0])+len(chances[1]) == 0 {
		return
	}
	for b := range fit.Blocks(d.sampled(massCheckRows)) {
		for k, m := range d.arms[b.Arm].Masses {
			chances[b.Arm][k] = appendChances(chances[b.Arm][k], b, m.Value)
		}
	}
	worst, worstArm := Mass{}, 0
	for arm, a := range d.arms {
		tolerated := massGap
		if d.needsMasses() {
			tolerated = min(massGap, sharpGap/math.Sqrt(float64(min(len(d.Sorted[0][arm]), massCheckRows/2))))
		}
		for k := range a.Masses {
			m := &a.Masses[k]
			m.compare(chances[arm][k])
			if d.Tied() && m.PValue < massLevel && m.Gap > max(tolerated, worst.Gap) {
				worst, worstArm = *m, arm
			}
		}
	}
	if worst.Gap > 0 {
		d.warn(PointMass, "In the %s arm the fitted chance that %s is %g misses the share that has it by about %.0f points, among rows of like chance. "+
			"The shares of bins and strata may be off, most of all at a high rho. %s", analysis.ArmName(worstArm), message.Column(d.posts[0].Column), worst.Value, 100*worst.Gap, d.massAdvice())
	}
}

func (d *diagnosis) massAdvice() message.Message {
	if naming := d.Settings.Naming(); naming != nil {
		return message.New("Leave the models to be learned, with no %s.", message.Join(naming, " and no "))
	}
	return message.Text("If you know what decides that value, add it as a covariate.")
}

// tiedValues returns those that the density gives a mass; or, if it is smooth, those that would deserve one.
func (d *diagnosis) tiedValues(arm int, ties nuisance.Ties) (values []float64) {
	if d.Constant(arm) {
		return nil
	}
	if d.Tied() {
		return ties.Values
	}
	sorted := d.Sorted[0][arm]
	for low, high := 0, 0; low < len(sorted); low = high {
		for high < len(sorted) && sorted[high] == sorted[low] {
			high++
		}
		if cells.IsMass(high-low, len(sorted)) {
			values = append(values, sorted[low])
		}
	}
	return values
}

func appendChances(list []chance, b *nuisance.Block, value float64) []chance {
	law, cell := &b.Cells().Laws[b.Arm], -1
	if law.Axis != nil {
		cell, _ = law.Axis.Locate(value)
	}
	for i, s := range b.S {
		c := chance{weight: b.Weight[i] * b.Propensity[i] / b.Chance[i]}
		if s == value {
			c.observed = 1
		}
		if cell >= 0 {
			c.fitted = law.Chances[cell][i]
		}
		if c.weight > 0 {
			list = append(list, c)
		}
	}
	return list
}

// compare is the test of Hosmer and Lemeshow (1980).
func (m *Mass) compare(chances []chance) {
	slices.SortStableFunc(chances, func(a, b chance) int { return cmp.Compare(a.fitted, b.fitted) })
	var total, squares, statistic, groups float64
	for len(chances) > 0 {
		size := (len(chances) + massGroups - 1 - int(groups)) / (massGroups - int(groups))
		for size < len(chances) && chances[size].fitted == chances[size-1].fitted {
			size++
		}
		var weight, gap, variance float64
		for _, c := range chances[:size] {
			m.Observed, m.Fitted = m.Observed+c.weight*c.observed, m.Fitted+c.weight*c.fitted
			weight, gap, variance = weight+c.weight, gap+c.weight*(c.observed-c.fitted), variance+c.weight*c.weight*c.fitted*(1-c.fitted)
		}
		total, squares, statistic = total+weight, squares+gap*gap/weight, statistic+gap*gap/variance
		chances, groups = chances[size:], groups+1
	}
	m.Observed, m.Fitted, m.Gap, m.PValue = m.Observed/total, m.Fitted/total, math.Sqrt(squares/total), 0
	if !math.IsInf(statistic, 0) && !math.IsNaN(statistic) {
		m.PValue = distuv.ChiSquared{K: max(groups-2, 1)}.Survival(statistic)
	}
}

// noteRanks says what ρ means where there are masses. It follows [diagnosis.masses].
func (d *diagnosis) noteRanks() {
	c := d.Settings.Copula
	if d.Tied() && len(d.arms[0].Masses)+len(d.arms[1].Masses) > 0 && c != copula.Plackett && c != copula.Monotone && c != copula.Independent {
		d.report.Notes = append(d.report.Notes, message.Text("The copula joins the ranks that lie behind the ties, so rho is not the correlation of s1 and s0."))
	}
}

// lowOddsRatios warns of a grid that may have been meant as correlations.
func (d *diagnosis) lowOddsRatios() {
	if d.Settings.Copula == copula.Plackett && slices.Max(d.Settings.Grid[analysis.Rho]) < 1 {
		d.warn("", "Under %s, %s is an odds ratio, so values below 1 say that s1 and s0 go against each other. For two that go together, give values above 1.",
			message.Flag("copula", "plackett"), message.Flag("rho"))
	}
}

// smoothedTies warns where a density that smooths ties away meets something that depends on them.
func (d *diagnosis) smoothedTies() {
	for _, p := range d.posts {
		if d.Tied() || !slices.ContainsFunc(p.sorted[:], cells.HasTies) {
			continue
		}
		switch {
		case !d.Planar():
			d.warn(PointMass, "%s has ties, and with two post-treatment variables they are smoothed over. That can bias the coefficients, most of all at a high %s; "+
				"compare them with an analysis of that variable alone, which keeps its ties.", message.Column(p.Column), p.Copula)
		case d.needsMasses():
			d.warn(PointMass, "%s has ties, which the %s density smooths over, so that nobody has s1 = s0 or any one value. A bin, a comparison or an indicator "+
				"may then be far off. Leave out %s to keep the ties.", message.Column(p.Column), p.density, d.Settings.Smoothing())
		}
	}
}

// needsMasses reports whether the analysis has bins, a comparison or an indicator.
func (d *diagnosis) needsMasses() bool { return d.Settings.Cuts != nil || d.hasJump() }

// hasJump reports whether a working model or a weight has a comparison or an indicator.
func (d *diagnosis) hasJump() bool {
	return slices.ContainsFunc(d.Analysis.Models[:], func(m *estimate.Model) bool {
		return m.Weight.Roughness == estimate.Jump || slices.ContainsFunc(m.Terms, func(t estimate.Term) bool { return t.Roughness == estimate.Jump })
	})
}
