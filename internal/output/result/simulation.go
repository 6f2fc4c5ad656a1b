package result

import (
	"errors"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/diagnosis"
	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Simulation is the result of `coordinator simulate`.
type Simulation struct {
	Schema   int                     `json:"schema"`
	Numerics uint32                  `json:"numerics"`
	Spec     Message[*pb.Simulation] `json:"spec"`
	Samples  Replicates              `json:"samples"`
	Warnings []string                `json:"warnings"`
	Results  []Performance           `json:"results"`
}

// Performance is how one estimator did in one setting. Each …MCError is a Monte
// Carlo standard error.
type Performance struct {
	Regime      string  `json:"regime"`
	N           int     `json:"n"`
	Rho         float64 `json:"rho"`
	Estimator   string  `json:"estimator"`
	Samples     int     `json:"samples"`
	Truth       Number  `json:"truth"`
	Bias        Number  `json:"bias"`
	BiasMCError Number  `json:"bias_mc_error"`
	RMSE        Number  `json:"rmse"`
	RMSEMCError Number  `json:"rmse_mc_error"`
	// Coverage is that of the spec's kind of interval, and Intervals has every kind.
	Coverage
	AnalyticCoverage Number     `json:"analytic_coverage"`
	Intervals        []Coverage `json:"intervals"`
	// Warned is the share of samples in which a check failed, in all and by check.
	Warned   Number            `json:"warned"`
	WarnedBy map[string]Number `json:"warned_by"`
}

// Coverage is how one kind of interval did.
type Coverage struct {
	Interval     string `json:"interval"`
	Coverage     Number `json:"coverage"`
	MCError      Number `json:"coverage_mc_error"`
	Length       Number `json:"length"`
	BandCoverage Number `json:"band_coverage"`
	// AllCoverage is the mean coverage of all nine coefficients.
	AllCoverage Number `json:"all_coverage"`
}

// NewSimulation computes the result of a simulation's record.
func NewSimulation(record *pb.Record) (*Simulation, error) {
	spec := record.GetSpec().GetSimulation()
	if spec == nil || len(record.GetBaseline().GetHead()) != study.Width() {
		return nil, errors.New("the record is not of a simulation that this program can read")
	}
	if err := study.Check(spec); err != nil {
		return nil, err
	}
	values, err := job.Gather(record)
	if err != nil {
		return nil, err
	}
	r := &Simulation{Schema: Schema, Numerics: record.Spec.Numerics, Spec: Message[*pb.Simulation]{spec}, Warnings: []string{}}
	var failures []string
	r.Samples, failures = countUnits(record, values)
	r.Warnings = append(r.Warnings, failures...)
	settings := study.Settings(spec)
	for k, setting := range settings {
		column := func(at int) (own []float64) {
			for i, unit := range values.Units {
				if unit%len(settings) == k {
					own = append(own, values.Columns[at][i])
				}
			}
			return own
		}
		for e := range study.Estimators {
			r.Results = append(r.Results, newPerformance(spec, setting, e, column))
		}
	}
	return r, nil
}

// average returns the mean and its standard error.
func average(x []float64) (mean, stdError Number) {
	d := bootstrap.NewDistribution(0, x)
	return Number(d.Bias()), Number(d.StdError() / math.Sqrt(float64(len(x))))
}

func newPerformance(spec *pb.Simulation, s study.Setting, e int, column func(at int) []float64) Performance {
	errs := column(study.ErrorAt(e))
	p := Performance{
		Regime: s.Regime, N: s.N, Rho: s.Rho, Estimator: study.Estimators[e], Samples: len(errs),
		Coverage: Coverage{spec.Interval, None, None, None, None, None}, AnalyticCoverage: None, Warned: None, Intervals: []Coverage{},
	}
	mean := func(at int) Number { m, _ := average(column(at)); return m }
	p.Truth = mean(study.Truth)
	p.Bias, p.BiasMCError = average(errs)
	for i := range errs {
		errs[i] *= errs[i]
	}
	square, squareError := average(errs)
	p.RMSE = Number(math.Sqrt(float64(square)))
	p.RMSEMCError = squareError / (2 * p.RMSE)
	if e == 0 {
		p.AnalyticCoverage = mean(study.AnalyticCovered)
	}
	if spec.Reps == 0 {
		return p
	}
	for m, method := range study.Methods {
		c := Coverage{
			Interval: string(method), Length: mean(study.MeasureAt(e, m, study.Length)),
			BandCoverage: mean(study.MeasureAt(e, m, study.BandCovered)), AllCoverage: mean(study.MeasureAt(e, m, study.AllCovered)),
		}
		c.Coverage, c.MCError = average(column(study.MeasureAt(e, m, study.Covered)))
		p.Intervals = append(p.Intervals, c)
	}
	p.Coverage = p.Intervals[slices.Index(study.Methods, bootstrap.Method(spec.Interval))]
	p.Warned, p.WarnedBy = mean(study.Warned), map[string]Number{}
	for k, check := range diagnosis.Checks {
		p.WarnedBy[check] = mean(study.Warned + 1 + k)
	}
	return p
}
