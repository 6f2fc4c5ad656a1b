package analysis

import "fmt"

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
	return float64(g.CopulaSize()) * float64(len(g[Gamma1])) * float64(len(g[Gamma0]))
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
	for _, axis := range [...]Axis{Gamma0, Gamma1, Rho, Rho2} { // the last changes fastest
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
