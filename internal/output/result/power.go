package result

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/power"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// PowerQuestion says what to plan for. Every part may be empty but Power.
type PowerQuestion struct {
	// Power is the one for which the rows are counted.
	Power float64
	// Sizes are numbers of rows, and Traits the shares besides 0.
	Sizes, Traits []float64
	// Values take the place of the pilot's estimates. If there are any, the other terms are left out.
	Values []TermValue
}

// TermValue is a coefficient that a study should detect.
type TermValue struct {
	Term  string
	Value float64
}

// Power is the result of `coordinator power`. docs/power.md describes it.
type Power struct {
	Schema    int               `json:"schema"`
	PilotRows uint64            `json:"pilot_rows"`
	Level     float64           `json:"level"`
	Wanted    float64           `json:"wanted_power"`
	Sizes     []float64         `json:"sizes"`
	Rows      []PowerRow        `json:"rows"`
	Notes     []message.Message `json:"notes"`

	// wild says that some of the errors are those that the intervals imply.
	wild bool
}

// PowerRow is one coefficient in one scenario, at one trait share and one size.
type PowerRow struct {
	Term   string   `json:"term"`
	Rho    Number   `json:"rho"`
	Rho2   Optional `json:"rho2,omitzero"`
	Gamma1 Number   `json:"gamma1"`
	Gamma0 Number   `json:"gamma0"`
	Trait  Number   `json:"trait"`
	// Value is the one to detect: the pilot's estimate, unless another was given.
	Value         Number `json:"value"`
	PilotEstimate Number `json:"pilot_estimate"`
	PilotStdError Number `json:"pilot_std_error"`
	N             Number `json:"n"`
	StdError      Number `json:"std_error"`
	Power         Number `json:"power"`
	// Assurance is the power averaged over the pilot's uncertainty. It does not exist for a value that was given.
	Assurance  Number `json:"assurance"`
	RowsNeeded Number `json:"rows_needed"`
	// These are the rows needed at the two ends of the pilot's interval. The second does not exist if that holds 0, and neither does for a value that was given.
	RowsNeededLow  Number `json:"rows_needed_low"`
	RowsNeededHigh Number `json:"rows_needed_high"`
}

// smallStudy is the size under which errors need not shrink as the root of the rows (heuristic).
const smallStudy = 200

// Power plans a further study like this one. It refits nothing.
func (r *Analysis) Power(q PowerQuestion) (*Power, error) {
	planned, err := r.plannedRows(q.Values)
	if err != nil {
		return nil, err
	}
	if q.Traits != nil && !r.HasTrait() {
		return nil, message.Errorf("%s cannot be given. %s", message.Flag("trait"), r.whyNoTrait())
	} else if q.Traits == nil {
		q.Traits = r.Settings.Traits
	}
	p := &Power{Schema: Schema, PilotRows: r.Data.Value.GetRowsUsed(), Level: r.Settings.Level, Wanted: q.Power, Sizes: q.Sizes, Rows: []PowerRow{}}
	if p.Sizes == nil {
		p.Sizes = power.RoundSizes(float64(p.PilotRows))
	}
	shares := append([]float64{0}, q.Traits...)
	slices.Sort(shares)
	shares = slices.Compact(shares)
	for _, usual := range planned {
		for _, share := range shares {
			if e, ok := r.WithShare(usual, share); ok {
				p.Rows = append(p.Rows, r.powerRows(p, e, q.Values)...)
			}
		}
	}
	p.Notes = r.powerNotes(p, q)
	return p, nil
}

// plannedRows returns eif's coefficients of the effect and its effects in a binary S's strata, term by term.
func (r *Analysis) plannedRows(values []TermValue) ([]Estimate, error) {
	rows := slices.Clone(r.Estimates)
	if r.HasNamedStrata() {
		rows = append(rows, r.Strata...)
	}
	rows = slices.DeleteFunc(rows, func(e Estimate) bool {
		return e.Estimator != estimate.EIF.String() || e.Target != estimate.Effect.String()
	})
	var terms []string
	for _, e := range rows {
		if !slices.Contains(terms, e.Term) {
			terms = append(terms, e.Term)
		}
	}
	for _, v := range values {
		if !slices.Contains(terms, v.Term) {
			return nil, message.Errorf("%s: the effect has no term %s, but only %s", message.Flag("value"), spelling.Quote(v.Term), spelling.List(terms))
		}
	}
	slices.SortStableFunc(rows, func(a, b Estimate) int { return cmp.Compare(slices.Index(terms, a.Term), slices.Index(terms, b.Term)) })
	return slices.DeleteFunc(rows, func(e Estimate) bool { return values != nil && valueOf(e.Term, values) == nil }), nil
}

func valueOf(term string, values []TermValue) *float64 {
	for _, v := range slices.Backward(values) {
		if v.Term == term {
			return &v.Value
		}
	}
	return nil
}

// powerRows has a row for each size. Where the pilot does not determine the coefficient, they say nothing.
func (r *Analysis) powerRows(p *Power, e Estimate, values []TermValue) (rows []PowerRow) {
	_, low, high := r.Interval(e)
	stdError, wild := r.SteadyError(e)
	p.wild = p.wild || (wild && !e.Weak)
	if e.Weak || !(stdError > 0) {
		e.Estimate, stdError = None, None
	}
	pilot := power.Pilot{Rows: float64(p.PilotRows), StdError: float64(stdError), Freedom: e.Degrees(), Level: p.Level}.WithInterval(float64(low), float64(high))
	row := PowerRow{
		Term: e.Term, Rho: e.Rho, Rho2: e.Rho2, Gamma1: e.Gamma1, Gamma0: e.Gamma0, Trait: e.Trait.Number,
		Value: e.Estimate, PilotEstimate: e.Estimate, PilotStdError: stdError, Assurance: None, RowsNeededLow: None, RowsNeededHigh: None,
	}
	given := valueOf(e.Term, values)
	if given != nil {
		row.Value = Number(*given)
	} else {
		near, far := low, high
		if e.Estimate < 0 {
			near, far = -high, -low
		}
		row.RowsNeededLow = Number(pilot.RowsNeeded(float64(far), p.Wanted))
		row.RowsNeededHigh = Number(pilot.RowsNeeded(float64(max(near, 0)), p.Wanted))
	}
	row.RowsNeeded = Number(pilot.RowsNeeded(float64(row.Value), p.Wanted))
	for _, n := range p.Sizes {
		row.N, row.StdError, row.Power = Number(n), Number(pilot.StdErrorAt(n)), Number(pilot.Power(float64(row.Value), n))
		if given == nil {
			row.Assurance = Number(pilot.Assurance(float64(row.Value), n))
		}
		rows = append(rows, row)
	}
	return rows
}

func (r *Analysis) powerNotes(p *Power, q PowerQuestion) (notes []message.Message) {
	add := func(format string, args ...any) { notes = append(notes, message.New(format, args...)) }
	if q.Values == nil {
		add("A pilot's estimate is uncertain, and one that caught the eye is probably too large. The range of the rows needed is that of the pilot's interval. "+
			"It is safer to plan for the least value that would matter, as with %s.", message.Flag("value", r.exampleValue(p)))
	}
	notes = append(notes, r.unitNotes(p, q)...)
	add("The pilot's standard errors are estimates too: if one is a tenth too small, a fifth more rows are needed.")
	if p.wild {
		add("A few of the pilot's replicates were wild, so some of its errors are taken from the width of their intervals. It is a poor guide to those coefficients.")
	}
	design := "The rows are those that are analysed, in a study with the pilot's design and its shares of treated, missing and censored rows."
	if clusters := r.Data.Value.GetClusters(); clusters > 0 {
		design += fmt.Sprintf(" Further rows must come as further clusters, of about %.3g rows each.", float64(p.PilotRows)/float64(clusters))
	}
	add("%s", design)
	if r.HasTrait() {
		add("At a trait share of 0, a treatment that does nothing can show slopes too. For a finding that must hold even if %s, take the larger of the rows needed at shares of 0 and 1.", r.OnlyMarks())
	} else {
		notes = append(notes, r.whyNoTrait())
	}
	isSmall := func(row PowerRow) bool { return min(row.N, row.RowsNeeded) < smallStudy }
	if p.PilotRows < smallStudy || slices.ContainsFunc(p.Rows, isSmall) {
		add("Under %d rows, errors are often larger than the root of the rows implies, so those figures are rough.", smallStudy)
	}
	return notes
}

// unitNotes guard against a value that was taken from the report, whose units are not the data's.
func (r *Analysis) unitNotes(p *Power, q PowerQuestion) (notes []message.Message) {
	for k, row := range p.Rows {
		factor := r.factor(Estimate{Target: estimate.Effect.String(), Term: row.Term, kind: analysis.CoefficientKind})
		if factor == 1 || (k > 0 && p.Rows[k-1].Term == row.Term) {
			continue
		}
		if given := valueOf(row.Term, q.Values); given != nil {
			notes = append(notes, message.New("The value %g for %s is %.6g in the report's units.", *given, row.Term, *given*float64(factor)))
		} else {
			notes = append(notes, message.New("The report shows %s times %g.", row.Term, float64(factor)))
		}
	}
	return notes
}

// exampleValue spells half of the last term's estimate.
func (r *Analysis) exampleValue(p *Power) string {
	for _, row := range slices.Backward(p.Rows) {
		if half := float64(row.Value / 2); row.Trait == 0 && half != 0 && !math.IsNaN(half) {
			return fmt.Sprintf("%s=%.1g", row.Term, half)
		}
	}
	return "TERM=NUMBER"
}
