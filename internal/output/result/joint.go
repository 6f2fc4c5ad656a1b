package result

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// Scenario names a point of the grid of assumptions, for one estimator and target.
type Scenario struct {
	Estimator string   `json:"estimator"`
	Target    string   `json:"target"`
	Rho       Number   `json:"rho"`
	Rho2      Optional `json:"rho2,omitzero"`
	Gamma1    Number   `json:"gamma1"`
	Gamma0    Number   `json:"gamma0"`
	Trait     Optional `json:"trait,omitzero"`
}

func (e Estimate) scenario() Scenario {
	return Scenario{e.Estimator, e.Target, e.Rho, e.Rho2, e.Gamma1, e.Gamma0, e.Trait}
}

// Where names a scenario's copulas, as in "rho = 0.5".
func (r *Analysis) Where(s Scenario) string {
	var at analysis.Scenario
	for axis := range at {
		at[axis] = float64(s.On(analysis.Axis(axis)))
	}
	return r.Settings.Where(at)
}

// On returns its value on an axis.
func (s Scenario) On(axis analysis.Axis) Number {
	return [...]Number{analysis.Rho: s.Rho, analysis.Rho2: s.Rho2.Number, analysis.Gamma1: s.Gamma1, analysis.Gamma0: s.Gamma0}[axis]
}

// Covariance is that of a target's coefficients: the bootstrap's, or with no replicates
// eif's analytic one.
type Covariance struct {
	Scenario
	Terms  []string   `json:"terms"`
	Matrix [][]Number `json:"matrix"`
}

// JointTest is Wald's test that the effect does not vary with any potential value: that the
// coefficients of all the Terms are zero.
type JointTest struct {
	Scenario
	Terms     []string `json:"terms"`
	Statistic Number   `json:"statistic"`
	Freedom   int      `json:"df"`
	// PValue does not exist where the data do not determine the coefficients.
	PValue Number `json:"p_value"`
}

// addJoint adds what concerns a target's coefficients together.
func (r *Analysis) addJoint() error {
	slopes, err := analysis.Slopes(r.Settings, r.baseline.Recipe, r.Terms(estimate.Effect.String()))
	if err != nil {
		return err
	}
	analytic := r.baseline.Covariances
	for rest := r.Estimates; len(rest) > 0; {
		q := slices.IndexFunc(rest, func(e Estimate) bool { return e.scenario() != rest[0].scenario() })
		if q < 0 {
			q = len(rest)
		}
		rows, replicates := rest[:q], make([][]float64, q)
		for a, e := range rows {
			replicates[a] = r.Values.Columns[e.Column]
		}
		var covariance []float64
		rest = rest[q:]
		switch {
		case r.Replicates.Completed >= 2:
			covariance = bootstrap.Covariance(replicates)
		case rows[0].Estimator == "eif" && len(analytic) >= q*q:
			covariance, analytic = analytic[:q*q], analytic[q*q:]
		}
		if covariance != nil {
			r.addCovariance(rows, covariance)
		}
		if rows[0].Target == "tau" {
			r.addJointTest(rows, slopes, covariance)
			r.addPositiveShare(rows, replicates)
		}
	}
	return nil
}

func (r *Analysis) addCovariance(rows []Estimate, covariance []float64) {
	c := Covariance{Scenario: rows[0].scenario(), Matrix: make([][]Number, len(rows))}
	for a, e := range rows {
		c.Terms = append(c.Terms, e.Term)
		for _, v := range covariance[a*len(rows):][:len(rows)] {
			c.Matrix[a] = append(c.Matrix[a], Number(v))
		}
	}
	r.Covariance = append(r.Covariance, c)
}

// addJointTest needs a term that is free of the potential values, or the test would be of no effect at all.
func (r *Analysis) addJointTest(rows []Estimate, slopes []int, covariance []float64) {
	// The covariance of no more replicates than terms is singular, whatever rounding makes of it.
	few := r.Replicates.Completed >= 2 && r.Replicates.Completed <= len(slopes)
	if covariance == nil || few || len(slopes) == 0 || len(slopes) == len(rows) || slices.Max(slopes) >= len(rows) {
		return
	}
	test, freedom := JointTest{Scenario: rows[0].scenario()}, math.Inf(1)
	var estimates, block []float64
	for _, a := range slopes {
		estimates, test.Terms = append(estimates, float64(rows[a].Estimate)), append(test.Terms, rows[a].Term)
		freedom = min(freedom, rows[a].Degrees())
		for _, b := range slopes {
			block = append(block, covariance[a*len(rows)+b])
		}
	}
	statistic, p := bootstrap.Wald(estimates, block, freedom)
	test.Statistic, test.Freedom, test.PValue = Number(statistic), len(slopes), Number(p)
	if rows[0].Weak {
		test.PValue = None
	}
	r.JointTests = append(r.JointTests, test)
}

// addPositiveShare takes the observed values of S as fixed. Its interval is the percentile
// one, since a share that is often 0 or 1 has ties that would mislead the others.
func (r *Analysis) addPositiveShare(rows []Estimate, replicates [][]float64) {
	const points = analysis.DiagonalPoints
	terms := r.baseline.Diagonal
	if len(terms) != len(rows)*points {
		return
	}
	effects := make([]float64, points)
	share := func(coefficient func(a int) float64) float64 {
		clear(effects)
		for a := range rows {
			simd.Axpy(effects, coefficient(a), terms[a*points:], effects)
		}
		count := 0
		for _, effect := range effects {
			if effect > 0 {
				count++
			}
		}
		return float64(count) / points
	}
	shares := make([]float64, len(replicates[0]))
	for i := range shares {
		shares[i] = share(func(a int) float64 { return replicates[a][i] })
	}
	e := rows[0]
	e.Target, e.Term, e.Column = analysis.Share, r.Settings.Posts.Diagonal()+"positive", -1
	e.Estimate, e.EIFStdError, e.BandLow, e.BandHigh = Number(share(func(a int) float64 { return float64(rows[a].Estimate) })), None, None, None
	e.EIFConfLow, e.EIFConfHigh = None, None
	percentile := r.inference
	percentile.Method = bootstrap.Percentile
	e.setInterval(percentile.Bootstrap(analysis.Value{Estimate: float64(e.Estimate), Replicates: shares}, e.Degrees()))
	e.ConfLow, e.ConfHigh, e.PValue = max(min(e.ConfLow, e.Estimate), 0), min(max(e.ConfHigh, e.Estimate), 1), None
	r.PositiveShare = append(r.PositiveShare, e)
}
