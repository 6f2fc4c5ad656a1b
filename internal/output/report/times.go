package report

import (
	"fmt"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/output/result"
)

// timeFacts has a line for any landmark, and one for censoring.
func (v view) timeFacts() (lines [][]string) {
	spec, data := v.Spec.Value, v.Data.Value
	if spec.Status == "" {
		return nil
	}
	var arms []string
	for _, early := range data.BeforeLandmark {
		counts := Count(early.Events) + " with the event, "
		if len(spec.Competing) > 0 {
			counts += Count(early.Competing) + " with a competing one, "
		}
		arms = append(arms, fmt.Sprintf("%s: %s%s censored", early.Arm, counts, Count(early.Censored)))
	}
	if arms != nil {
		lines = append(lines, []string{"Landmark", fmt.Sprintf("only those still at risk after %s; left out are %s", v.Time(spec.Landmark), strings.Join(arms, "; "))})
	}
	events, method := fmt.Sprintf("%s events (%s = %s)", Count(data.RowsEvent), spec.Status, spec.Event), "a Cox model in each arm"
	if len(spec.Competing) > 0 {
		events += fmt.Sprintf(" and %s competing ones (%s)", Count(data.RowsCompeting), result.CompetingEvents(spec))
	}
	if analysis.Augments(v.Record.Spec.Numerics) {
		method = "augmented inverse probability weights"
	}
	censored := Count(data.RowsCensored) + " rows censored"
	if data.CensoredValue != "" {
		censored += fmt.Sprintf(" (%s = %s)", spec.Status, data.CensoredValue)
	}
	return append(lines, []string{"Censoring", fmt.Sprintf("%s by %s; %s before then, allowed for by %s", events, v.Time(spec.Horizon), censored, method)})
}

// timeAssumptions lists those that censoring, competing events and a landmark add.
func (v view) timeAssumptions() (list [][]string) {
	spec := v.Spec.Value
	if spec.Status == "" {
		return nil
	}
	posts := v.postsInProse()
	censoring := fmt.Sprintf("Given the arm, %s and the covariates, when a row is censored says nothing of when its event would come", strings.Join(posts, ", "))
	if analysis.Augments(v.Record.Spec.Numerics) {
		censoring += ". Either the model of the hazard of censoring or that of the event's is about right; neither hazard need be proportional."
		if v.lacks(v.Settings.Posts.Columns()...) {
			censoring += " If rows that left early were never assayed, their censoring depends on the covariates alone, and its own model is about right."
		}
	} else {
		censoring += ", and follows a Cox model."
	}
	if spec.Landmark == 0 {
		censoring += fmt.Sprintf(" No event or censoring came before the measurement of %s.", strings.Join(posts, " and "))
	}
	list = [][]string{{"Censoring", censoring}}
	if len(spec.Competing) > 0 {
		list = append(list, []string{"Competing events", fmt.Sprintf("After a competing event (%s) the event cannot come, and the person counts as free of it. "+
			"So a treatment can lower the event's incidence by causing competing events: analyse those too.", result.CompetingEvents(spec))})
	}
	if spec.Landmark > 0 {
		list = append(list, []string{"The landmark", fmt.Sprintf("The result describes those who are still at risk after %s, and were followed so long. "+
			"The treatment changes no event before then, so that they are the same people under either treatment.", v.Time(spec.Landmark))})
	}
	return list
}
