package screen

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
)

// The limits on the rows that are used of a cohort, all heuristic.
const (
	// They are compared with it if at least leastLeftOut of it is left out.
	leastLeftOut = 0.05
	// Weights are taken for two-phase ones if none is under 1, and they add up to under surveyRatio times the cohort.
	surveyRatio = 10
	// They may miss their arm's size by totalSlack of it. That, and its risk, may be missed by chanceErrors standard errors of the draw.
	totalSlack   = 0.1
	chanceErrors = 3
)

// Sampled takes a cohort of which only some rows are used; its weights may be NaN in the others. It warns where those
// rows, under any weights that were given, do not stand for the arms: in their number, or in their risk.
func Sampled(cohort *analysis.Set, used []bool, study Study) (warnings []message.Message) {
	count := len(slices.DeleteFunc(slices.Clone(used), func(in bool) bool { return !in }))
	if float64(count) > (1-leastLeftOut)*float64(len(used)) {
		return nil
	}
	twoPhase, ofCohort := looksTwoPhase(cohort, used), cohort.Weights
	if twoPhase {
		ofCohort = nil
	} else if slices.ContainsFunc(ofCohort, func(w float64) bool { return !(w > 0) }) {
		return nil
	}
	advice := message.New("If the file has the whole cohort, %s finds the weights itself.", message.Flag("missing", "weight"))
	if twoPhase {
		advice = message.New("If the file has the whole cohort, leave out %s and give %s, which finds the weights itself.", message.Flag("sampling-weights"), message.Flag("missing", "weight"))
		warnings = message.AppendNew(warnings, checkTotals(cohort, used, study.Weights, advice))
	}
	for arm := 0; arm < 2 && cohort.Event != nil; arm++ {
		all := timedRows(cohort, arm, func(int) bool { return true })
		whole, wholeVariance := incidence(cohort, all, ofCohort, event, study.Horizon)
		part, partVariance := incidence(cohort, slices.DeleteFunc(all, func(row int) bool { return !used[row] }), cohort.Weights, event, study.Horizon)
		if math.Abs(part-whole) > math.Sqrt(max(wholeVariance, chanceErrors*chanceErrors*(partVariance-wholeVariance))) {
			warnings = append(warnings, message.New("The %s arm's risk by %g is %.3g among the rows that are used, but %.3g among all its rows. So they do not stand for the arm, and the result is biased. %s",
				analysis.ArmName(arm), study.Horizon, part, whole, advice))
		}
	}
	return warnings
}

// looksTwoPhase reports whether the weights are inverse chances of an assay, and not a survey's. Either the rows that lack S
// have none, or those of the rows that are used add up to the cohort.
func looksTwoPhase(cohort *analysis.Set, used []bool) bool {
	var count, total, unsampled float64
	for row, w := range cohort.Weights {
		switch {
		case used[row] && w < 0.99:
			return false
		case used[row]:
			count, total = count+1, total+w
		case !(w > 0) && cohort.LacksPost(row):
			unsampled++
		}
	}
	rows := float64(len(used))
	return total > count && total < surveyRatio*rows && (unsampled > leastLeftOut*rows || math.Abs(total-rows) < totalSlack*rows)
}

// checkTotals returns a warning, or nothing, for two-phase weights that do not add up to their arms.
func checkTotals(cohort *analysis.Set, used []bool, column string, advice message.Message) message.Message {
	var rows, totals, variances [2]float64
	for row, w := range cohort.Weights {
		arm := analysis.Arm(cohort.Treated[row])
		rows[arm]++
		if used[row] {
			totals[arm] += w
			variances[arm] += w * max(w-1, 0)
		}
	}
	for arm, total := range totals {
		if math.Abs(total-rows[arm]) > max(totalSlack*rows[arm], chanceErrors*math.Sqrt(variances[arm])) {
			return message.New("The weights in %s add up to %.0f in the treated arm and %.0f in the control arm, but those arms have %.0f and %.0f rows. "+
				"If they are two-phase weights, they stand for some other population, and the result does not describe these arms. %s",
				message.Column(column), totals[1], totals[0], rows[1], rows[0], advice)
		}
	}
	return message.Message{}
}
