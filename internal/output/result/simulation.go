package result

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Simulation is the result of `coordinator simulate`.
type Simulation struct {
	Schema   int                     `json:"schema"`
	Numerics uint32                  `json:"numerics"`
	Spec     Message[*pb.Simulation] `json:"spec"`
	Samples  Replicates              `json:"samples"`
	Warnings []message.Message       `json:"warnings"`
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
	// The rest is for eif alone. FarOff is the share of samples in which a coefficient of
	// the target is over three analytic errors from the truth, and FarOffWarned the share
	// of those in which a check failed.
	FarOff       Number            `json:"far_off"`
	FarOffWarned Number            `json:"far_off_warned"`
	Terms        []TermPerformance `json:"terms"`
}

// TermPerformance is how eif did for one coefficient of the target.
type TermPerformance struct {
	Term             string `json:"term"`
	Truth            Number `json:"truth"`
	Bias             Number `json:"bias"`
	RMSE             Number `json:"rmse"`
	AnalyticCoverage Number `json:"analytic_coverage"`
	// Farthest is the largest error in any sample, in analytic standard errors.
	Farthest  Number         `json:"farthest"`
	Intervals []TermCoverage `json:"intervals"`
}

// TermCoverage is how one kind of interval did for a coefficient.
type TermCoverage struct {
	Interval     string `json:"interval"`
	Coverage     Number `json:"coverage"`
	Length       Number `json:"length"`
	BandCoverage Number `json:"band_coverage"`
	// ByRho is the coverage if the true ρ, and the analysis's, were 0, 0.1, …, 0.9. The
	// same samples serve, since no data depend on ρ.
	ByRho []Number `json:"coverage_by_rho"`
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
	if spec == nil || len(record.GetBaseline().GetHead()) != study.VectorOf(spec).Width() {
		return nil, errors.New("the record is not of a simulation that this program can read")
	}
	if err := study.Check(spec); err != nil {
		return nil, err
	}
	values, err := job.Gather(record)
	if err != nil {
		return nil, err
	}
	r := &Simulation{Schema: Schema, Numerics: record.Spec.Numerics, Spec: Message[*pb.Simulation]{spec}, Warnings: []message.Message{}}
	var failures []message.Message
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

func rootMeanSquare(errs []float64) (rmse, stdError Number) {
	squares := make([]float64, len(errs))
	simd.Mul(squares, errs, errs)
	square, squareError := average(squares)
	rmse = Number(math.Sqrt(float64(square)))
	return rmse, squareError / (2 * rmse)
}

func (p *Performance) addTerms(spec *pb.Simulation, column func(at int) []float64) {
	v, z := study.VectorOf(spec), distuv.UnitNormal.Quantile((1+spec.Level)/2)
	mean := func(at int) Number { m, _ := average(column(at)); return m }
	farthest := make([]float64, p.Samples)
	for a, name := range study.TermsOf(p.Regime) {
		t := TermPerformance{Term: name, Truth: mean(v.TermAt(a) + study.TermTruth), Bias: mean(v.TermAt(a) + study.TermError), Intervals: []TermCoverage{}}
		t.RMSE, _ = rootMeanSquare(column(v.TermAt(a) + study.TermError))
		for i, distance := range column(v.TermAt(a) + study.TermDistance) {
			farthest[i], t.Farthest = max(farthest[i], distance), max(t.Farthest, Number(distance))
			if distance <= z {
				t.AnalyticCoverage++
			}
		}
		t.AnalyticCoverage /= Number(p.Samples)
		for m := 0; spec.Reps > 0 && m < len(v.Methods); m++ {
			measure := func(k int) Number { return mean(v.TermMeasureAt(a, m, k)) }
			c := TermCoverage{string(v.Methods[m]), measure(study.Covered), measure(study.Length), measure(study.BandCovered), nil}
			for k := range study.BandGrid {
				c.ByRho = append(c.ByRho, measure(study.CoveredAt+k))
			}
			t.Intervals = append(t.Intervals, c)
		}
		p.Terms = append(p.Terms, t)
	}
	var off, warned Number
	for i, failed := range column(study.Warned) {
		if farthest[i] > study.FarOff {
			off, warned = off+1, warned+Number(failed)
		}
	}
	p.FarOff = off / Number(p.Samples)
	if study.Diagnosed(spec) {
		p.FarOffWarned = warned / off
	}
}

func newPerformance(spec *pb.Simulation, s study.Setting, e int, column func(at int) []float64) Performance {
	v := study.VectorOf(spec)
	errs := column(v.ErrorAt(e))
	p := Performance{
		Regime: s.Regime, N: s.N, Rho: s.Rho, Estimator: study.Estimators[e], Samples: len(errs),
		Coverage: Coverage{spec.Interval, None, None, None, None, None}, AnalyticCoverage: None, Warned: None, FarOff: None, FarOffWarned: None,
		Terms: []TermPerformance{}, Intervals: []Coverage{},
	}
	mean := func(at int) Number { m, _ := average(column(at)); return m }
	p.Truth = mean(study.Truth)
	p.Bias, p.BiasMCError = average(errs)
	p.RMSE, p.RMSEMCError = rootMeanSquare(errs)
	if e == 0 {
		p.AnalyticCoverage = mean(study.AnalyticCovered)
	}
	if study.Diagnosed(spec) {
		p.Warned, p.WarnedBy = mean(study.Warned), map[string]Number{}
		for k, check := range v.Checks {
			p.WarnedBy[check] = mean(study.Warned + 1 + k)
		}
	}
	if e == 0 && v.ByTerm {
		p.addTerms(spec, column)
	}
	if spec.Reps == 0 {
		return p
	}
	for m, method := range v.Methods {
		c := Coverage{
			Interval: string(method), Length: mean(v.MeasureAt(e, m, study.Length)),
			BandCoverage: mean(v.MeasureAt(e, m, study.BandCovered)), AllCoverage: mean(v.MeasureAt(e, m, study.AllCovered)),
		}
		c.Coverage, c.MCError = average(column(v.MeasureAt(e, m, study.Covered)))
		p.Intervals = append(p.Intervals, c)
	}
	p.Coverage = p.Intervals[slices.Index(v.Methods, bootstrap.Method(spec.Interval))]
	return p
}
