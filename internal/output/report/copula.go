package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"

	"github.com/strataboot/strataboot/internal/analysis/diagnosis"
	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/pkg/copula"
)

// oddsRatio reports whether ρ is one.
func (v view) oddsRatio() bool { return v.Settings.Copula == copula.Plackett && v.HasRho() }

// rhoHeading is a parameter's name as it heads a column or labels an axis.
func (v view) rhoHeading(name string) string {
	if v.oddsRatio() {
		return name + " (odds ratio)"
	}
	return name
}

// atRho says where something is shown, if there is a ρ.
func (v view) atRho(rho float64) string {
	if !v.HasRho() {
		return ""
	}
	return fmt.Sprintf(" at rho = %g", rho)
}

// rhoAxis gives a plot the axis that curves run along, and returns a row's place on it. That of an odds ratio is logarithmic.
func (v view) rhoAxis(p *plot.Plot) func(result.Estimate) result.Number {
	name, along := v.axis()
	p.X.Label.Text = v.rhoHeading(name)
	if !v.oddsRatio() {
		return along
	}
	var values []float64
	for _, e := range v.Estimates {
		values = append(values, float64(along(e)))
	}
	slices.Sort(values)
	var ticks plot.ConstantTicks
	leastGap := math.Log(values[len(values)-1]/values[0]) / 10
	for _, value := range slices.Compact(values) {
		if ticks == nil || math.Log(value)-ticks[len(ticks)-1].Value >= leastGap {
			ticks = append(ticks, plot.Tick{Value: math.Log(value), Label: fmt.Sprintf("%.4g", value)})
		}
	}
	p.X.Label.Text, p.X.Tick.Marker = name+" (odds ratio, log scale)", ticks
	return func(e result.Estimate) result.Number { return result.Number(math.Log(float64(along(e)))) }
}

// copulaFact has a line for what joins s1 and s0, if anything does.
func (v view) copulaFact() [][]string {
	text := v.Spec.Value.Copula
	switch {
	case v.OneSided():
		return nil
	case v.Monotone():
		text = fmt.Sprintf("monotone: the treatment lowers nobody's %s; %s", v.Words.Post, v.monotonicityVerdict())
	case v.oddsRatio():
		text = "plackett, whose parameter is an odds ratio"
	}
	return [][]string{{"Copula", text}}
}

func (v view) monotonicityVerdict() string {
	if slices.Contains(v.Diagnostics.Value.GetFailed(), diagnosis.Monotonicity) {
		return "the data contradict this"
	}
	return "the data do not contradict this, and cannot prove it"
}

// copulaAssumption returns its name and its sentence.
func (v view) copulaAssumption() []string {
	spec := v.Spec.Value
	if v.Monotone() {
		return []string{"Monotonicity", fmt.Sprintf("The treatment lowers nobody's %s: s1 is at least s0 for everyone. That settles the strata's shares; %s.",
			v.InProse(spec.Post), v.monotonicityVerdict())}
	}
	text := fmt.Sprintf("Nobody shows %s both with treatment (s1) and without (s0). Their dependence given the covariates is assumed: "+
		"the %s copula, with each value of rho in turn.", v.InProse(spec.Post), spec.Copula)
	if v.oddsRatio() {
		text += " Here rho is the odds ratio between a high s1 and a high s0, wherever each is cut: 1 is independence."
	}
	return []string{"The copula", text}
}
