package analysis

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// MaxScenarios bounds the size of a grid.
const MaxScenarios = 1000

// Axis is an assumption that no data can check, and that an analysis may therefore vary.
type Axis int

// The axes: each post-treatment variable's copula, and the departures from principal ignorability.
const (
	Rho Axis = iota
	Rho2
	Gamma1
	Gamma0
	axes
)

// departures are the axes that are no copula's.
var departures = [...]Axis{Gamma0, Gamma1}

func (a Axis) String() string { return [axes]string{"rho", "rho2", "gamma1", "gamma0"}[a] }

// Scenario has a value on each axis. It is 0 on one that the analysis does not have.
type Scenario [axes]float64

// Copulas returns the scenario without its departures.
func (s Scenario) Copulas() Scenario { return Scenario{Rho: s[Rho], Rho2: s[Rho2]} }

// Tilted reports whether it departs from principal ignorability.
func (s Scenario) Tilted() bool { return s != s.Copulas() }

// Grid has the values of each axis that the analysis has.
type Grid [axes][]float64

// CopulaSize returns the number of scenarios that share their departures. They follow each other.
func (g Grid) CopulaSize() int { return len(g[Rho]) * max(len(g[Rho2]), 1) }

// Size returns the number of scenarios, as a float64 so that no grid can overflow it.
func (g Grid) Size() float64 {
	size := float64(g.CopulaSize())
	for _, axis := range departures {
		size *= float64(len(g[axis]))
	}
	return size
}

// CheckSize refuses a grid that is over the limit.
func (g Grid) CheckSize() error {
	if g.Size() > MaxScenarios {
		return fmt.Errorf("%.0f values of rho (times those of rho2 or gamma) are over the limit of %d", g.Size(), MaxScenarios)
	}
	return nil
}

// Scenarios lists every combination, in the order of a job's vector.
func (g Grid) Scenarios() []Scenario {
	list := []Scenario{{}}
	for _, axis := range append(departures[:], Rho, Rho2) { // the last changes fastest
		if len(g[axis]) == 0 {
			continue
		}
		var longer []Scenario
		for _, s := range list {
			for _, value := range g[axis] {
				s[axis] = value
				longer = append(longer, s)
			}
		}
		list = longer
	}
	return list
}

// Where names a scenario's copulas, as in "rho = 0.5".
func (s *Settings) Where(at Scenario) string {
	return s.Posts.Each(", ", func(v Variable) string { return fmt.Sprintf("%s = %g", v.Copula, at[v.Copula]) })
}

// CheckRhos refuses parameters that a family does not have.
func CheckRhos(family copula.Family, values []float64) error {
	for _, rho := range values {
		if _, err := copula.New(family, rho); err != nil {
			return err
		}
	}
	return nil
}

// CheckGammas refuses those that are too large to multiply a mean.
func CheckGammas(values []float64, additive bool) error {
	if i := slices.IndexFunc(values, func(g float64) bool { return !(math.Abs(g) <= estimate.MaxGamma) }); i >= 0 && !additive {
		return message.Errorf("it must lie within ±%g, not at %g, unless %s is additive", estimate.MaxGamma, values[i], message.Flag("gamma-scale"))
	}
	return nil
}
