package result

import (
	"fmt"
	"strings"

	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Words are those that every printed result has, in any language.
type Words struct {
	// Outcome names it. For a time, that is not its column.
	Outcome string `json:"outcome"`
	// Coding says, in sentences, which values were taken as treated and as the event.
	Coding string `json:"coding"`
}

func newWords(spec *pb.Analysis, data *pb.DataSummary) Words {
	w := Words{Outcome: outcomeOf(spec), Coding: fmt.Sprintf("Treated: %s = %s.", spec.Treatment, spec.Treated)}
	if spec.Status != "" {
		w.Coding += fmt.Sprintf(" Event: %s = %s.", spec.Status, spec.Event)
	} else if data.GetBinaryOutcome() {
		w.Coding += fmt.Sprintf(" Event: %s = %s.", spec.Outcome, spec.Event)
	}
	if len(spec.Competing) > 0 {
		w.Coding += fmt.Sprintf(" Competing: %s.", CompetingEvents(spec))
	}
	return w
}

// CompetingEvents spells the values of the status that compete with the event, as in "status = 2 or 3".
func CompetingEvents(spec *pb.Analysis) string {
	return spec.Status + " = " + strings.Join(spec.Competing, " or ")
}

func outcomeOf(spec *pb.Analysis) string {
	event, period, by := spec.Status+" = "+spec.Event, fmt.Sprintf("up to %g", spec.Horizon), fmt.Sprintf("by %s = %g", spec.Outcome, spec.Horizon)
	if spec.Landmark > 0 {
		period, by = fmt.Sprintf("from %g to %g", spec.Landmark, spec.Horizon), fmt.Sprintf("from %s = %g to %g", spec.Outcome, spec.Landmark, spec.Horizon)
	}
	switch summary := nuisance.Summary(spec.Summary); {
	case spec.Status == "":
		return spec.Outcome
	case summary == nuisance.RestrictedMean:
		return fmt.Sprintf("the mean of %s %s", spec.Outcome, period)
	case summary == nuisance.TimeLost:
		return fmt.Sprintf("the time lost to %s %s", event, by)
	case len(spec.Competing) > 0:
		return fmt.Sprintf("the cumulative incidence of %s %s", event, by)
	}
	return "the risk " + by
}
