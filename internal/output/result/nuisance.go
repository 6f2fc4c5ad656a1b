package result

import (
	"cmp"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/pkg/nuisance"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Nuisance describes the full sample's nuisance models.
type Nuisance struct {
	Density string `json:"density"`
	// Density2 is that of any second post-treatment variable.
	Density2       string `json:"density2,omitempty"`
	TreatmentModel string `json:"treatment_model"`
	OutcomeModel   string `json:"outcome_model"`
	// Bandwidths is nil unless the density is the kernel.
	Bandwidths *Bandwidths `json:"bandwidths"`
	// Learned is empty if nothing was, or if learning was off.
	Learned []Lesson `json:"learned"`
}

// Lesson is something that was learned about a model; see [pb.Lesson].
type Lesson struct {
	Model      string   `json:"model"`
	Arm        string   `json:"arm"`
	Form       string   `json:"form"`
	Covariates []string `json:"covariates"`
}

// Bandwidths are by column.
type Bandwidths struct {
	Treated map[string]Number `json:"treated"`
	Control map[string]Number `json:"control"`
}

func newNuisance(record *pb.Record, spec *pb.Analysis) Nuisance {
	n := Nuisance{Density: cmp.Or(record.Baseline.Density, spec.Density), Density2: record.Baseline.Density2, TreatmentModel: "logistic", OutcomeModel: "linear", Learned: []Lesson{}}
	for _, l := range record.Baseline.Lessons {
		n.Learned = append(n.Learned, Lesson{l.Model, l.Arm, l.Form, append([]string{}, l.Covariates...)})
	}
	if spec.Propensity != 0 || spec.PropensityColumn != "" {
		n.TreatmentModel = "known"
	}
	if record.Data.GetBinaryOutcome() {
		n.OutcomeModel = "logistic"
	}
	byColumn := func(b *pb.Bandwidths) map[string]Number {
		m := map[string]Number{}
		for d := range min(len(b.Columns), len(b.Values)) {
			m[b.Columns[d]] = Number(b.Values[d])
		}
		return m
	}
	if h := record.Baseline.Bandwidths; len(h) == 2 {
		n.Bandwidths = &Bandwidths{Control: byColumn(h[0]), Treated: byColumn(h[1])}
	}
	return n
}

// Post is a post-treatment variable, with what was found of it.
type Post struct {
	analysis.Variable
	Density string
	// Parts names the models that make up its density, as a [Lesson] does.
	Parts            []nuisance.Part
	Treated, Control *pb.ArmDiagnostics
}

// Posts lists the variables.
func (r *Analysis) Posts() (posts []Post) {
	d := r.Diagnostics.Value
	densities, arms := []string{r.Nuisance.Density, r.Nuisance.Density2}, slices.Concat([]*pb.ArmDiagnostics{d.GetControl(), d.GetTreated()}, d.GetPost2())
	for k, variable := range r.Settings.Posts {
		post := Post{Variable: variable, Density: densities[k], Parts: analysis.Parts(k)}
		if len(arms) >= 2*(k+1) {
			post.Control, post.Treated = arms[2*k], arms[2*k+1]
		}
		posts = append(posts, post)
	}
	return posts
}

// densityFlag returns the value that runs the analysis again. No one name stands for two densities that differ.
func densityFlag(b *pb.Baseline, given string) string {
	if b.Density2 != "" && b.Density2 != b.Density {
		return given
	}
	return cmp.Or(b.Density, given)
}
