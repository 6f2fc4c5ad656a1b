package result

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/input/dataset"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Described returns what the record knows of a column, or nil.
func (r *Analysis) Described(column string) *pb.ColumnSummary {
	columns := r.Data.Value.GetColumns()
	k := slices.IndexFunc(columns, func(c *pb.ColumnSummary) bool { return c.Name == column })
	if k < 0 {
		return nil
	}
	return columns[k]
}

// Name returns the label that the user gave a column, or else the file's, or else its name.
func (r *Analysis) Name(column string) string {
	if label, given := r.labels[column]; given {
		return cmp.Or(label, column)
	}
	return cmp.Or(r.Described(column).GetLabel(), column)
}

// Labelled reports whether the user gave a column words of its own.
func (r *Analysis) Labelled(column string) bool { return r.labels[column] != "" }

// NameAt names one value of a column that has few. The user's label stands for that value itself, as "the drug" does;
// but one such as 0 is still spelt out, since the label may have been meant for its opposite.
func (r *Analysis) NameAt(column, value string) string {
	switch {
	case r.Labelled(column) && dataset.Denies(value):
		return fmt.Sprintf("%s (%s = %s)", r.Name(column), column, value)
	case r.Labelled(column) || dataset.Affirms(value):
		return r.Name(column)
	}
	return r.Name(column) + " = " + value
}

// InProse is [Analysis.Name] within a sentence. Only the user's own words go without quotation marks.
func (r *Analysis) InProse(column string) string {
	if r.Labelled(column) {
		return r.Name(column)
	}
	return "“" + r.Name(column) + "”"
}

// PostNames joins those of the post-treatment variables by a word.
func (r *Analysis) PostNames(word string) string {
	var names []string
	for _, column := range r.Settings.Posts.Columns() {
		names = append(names, r.Name(column))
	}
	return strings.Join(names, " "+word+" ")
}

// Potential is one of the potential values, such as s1.
type Potential struct {
	Column string
	// Arm is 1 for the value with treatment, and 0 for that without.
	Arm int
}

// PotentialOf returns the one that a term is, if it is one.
func (r *Analysis) PotentialOf(term string) (p Potential, ok bool) {
	place := slices.Index(r.Settings.PotentialValues(), term) // by variable, and then by arm
	if place < 0 {
		return p, false
	}
	return Potential{r.Settings.Posts[place/2].Column, place % 2}, true
}

// Under is "with treatment" or "without treatment".
func (p Potential) Under() string { return [...]string{"without treatment", "with treatment"}[p.Arm] }

// TermName words a term that is a potential value, its change or a covariate, and returns any other as it is.
func (r *Analysis) TermName(term string) string {
	if p, ok := r.PotentialOf(term); ok {
		return r.Name(p.Column) + " " + p.Under() + " (" + term + ")"
	}
	if term == ChangeTerm {
		return "the change in " + r.Name(r.Spec.Value.Post) + " (s1 - s0)"
	}
	if slices.Contains(r.Spec.Value.Covariates, term) {
		return r.Name(term)
	}
	return term
}
