// Package result computes what users see from a finished job's record: standard
// errors, intervals, bands and plain sentences. It refits nothing.
package result

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/copula"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Schema is the version of the JSON results.
const Schema = 1

// Analysis is the result of `coordinator submit`. docs/output.md describes it.
type Analysis struct {
	Schema      int                      `json:"schema"`
	Numerics    uint32                   `json:"numerics"`
	Spec        Message[*pb.Analysis]    `json:"spec"`
	Data        Message[*pb.DataSummary] `json:"data"`
	Nuisance    Nuisance                 `json:"nuisance"`
	Replicates  Replicates               `json:"replicates"`
	Diagnostics Message[*pb.Diagnostics] `json:"diagnostics"`
	Warnings    []string                 `json:"warnings"`
	// Notes hold for every analysis of this kind, whatever its data.
	Notes       []string      `json:"notes"`
	Estimates   []Estimate    `json:"estimates"`
	Effects     []Estimate    `json:"effects"`
	Sensitivity []Sensitivity `json:"sensitivity"`
	Surface     []Estimate    `json:"surface"`

	Settings *option.Settings `json:"-"`
	Record   *pb.Record       `json:"-"`
	Values   *job.Values      `json:"-"`
}

// Replicates counts a job's units.
type Replicates struct {
	Requested int       `json:"requested"`
	Completed int       `json:"completed"`
	Failed    int       `json:"failed"`
	Failures  []Failure `json:"failures,omitempty"`
}

// Failure counts the units that failed for one reason.
type Failure struct {
	Reason string `json:"reason"`
	Count  uint64 `json:"count"`
}

// Estimate is one row of a result. What does not depend on the scenario has no
// Rho, KendallTau or gammas.
type Estimate struct {
	Estimator   string   `json:"estimator"`
	Target      string   `json:"target"`
	Rho         Number   `json:"rho"`
	KendallTau  Number   `json:"kendall_tau"`
	Gamma1      Number   `json:"gamma1"`
	Gamma0      Number   `json:"gamma0"`
	Term        string   `json:"term,omitempty"`
	S1          *float64 `json:"s1,omitempty"`
	S0          *float64 `json:"s0,omitempty"`
	Estimate    Number   `json:"estimate"`
	StdError    Number   `json:"std_error"`
	ConfLow     Number   `json:"conf_low"`
	ConfHigh    Number   `json:"conf_high"`
	PValue      Number   `json:"p_value"`
	BandLow     Number   `json:"band_low"`
	BandHigh    Number   `json:"band_high"`
	EIFStdError Number   `json:"eif_std_error"`
	// Weak says that at this ρ the data do not determine the target's coefficients. The row
	// then has no PValue, and no sign is claimed for it.
	Weak bool `json:"weak"`

	// Column is its place in the record's vector.
	Column int `json:"-"`
}

func countUnits(record *pb.Record, values *job.Values) (Replicates, []string) {
	r := Replicates{Requested: int(record.Layout.Units), Completed: len(values.Units)}
	r.Failed = r.Requested - r.Completed
	for _, reason := range values.Reasons {
		r.Failures = append(r.Failures, Failure{reason.Name, reason.Count})
	}
	if r.Failed*100 <= r.Requested {
		return r, nil
	}
	return r, []string{fmt.Sprintf("%d of %d replicates failed and are left out, so the intervals may be too narrow. The commonest reason: %s.",
		r.Failed, r.Requested, r.Failures[0].Reason)}
}

// NewAnalysis computes the result of an analysis's record, at its spec's level
// and with its kind of interval.
func NewAnalysis(record *pb.Record) (*Analysis, error) {
	spec := record.GetSpec().GetAnalysis()
	if spec == nil {
		return nil, errors.New("the record is not of an analysis")
	}
	settings, err := option.Parse(spec)
	if err != nil {
		return nil, err
	}
	values, err := job.Gather(record)
	if err != nil {
		return nil, err
	}
	if accelerations := len(record.Baseline.Accelerations); accelerations != len(record.Baseline.Estimates) && (accelerations > 0 || settings.Interval == bootstrap.BCa) {
		return nil, job.Invalid(errors.New("the record lacks the accelerations that a bca interval needs; run the analysis again, or choose another interval"))
	}
	spec = proto.CloneOf(spec)
	spec.Density = cmp.Or(record.Baseline.Density, spec.Density)
	r := &Analysis{
		Schema: Schema, Numerics: record.Spec.Numerics, Record: record, Values: values, Settings: settings, Nuisance: newNuisance(record, spec),
		Spec: Message[*pb.Analysis]{spec}, Data: Message[*pb.DataSummary]{record.Data}, Diagnostics: Message[*pb.Diagnostics]{record.Baseline.Diagnostics},
		Warnings: []string{}, Notes: []string{}, Estimates: []Estimate{}, Effects: []Estimate{}, Sensitivity: []Sensitivity{}, Surface: []Estimate{},
	}
	r.addNotes()
	var failures []string
	r.Replicates, failures = countUnits(record, values)
	r.Warnings = append(r.Warnings, slices.Concat(record.Data.GetWarnings(), record.Baseline.Warnings, failures)...)
	r.countReplicates()
	if err := r.addRows(); err != nil {
		return nil, err
	}
	r.compareErrors()
	r.findStrays()
	return r, nil
}

func (r *Analysis) acceleration(column int) float64 {
	if all := r.Record.Baseline.Accelerations; column < len(all) {
		return float64(all[column])
	}
	return 0
}

// weak reports whether a parameter rests on coefficients that are not determined at a ρ.
func (r *Analysis) weak(p *pb.Parameter, rho float64) bool {
	return p.Kind != pb.Parameter_KIND_SURFACE && slices.ContainsFunc(r.Diagnostics.Value.GetWeak(), func(w *pb.Weakness) bool {
		return w.Rho == rho && (w.Target == p.Target || (strings.HasSuffix(p.Target, "ratio") && w.Target != "tau"))
	})
}

func (r *Analysis) row(p *pb.Parameter, column int) Estimate {
	b, spec := r.Record.Baseline, r.Spec.Value
	e := Estimate{
		Estimator: p.Estimator, Target: p.Target, Term: p.Term, Column: column,
		Estimate: Number(b.Estimates[column]), EIFStdError: Number(b.StdErrors[column]),
		Rho: None, KendallTau: None, Gamma1: None, Gamma0: None,
		StdError: None, ConfLow: None, ConfHigh: None, PValue: None, BandLow: None, BandHigh: None,
	}
	if p.Kind == pb.Parameter_KIND_SURFACE {
		e.S1, e.S0 = &p.S1, &p.S0
	}
	if e.Estimate.Exists() {
		d := bootstrap.NewDistribution(b.Estimates[column], r.Values.Columns[column]).Accelerated(r.acceleration(column))
		low, high := d.Interval(r.Settings.Interval, spec.Level)
		e.StdError, e.ConfLow, e.ConfHigh = Number(d.StdError()), Number(low), Number(high)
		e.PValue = Number(d.PValue(r.Settings.Interval))
	}
	return e
}

func (r *Analysis) addRows() error {
	b, spec := r.Record.Baseline, r.Spec.Value
	for column, p := range b.Head {
		r.Effects = append(r.Effects, r.row(p, column))
	}
	scenarios := r.Settings.Scenarios
	for k, p := range b.Body {
		for first := 0; first < len(scenarios); first += len(spec.Rho) {
			curve := make([]Estimate, len(spec.Rho))
			for i := range curve {
				s := scenarios[first+i]
				c, err := copula.New(r.Settings.Copula, s.Rho)
				if err != nil {
					return err
				}
				curve[i] = r.row(p, len(b.Head)+(first+i)*len(b.Body)+k)
				curve[i].Rho, curve[i].KendallTau, curve[i].Gamma1, curve[i].Gamma0 = Number(s.Rho), Number(c.Tau()), Number(s.Gamma1), Number(s.Gamma0)
				if r.weak(p, s.Rho) {
					curve[i].Weak, curve[i].PValue = true, None
				}
			}
			switch p.Kind {
			case pb.Parameter_KIND_SURFACE:
				r.Surface = append(r.Surface, curve...)
			case pb.Parameter_KIND_COEFFICIENT:
				r.addBand(curve)
				r.Estimates = append(r.Estimates, curve...)
			default:
				r.addBand(curve)
				r.Effects = append(r.Effects, curve...)
			}
		}
	}
	for _, rows := range [][]Estimate{r.Estimates, r.Effects, r.Surface} {
		slices.SortFunc(rows, func(a, b Estimate) int { return cmp.Compare(a.Column, b.Column) })
	}
	r.addSurfaceBands()
	return nil
}
