package result

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/analysis/diagnosis"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// Estimate is one row of a result. What does not depend on the scenario has no
// Rho, KendallTau or gammas. Rho2, T1 and T0 are those of a second post-treatment variable.
// Only the rows of a [Trait] have one.
type Estimate struct {
	Estimator  string   `json:"estimator"`
	Target     string   `json:"target"`
	Rho        Number   `json:"rho"`
	KendallTau Number   `json:"kendall_tau"`
	Rho2       Optional `json:"rho2,omitzero"`
	Gamma1     Number   `json:"gamma1"`
	Gamma0     Number   `json:"gamma0"`
	Trait      Optional `json:"trait,omitzero"`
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

	kind analysis.Kind
}

// On returns the row's value on an axis of the scenarios.
func (e Estimate) On(axis analysis.Axis) Number { return e.scenario().On(axis) }

// CompareCopulas orders rows by their copulas' parameters.
func CompareCopulas(a, b Estimate) int {
	return cmp.Or(cmp.Compare(a.Rho, b.Rho), cmp.Compare(a.Rho2.Number, b.Rho2.Number))
}

// setStratum takes a value for each of [analysis.Settings.PotentialValues].
func (e *Estimate) setStratum(values []float64) {
	for k, field := range []**float64{&e.S0, &e.S1, &e.T0, &e.T1}[:len(values)] {
		*field = &values[k]
	}
}

func (r *Analysis) value(column int) analysis.Value {
	return r.baseline.Value(column, r.Values.Columns[column])
}

// Degrees returns the row's degrees of freedom, which are +Inf where it has none.
func (e Estimate) Degrees() float64 {
	if !e.Freedom.Exists() {
		return math.Inf(1)
	}
	return float64(e.Freedom)
}

func (e *Estimate) setInterval(i analysis.Interval) {
	e.StdError, e.ConfLow, e.ConfHigh, e.PValue = Number(i.StdError), Number(i.Low), Number(i.High), Number(i.PValue)
}

func (r *Analysis) row(p analysis.Parameter, column int) Estimate {
	e := Estimate{Estimator: p.Estimator, Target: p.Target, Term: p.Term, Column: column, Rho: None, KendallTau: None, Gamma1: None, Gamma0: None, kind: p.Kind}
	r.infer(&e, r.value(column))
	return e
}

// infer gives a row a value, with its errors and intervals but no band.
func (r *Analysis) infer(e *Estimate, v analysis.Value) {
	e.Estimate, e.EIFStdError, e.BandLow, e.BandHigh, e.Freedom = Number(v.Estimate), Number(v.AnalyticError), None, None, None
	e.setInterval(analysis.NoInterval)
	if e.Estimate.Exists() {
		e.Freedom = Number(r.inference.Freedom(v))
		e.setInterval(r.inference.Bootstrap(v, e.Degrees()))
	}
	analytic := r.inference.Analytic(v, e.Degrees())
	e.EIFConfLow, e.EIFConfHigh = Number(analytic.Low), Number(analytic.High)
}

// Bootstrapped reports whether there are replicates enough for an error.
func (r *Analysis) Bootstrapped() bool { return r.Replicates.Completed >= 2 }

// Interval returns the bootstrap's error and interval, or else the analytic ones.
func (r *Analysis) Interval(e Estimate) (stdError, low, high Number) {
	if r.Bootstrapped() {
		return e.StdError, e.ConfLow, e.ConfHigh
	}
	return e.EIFStdError, e.EIFConfLow, e.EIFConfHigh
}

// SteadyError returns a row's standard error, unless a few wild replicates have made that far larger than its interval
// implies. It then returns the error that the interval implies, and says so.
func (r *Analysis) SteadyError(e Estimate) (stdError Number, wild bool) {
	const farLarger = 1.25 // heuristic
	stdError, low, high := r.Interval(e)
	implied := (high - low) / Number(2*distuv.UnitNormal.Quantile((1+r.Settings.Level)/2))
	if r.Bootstrapped() && implied > 0 && stdError > farLarger*implied {
		return implied, true
	}
	return stdError, false
}

// bodyRow returns a parameter's row in one scenario.
func (r *Analysis) bodyRow(k, scenario int) (Estimate, error) {
	b := r.baseline
	return r.scenarioRow(b.Body[k], len(b.Head)+scenario*len(b.Body)+k, scenario)
}

func (r *Analysis) scenarioRow(p analysis.Parameter, column, scenario int) (Estimate, error) {
	b, s := r.baseline, r.Settings.Scenarios[scenario]
	c, err := copula.New(r.Settings.Copula, s[analysis.Rho])
	if err != nil {
		return Estimate{}, err
	}
	e := r.row(p, column)
	e.Rho, e.KendallTau, e.Gamma1, e.Gamma0 = Number(s[analysis.Rho]), Number(c.Tau()), Number(s[analysis.Gamma1]), Number(s[analysis.Gamma0])
	e.Rho2 = Optional{Number(s[analysis.Rho2]), r.Settings.Grid[analysis.Rho2] != nil}
	e.Trait = Optional{Number(p.Trait.Value), p.Trait.Given}
	if diagnosis.Undetermined(r.weak, p, s) {
		e.Weak, e.PValue = true, None
	}
	switch p.Kind {
	case analysis.SurfaceKind, analysis.StratumKind:
		e.S1, e.S0 = &p.S1, &p.S0
	case analysis.BinKind:
		edges := slices.Concat([]float64{math.Inf(-1)}, r.Settings.Cuts, []float64{math.Inf(1)})
		e.Low, e.High = new(Number(edges[p.Index])), new(Number(edges[p.Index+1]))
	case analysis.CurveKind:
		e.Along, e.At = string(r.Settings.Curve), new(Number(b.CurvePoints[scenario*estimate.CurvePoints+p.Index]))
	}
	return e, nil
}

func (r *Analysis) addRows() error {
	for column, p := range r.baseline.Head {
		if !p.Trait.Given {
			r.Effects = append(r.Effects, r.row(p, column))
		}
	}
	return r.addBody(blocks{&r.Estimates, &r.Effects, &r.Surface, &r.Bins, &r.Curves, &r.Strata}, func(p analysis.Parameter) bool { return !p.Trait.Given })
}

// blocks are the lists that take each kind of row.
type blocks struct{ estimates, effects, surface, bins, curves, strata *[]Estimate }

// addBody adds the rows of each scenario's parameters that keep accepts, with their bands.
func (r *Analysis) addBody(dst blocks, keep func(analysis.Parameter) bool) (err error) {
	rhos := r.Settings.Grid.CopulaSize()
	for k, p := range r.baseline.Body {
		for first := 0; keep(p) && first < len(r.Settings.Scenarios); first += rhos {
			overRho := make([]Estimate, rhos)
			for i := range overRho {
				if overRho[i], err = r.bodyRow(k, first+i); err != nil {
					return err
				}
			}
			list := dst.effects
			switch p.Kind {
			case analysis.SurfaceKind:
				list = dst.surface
			case analysis.CurveKind:
				list = dst.curves
			case analysis.BinKind:
				list = dst.bins
			case analysis.StratumKind:
				list = dst.strata
			case analysis.CoefficientKind:
				list = dst.estimates
			}
			if list != dst.surface && list != dst.curves {
				r.addBand(p.Kind, overRho)
			}
			*list = append(*list, overRho...)
		}
	}
	for _, rows := range [][]Estimate{*dst.estimates, *dst.effects, *dst.surface, *dst.bins, *dst.curves, *dst.strata} {
		slices.SortFunc(rows, func(a, b Estimate) int { return cmp.Compare(a.Column, b.Column) })
	}
	r.addBandsAcross(*dst.surface, "eif")
	r.addBandsAcross(*dst.curves, "eif", "tp+pd", "pd+om")
	for _, rows := range [][]Estimate{*dst.bins, *dst.curves, *dst.strata} {
		for i := range rows {
			rows[i].bound()
		}
	}
	return nil
}

// bound keeps a row's interval and its band within what its target can be.
func (e *Estimate) bound() {
	e.setInterval(analysis.Interval{StdError: float64(e.StdError), Low: float64(e.ConfLow), High: float64(e.ConfHigh), PValue: float64(e.PValue)}.Bounded(e.Target))
	band := analysis.Interval{Low: float64(e.BandLow), High: float64(e.BandHigh)}.Bounded(e.Target)
	e.BandLow, e.BandHigh = Number(band.Low), Number(band.High)
}
