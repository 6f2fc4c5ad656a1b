package screen

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/twophase"
)

// earlyLevel is the p-value below which the arms' early events are said to differ.
const earlyLevel = 0.05

// EarlyExits counts an arm's rows whose follow-up ended by a landmark.
type EarlyExits struct{ Events, Competing, Censored uint64 }

// Landmark takes every row of the two arms. It counts those that are no longer at risk after a landmark, and warns where
// the arms differ in their early events: those who are left are then no longer alike.
func Landmark(s *analysis.Set, landmark float64) (early [2]EarlyExits, warnings []message.Message) {
	var rows [2][]int
	for arm := range rows {
		rows[arm] = timedRows(s, arm, func(int) bool { return true })
		counts := [...]*uint64{event: &early[arm].Events, competing: &early[arm].Competing, censored: &early[arm].Censored}
		for _, row := range rows[arm] {
			if s.Y[row] <= landmark {
				*counts[statusOf(s, row)]++
			}
		}
	}
	kinds := []string{event: "the event"}
	if s.Competing != nil {
		kinds = append(kinds, "a competing event")
	}
	for kind, name := range kinds {
		control, controlVariance := incidence(s, rows[0], s.Weights, status(kind), landmark)
		treated, treatedVariance := incidence(s, rows[1], s.Weights, status(kind), landmark)
		p := 2 * distuv.UnitNormal.Survival(math.Abs(treated-control)/math.Sqrt(controlVariance+treatedVariance))
		if p*float64(len(kinds)) < earlyLevel {
			warnings = append(warnings, message.New("By the landmark %g, %.2g%% of the treated arm and %.2g%% of the control arm have had %s (p = %.1g). "+
				"The analysis assumes that the treatment changes no event before then. If it does, the two arms that remain are not alike, and the result may be biased.",
				landmark, 100*treated, 100*control, name, p))
		}
	}
	return early, warnings
}

// Unassayed takes the rows that are at risk after any landmark. It warns of events that cannot be missing S at random: the
// earliest, if they hardly ever have it, and an arm's competing events if none has.
func Unassayed(s *analysis.Set, post string) (warnings []message.Message) {
	const severalRows = 5 // heuristic
	var events []twophase.Row
	var competitors, assayedCompetitors [2]int
	for row, time := range s.Y {
		own := statusOf(s, row)
		if own == censored || math.IsNaN(time) {
			continue
		}
		events = append(events, twophase.Row{Time: time, Assayed: !s.LacksPost(row)})
		if own == competing {
			competitors[analysis.Arm(s.Treated[row])]++
		}
		if own == competing && !s.LacksPost(row) {
			assayedCompetitors[analysis.Arm(s.Treated[row])]++
		}
	}
	slices.SortFunc(events, func(a, b twophase.Row) int { return cmp.Compare(a.Time, b.Time) })
	if from, found := twophase.AssayedFrom(events); found {
		warnings = append(warnings, message.New("Few or none of the %d rows that had an event before %g have %s. If their event came before it was due, they are not missing at random, "+
			"and the result is biased: give the time at which it was due as %s.", slices.IndexFunc(events, func(r twophase.Row) bool { return r.Time >= from }), from, message.Column(post), message.Flag("landmark")))
	}
	for arm, count := range competitors {
		if count >= severalRows && assayedCompetitors[arm] == 0 {
			warnings = append(warnings, message.New("None of the %s arm's %d rows that had a competing event has %s. They count as if censored, which overstates that arm's incidence.",
				analysis.ArmName(arm), count, message.Column(post)))
		}
	}
	return warnings
}
