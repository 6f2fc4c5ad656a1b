package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// listedLevels is the most values that are named one by one (heuristic).
const listedLevels = 8

// tied reports whether the density keeps the ties of S.
func (v view) tied() bool { return v.Nuisance.Density == string(nuisance.Ordinal) }

// discrete reports whether it gives every value a probability of its own.
func (v view) discrete() bool {
	d := v.Diagnostics.Value
	return d.GetTreated().GetDiscrete() && d.GetControl().GetDiscrete()
}

// massValues returns in order the point masses that keep accepts, of either arm.
func (v view) massValues(keep func(*pb.PointMass) bool) (values []float64) {
	d := v.Diagnostics.Value
	for _, m := range slices.Concat(d.GetTreated().GetPointMasses(), d.GetControl().GetPointMasses()) {
		if v.tied() && keep(m) {
			values = append(values, m.Value)
		}
	}
	slices.Sort(values)
	return slices.Compact(values)
}

func anyMass(*pb.PointMass) bool { return true }

func (v view) levelList(values []float64) string {
	if len(values) > listedLevels {
		return fmt.Sprintf("%d values from %s to %s", len(values), v.level(values[0]), v.level(values[len(values)-1]))
	}
	var words []string
	for _, value := range values {
		words = append(words, v.level(value))
	}
	return strings.Join(words, ", ")
}

// lattice reports whether S is a count or a score, of whose values the masses are only the commonest.
func (v view) lattice() bool {
	const mostValues, leastRowsEach = 200, 4 // heuristic
	d := v.Diagnostics.Value
	return !slices.ContainsFunc([]*pb.ArmDiagnostics{d.GetTreated(), d.GetControl()}, func(a *pb.ArmDiagnostics) bool {
		others := float64(a.GetRows()) * (1 - a.GetModalShare())
		return a.GetDistinctValues() > mostValues || float64(leastRowsEach*(a.GetDistinctValues()-1)) > others
	})
}

// tiesFact has a line for what the ordinal density found.
func (v view) tiesFact() [][]string {
	if !v.tied() {
		return nil
	}
	post, masses := v.Words.Post, v.massValues(anyMass)
	var text string
	switch {
	case masses != nil && v.discrete():
		text = post + " has levels, each with a probability of its own: " + v.levelList(masses)
	case v.lattice():
		text = post + " is a count or a score, whose ties are kept"
	case masses == nil:
		text = "those of " + post + " are kept, though no one value is common enough for a point mass"
	default:
		text = post + " has a point mass at " + v.levelList(masses) + ", beside its other values"
	}
	hurdles := v.massValues((*pb.PointMass).GetHurdle)
	if v.discrete() && len(masses) == 2 {
		text += "; a logistic model in each arm"
	} else if hurdles != nil {
		text += "; a hurdle (a logistic model of its own) at " + v.levelList(hurdles)
	}
	return [][]string{{"Ties", text}}
}

// massCheck compares the share of each arm at each tied value with the fitted one.
func (v view) massCheck() Table {
	t := Table{
		Title: "Point masses: the observed share of each arm, against the fitted one", Labels: 2,
		Header: []string{v.Words.Post, "arm", "observed", "fitted", "gap among rows of like chance", "p-value", "hurdle"},
	}
	d := v.Diagnostics.Value
	inPercent := func(share float64) string { return fixed(result.Number(100*share), 1) + "%" }
	for _, value := range v.massValues(anyMass) {
		label := v.level(value)
		for k, arm := range []*pb.ArmDiagnostics{d.GetTreated(), d.GetControl()} {
			i := slices.IndexFunc(arm.GetPointMasses(), func(m *pb.PointMass) bool { return m.Value == value })
			if i < 0 {
				continue
			}
			m, hurdle := arm.PointMasses[i], "no"
			if m.Hurdle {
				hurdle = "yes"
			}
			t.Rows = append(t.Rows, []string{
				label, []string{"treated", "control"}[k], inPercent(m.Observed), inPercent(m.Fitted), inPercent(m.Gap), fixed(result.Number(m.PValue), 3), hurdle,
			})
			label = ""
		}
	}
	return t
}

// monotonicityCheck says what the data make of that assumption, if it was made.
func (v view) monotonicityCheck() string {
	if !v.Monotone() {
		return ""
	}
	return fmt.Sprintf("Monotonicity says that the treatment does not lower %s on average, nor in the rows whose covariates suggest that it might; %s.",
		v.InProse(v.Spec.Value.Post), v.monotonicityVerdict())
}
