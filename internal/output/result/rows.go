package result

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/job/analysis"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Estimate is one row of a result. What does not depend on the scenario has no
// Rho, KendallTau or gammas. Rho2, T1 and T0 are those of a second post-treatment variable.
type Estimate struct {
	Estimator  string   `json:"estimator"`
	Target     string   `json:"target"`
	Rho        Number   `json:"rho"`
	KendallTau Number   `json:"kendall_tau"`
	Rho2       Optional `json:"rho2,omitzero"`
	Gamma1     Number   `json:"gamma1"`
	Gamma0     Number   `json:"gamma0"`
	Term       string   `json:"term,omitempty"`
	S1         *float64 `json:"s1,omitempty"`
	S0         *float64 `json:"s0,omitempty"`
	T1         *float64 `json:"t1,omitempty"`
	T0         *float64 `json:"t0,omitempty"`
	// A bin has Low and High, which do not exist at an open end. A curve's point has Along and At.
	Low         *Number `json:"low,omitempty"`
	High        *Number `json:"high,omitempty"`
	Along       string  `json:"along,omitempty"`
	At          *Number `json:"at,omitempty"`
	Estimate    Number  `json:"estimate"`
	StdError    Number  `json:"std_error"`
	ConfLow     Number  `json:"conf_low"`
	ConfHigh    Number  `json:"conf_high"`
	PValue      Number  `json:"p_value"`
	BandLow     Number  `json:"band_low"`
	BandHigh    Number  `json:"band_high"`
	EIFStdError Number  `json:"eif_std_error"`
	// These are the limits that EIFStdError gives.
	EIFConfLow  Number `json:"eif_conf_low"`
	EIFConfHigh Number `json:"eif_conf_high"`
	// Freedom is the degrees of freedom of its error, in a survey or a stack of imputations.
	Freedom Number `json:"df"`
	// Weak says that at this ρ the data do not determine the target's coefficients. The row
	// then has no PValue, and no sign is claimed for it.
	Weak bool `json:"weak"`

	// Column is its place in the record's vector.
	Column int `json:"-"`
}

func (r *Analysis) acceleration(column int) float64 {
	if all := r.Record.Baseline.Accelerations; column < len(all) {
		return float64(all[column])
	}
	return 0
}

// weak reports whether a parameter rests on coefficients that are not determined in a scenario.
func (r *Analysis) weak(p *pb.Parameter, s option.Scenario) bool {
	ofBothMeans := slices.Contains([]string{analysis.Ratio, analysis.LogRatio, analysis.LogOddsRatio}, p.Target)
	return (p.Kind == pb.Parameter_KIND_COEFFICIENT || p.Kind == pb.Parameter_KIND_EFFECT) && slices.ContainsFunc(r.Diagnostics.Value.GetWeak(), func(w *pb.Weakness) bool {
		return w.Rho == s.Rho && w.Rho2 == s.Rho2 && (w.Target == p.Target || (ofBothMeans && w.Target != "tau"))
	})
}

// Degrees returns the row's degrees of freedom, which are +Inf where it has none.
func (e Estimate) Degrees() float64 {
	if !e.Freedom.Exists() {
		return math.Inf(1)
	}
	return float64(e.Freedom)
}

// freedom returns the degrees of freedom of a value of the vector, given its standard error.
func (r *Analysis) freedom(column int, stdError float64) Number {
	data, between := r.Data.Value, r.Record.Baseline.Between
	freedom := cmp.Or(data.GetDegreesOfFreedom(), math.Inf(1))
	if len(between) > 0 && stdError > 0 {
		freedom = bootstrap.PooledFreedom(int(max(data.GetImputations(), 2)), math.Pow(float64(between[column])/stdError, 2), freedom)
	}
	return Number(max(freedom, 1))
}

// infer sets a row's error, interval and p-value.
func (r *Analysis) infer(e *Estimate, d bootstrap.Distribution, method bootstrap.Method) {
	low, high := d.Interval(method, r.Settings.Level)
	e.PValue = Number(d.PValue(method))
	if e.Freedom.Exists() {
		e.PValue = Number(bootstrap.StretchedPValue(float64(e.Estimate), low, high, r.Settings.Level, e.Degrees()))
	}
	e.StdError, e.ConfLow, e.ConfHigh = Number(d.StdError()), r.widened(e, low), r.widened(e, high)
}

// widened allows, in a row's limit, for its degrees of freedom.
func (r *Analysis) widened(e *Estimate, limit float64) Number {
	if !e.Freedom.Exists() {
		return Number(limit)
	}
	return e.Estimate + (Number(limit)-e.Estimate)*Number(bootstrap.Stretch(r.Settings.Level, e.Degrees()))
}

// quantile returns the number of a row's analytic errors that its interval reaches.
func (r *Analysis) quantile(e Estimate) Number {
	if !e.EIFStdError.Exists() {
		return None
	} else if e.Freedom.Exists() {
		return Number(distuv.StudentsT{Sigma: 1, Nu: float64(min(e.Freedom, 1e6))}.Quantile((1 + r.Settings.Level) / 2))
	}
	return Number(distuv.UnitNormal.Quantile((1 + r.Settings.Level) / 2))
}

func (r *Analysis) row(p *pb.Parameter, column int) Estimate {
	b := r.Record.Baseline
	e := Estimate{
		Estimator: p.Estimator, Target: p.Target, Term: p.Term, Column: column,
		Estimate: Number(b.Estimates[column]), EIFStdError: Number(b.StdErrors[column]),
		Rho: None, KendallTau: None, Gamma1: None, Gamma0: None,
		StdError: None, ConfLow: None, ConfHigh: None, PValue: None, BandLow: None, BandHigh: None, Freedom: None,
	}
	if e.Estimate.Exists() {
		d := bootstrap.NewDistribution(b.Estimates[column], r.Values.Columns[column]).Accelerated(r.acceleration(column))
		e.Freedom = r.freedom(column, d.StdError())
		if math.IsNaN(d.StdError()) {
			e.Freedom = r.freedom(column, b.StdErrors[column])
		}
		r.infer(&e, d, r.Settings.Interval)
	}
	reach := e.EIFStdError * r.quantile(e)
	e.EIFConfLow, e.EIFConfHigh = e.Estimate-reach, e.Estimate+reach
	return e
}

// bodyRow returns a parameter's row in one scenario.
func (r *Analysis) bodyRow(k, scenario int) (Estimate, error) {
	b := r.Record.Baseline
	return r.scenarioRow(b.Body[k], len(b.Head)+scenario*len(b.Body)+k, scenario)
}

func (r *Analysis) scenarioRow(p *pb.Parameter, column, scenario int) (Estimate, error) {
	b, s := r.Record.Baseline, r.Settings.Scenarios[scenario]
	c, err := copula.New(r.Settings.Copula, s.Rho)
	if err != nil {
		return Estimate{}, err
	}
	e := r.row(p, column)
	e.Rho, e.KendallTau, e.Gamma1, e.Gamma0 = Number(s.Rho), Number(c.Tau()), Number(s.Gamma1), Number(s.Gamma0)
	e.Rho2 = (Optional{Number(s.Rho2), r.HasSecond()})
	if r.weak(p, s) {
		e.Weak, e.PValue = true, None
	}
	switch p.Kind {
	case pb.Parameter_KIND_SURFACE:
		e.S1, e.S0 = &p.S1, &p.S0
	case pb.Parameter_KIND_BIN:
		edges := slices.Concat([]float64{math.Inf(-1)}, r.Settings.Cuts, []float64{math.Inf(1)})
		e.Low, e.High = new(Number(edges[p.Index])), new(Number(edges[p.Index+1]))
	case pb.Parameter_KIND_CURVE:
		e.Along, e.At = string(r.Settings.Curve), new(Number(b.CurvePoints[scenario*estimate.CurvePoints+int(p.Index)]))
	}
	return e, nil
}

func (r *Analysis) addRows() (err error) {
	b, rhos := r.Record.Baseline, option.GridSize(r.Spec.Value)
	for column, p := range b.Head {
		r.Effects = append(r.Effects, r.row(p, column))
	}
	for k, p := range b.Body {
		for first := 0; first < len(r.Settings.Scenarios); first += rhos {
			overRho := make([]Estimate, rhos)
			for i := range overRho {
				if overRho[i], err = r.bodyRow(k, first+i); err != nil {
					return err
				}
			}
			switch p.Kind {
			case pb.Parameter_KIND_SURFACE:
				r.Surface = append(r.Surface, overRho...)
			case pb.Parameter_KIND_CURVE:
				r.Curves = append(r.Curves, overRho...)
			case pb.Parameter_KIND_BIN:
				r.addBand(overRho)
				r.Bins = append(r.Bins, overRho...)
			case pb.Parameter_KIND_COEFFICIENT:
				r.addBand(overRho)
				r.Estimates = append(r.Estimates, overRho...)
			default:
				r.addBand(overRho)
				r.Effects = append(r.Effects, overRho...)
			}
		}
	}
	for _, rows := range [][]Estimate{r.Estimates, r.Effects, r.Surface, r.Bins, r.Curves} {
		slices.SortFunc(rows, func(a, b Estimate) int { return cmp.Compare(a.Column, b.Column) })
	}
	r.addBandsAcross(r.Surface, "eif")
	r.addBandsAcross(r.Curves, "eif", "tp+pd", "pd+om")
	for _, rows := range [][]Estimate{r.Bins, r.Curves} {
		for i := range rows {
			rows[i].bound()
		}
	}
	return nil
}

// bound keeps the limits of a share between 0 and 1, and those of an efficacy below 1.
func (e *Estimate) bound() {
	for _, limit := range []*Number{&e.ConfLow, &e.ConfHigh, &e.BandLow, &e.BandHigh} {
		switch e.Target {
		case analysis.Share:
			*limit, e.PValue = min(max(*limit, 0), 1), None
		case analysis.Efficacy:
			*limit = min(*limit, 1)
		}
	}
}
