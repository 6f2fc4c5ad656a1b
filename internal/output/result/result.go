// Package result computes what users see from a finished job's record: standard
// errors, intervals, bands and plain sentences. It refits nothing.
package result

import (
	"errors"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/analysis/diagnosis"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/estimate"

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
	Warnings    []message.Message        `json:"warnings"`
	// Notes hold for every analysis of this kind, whatever its data.
	Notes       []message.Message `json:"notes"`
	Estimates   []Estimate        `json:"estimates"`
	Effects     []Estimate        `json:"effects"`
	Sensitivity []Sensitivity     `json:"sensitivity"`
	Surface     []Estimate        `json:"surface"`
	Bins        []Estimate        `json:"bins"`
	Curves      []Estimate        `json:"curves"`
	// Strata has each pair of levels, where S has few.
	Strata     []Estimate   `json:"strata"`
	Covariance []Covariance `json:"covariance"`
	JointTests []JointTest  `json:"joint_tests"`
	// PositiveShare is that of the observed S at which the effect along s1 = s0 is positive.
	PositiveShare []Estimate     `json:"positive_share"`
	TippingPoints []TippingPoint `json:"tipping_points"`
	Trait         Trait          `json:"trait"`
	Words         Words          `json:"words"`
	// Picture is the surface as the report draws it.
	Picture Message[*pb.Picture] `json:"picture"`

	Settings *analysis.Settings `json:"-"`
	Record   *pb.Record         `json:"-"`
	Values   *job.Values        `json:"-"`

	baseline  *analysis.Baseline
	weak      []diagnosis.Weakness
	inference analysis.Inference
	paths     analysis.TraitPaths
	labels    option.Labels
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

func countUnits(record *pb.Record, values *job.Values) (Replicates, []message.Message) {
	r := Replicates{Requested: int(record.Layout.Units), Completed: len(values.Units)}
	r.Failed = r.Requested - r.Completed
	for _, reason := range values.Reasons {
		r.Failures = append(r.Failures, Failure{reason.Name, reason.Count})
	}
	if r.Failed == 0 {
		return r, nil
	}
	return r, message.AppendNew(nil, analysis.FailureWarning(r.Failed, r.Requested, r.Failures[0].Reason))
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
	spec.Density = densityFlag(record.Baseline, spec.Density)
	r := &Analysis{
		Schema: Schema, Numerics: record.Spec.Numerics, Record: record, Values: values, Settings: settings, Nuisance: newNuisance(record, spec), labels: option.LabelsOf(spec),
		Spec: Message[*pb.Analysis]{spec}, Data: Message[*pb.DataSummary]{record.Data}, Diagnostics: Message[*pb.Diagnostics]{record.Baseline.Diagnostics}, Picture: Message[*pb.Picture]{record.Baseline.Picture},
		Warnings: []message.Message{}, Notes: []message.Message{}, Estimates: []Estimate{}, Effects: []Estimate{}, Sensitivity: []Sensitivity{}, Surface: []Estimate{},
		Bins: []Estimate{}, Curves: []Estimate{}, Strata: []Estimate{}, Covariance: []Covariance{}, JointTests: []JointTest{}, PositiveShare: []Estimate{}, TippingPoints: []TippingPoint{},
	}
	r.baseline, r.weak = job.DecodeBaseline(record.Baseline)
	r.inference = analysis.Inference{Level: settings.Level, Method: settings.Interval, DesignFreedom: record.Data.GetDegreesOfFreedom()}
	if len(r.baseline.Between) > 0 {
		r.inference.Imputations = max(int(record.Data.GetImputations()), 2)
	}
	if err := r.checkParts(); err != nil {
		return nil, err
	}
	r.setWords()
	r.addNotes()
	var failures []message.Message
	r.Replicates, failures = countUnits(record, values)
	r.Warnings = append(r.Warnings, wire.DecodeAll(record.Data.GetWarnings(), record.Data.GetWarningMarkup())...)
	r.Warnings = append(r.Warnings, wire.DecodeAll(record.Baseline.Warnings, record.Baseline.WarningMarkup)...)
	r.Warnings = append(r.Warnings, failures...)
	r.checkReplicateCount()
	if err := r.addRows(); err != nil {
		return nil, err
	}
	if err := r.addJoint(); err != nil {
		return nil, err
	}
	if err := r.addTrait(); err != nil {
		return nil, err
	}
	r.addTippingPoints()
	r.compareStdErrors()
	r.noteInflatedErrors()
	r.checkIntervalsHoldEstimates()
	r.checkEmptyBins()
	return r, nil
}

// checkParts makes sure that the record holds what its parameters refer to.
func (r *Analysis) checkParts() error {
	b := r.baseline
	if (len(b.Between) > 0 && len(b.Between) != len(b.Estimates)) || slices.ContainsFunc(b.Body, func(p analysis.Parameter) bool {
		return (p.Kind == analysis.BinKind && p.Index > len(r.Settings.Cuts)) ||
			(p.Kind == analysis.CurveKind && (p.Index >= estimate.CurvePoints || len(b.CurvePoints) != estimate.CurvePoints*len(r.Settings.Scenarios)))
	}) {
		return errors.New("the record is damaged: its bins, curves or imputations do not match its estimates")
	}
	return nil
}

// OneSided reports whether S is constant in an arm, so that there is no ρ.
func (r *Analysis) OneSided() bool { return r.Data.Value.GetConstantArm() != "" }

// ConstantValues returns that of each post-treatment variable in the arm of a one-sided design.
func (r *Analysis) ConstantValues() []float64 {
	return []float64{r.Data.Value.GetConstantValue(), r.Data.Value.GetConstantValue2()}[:len(r.Settings.Posts)]
}
