package result

import (
	"fmt"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Words are those that every printed result and figure has, in any language.
type Words struct {
	// Outcome names it. For a time, that is not its column.
	Outcome string `json:"outcome"`
	// Coding says, in sentences, which values were taken as treated and as the event.
	Coding string `json:"coding"`
	Title  string `json:"title"`
	// Post names the first post-treatment variable.
	Post string `json:"post"`
	// Unit is that in which the outcome's differences are shown, or "" for its own. Scale turns an estimate into it.
	Unit  string `json:"unit"`
	Scale Number `json:"scale"`
	// Terms are those of the effect's working model.
	Terms []TermWords `json:"terms"`
	// Balance names the rows of the check of balance, in their order.
	Balance []string `json:"balance"`
}

// TermWords names a coefficient, as it is shown: times its Step.
type TermWords struct {
	Term string `json:"term"`
	Name string `json:"name"`
	Step Number `json:"step"`
}

func (r *Analysis) setWords() {
	spec := r.Spec.Value
	w := Words{Outcome: r.outcome(), Coding: r.coding(), Post: r.Name(spec.Post), Scale: 1, Terms: []TermWords{}, Balance: []string{}}
	w.Title = fmt.Sprintf("How the effect of %s on %s varies with %s", r.NameAt(spec.Treatment, spec.Treated), w.Outcome, r.PostNames("and"))
	if r.Survivors() {
		w.Title = fmt.Sprintf("The effect of %s on %s among the always-survivors", r.NameAt(spec.Treatment, spec.Treated), w.Outcome)
	}
	if r.IsRisk() {
		w.Unit, w.Scale = PercentagePoints, 100
	}
	for _, term := range r.Terms(estimate.Effect.String()) {
		step := r.Step(estimate.Effect.String(), term)
		w.Terms = append(w.Terms, TermWords{term, r.TermName(term) + PerStep(step), step})
	}
	for _, b := range r.Diagnostics.Value.GetBalance() {
		name := r.Name(b.Covariate)
		if b.Level != "" {
			name += " = " + b.Level
		}
		w.Balance = append(w.Balance, name)
	}
	r.Words = w
}

func (r *Analysis) coding() string {
	spec := r.Spec.Value
	text := fmt.Sprintf("Treated: %s = %s.", spec.Treatment, spec.Treated)
	if spec.Status != "" {
		text += fmt.Sprintf(" Event: %s = %s.", spec.Status, spec.Event)
	} else if r.Data.Value.GetBinaryOutcome() {
		text += fmt.Sprintf(" Event: %s = %s.", spec.Outcome, spec.Event)
	}
	if len(spec.Competing) > 0 {
		text += fmt.Sprintf(" Competing: %s.", CompetingEvents(spec))
	}
	return text
}

// CompetingEvents spells the values of the status that compete with the event, as in "status = 2 or 3".
func CompetingEvents(spec *pb.Analysis) string {
	return spec.Status + " = " + strings.Join(spec.Competing, " or ")
}

// Event names that of a time. The user's label of the status stands for the event itself.
func (r *Analysis) Event() string {
	spec := r.Spec.Value
	if len(spec.Competing) > 0 && !r.Labelled(spec.Status) {
		return r.Name(spec.Status) + " = " + spec.Event
	}
	return r.NameAt(spec.Status, spec.Event)
}

// timeUnits are the labels of a time that read as its unit.
var timeUnits = []string{"second", "minute", "hour", "day", "week", "month", "quarter", "year"}

// Time words a point on the outcome's clock: "day 550" if that is labelled or named by its unit, and else "time 550".
func (r *Analysis) Time(at float64) string {
	unit := strings.TrimSuffix(strings.ToLower(r.Name(r.Spec.Value.Outcome)), "s")
	if !slices.Contains(timeUnits, unit) {
		unit = "time"
	}
	return fmt.Sprintf("%s %g", unit, at)
}

func (r *Analysis) outcome() string {
	spec := r.Spec.Value
	if spec.Status == "" && r.IsRisk() && (r.Labelled(spec.Outcome) || !dataset.Affirms(spec.Event)) {
		return "the probability of " + r.NameAt(spec.Outcome, spec.Event)
	} else if spec.Status == "" {
		return r.Name(spec.Outcome)
	}
	period := "by " + r.Time(spec.Horizon)
	if spec.Landmark > 0 {
		period = "from " + r.Time(spec.Landmark) + " to " + r.Time(spec.Horizon)
	}
	switch summary := nuisance.Summary(spec.Summary); {
	case summary == nuisance.RestrictedMean:
		return fmt.Sprintf("the mean time free of %s %s", r.Event(), period)
	case summary == nuisance.TimeLost:
		return fmt.Sprintf("the time lost to %s %s", r.Event(), period)
	case len(spec.Competing) > 0:
		return fmt.Sprintf("the cumulative incidence of %s %s", r.Event(), period)
	}
	return fmt.Sprintf("the risk of %s %s", r.Event(), period)
}
