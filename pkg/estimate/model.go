package estimate

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Model is a working model f(s1, s0; η) and a weight w(s1, s0). Its
// coefficients are those that minimise E w·(m − f)², for a true surface m that
// f need not match (the paper's section 3.2). Both may also depend on a row's covariates.
type Model struct {
	// Terms are the columns g of f = link⁻¹(η·g).
	Terms []Term
	Link  Link
	// Custom, if not nil, takes the place of Terms and Link.
	Custom *Function
	// Weight must not be negative. Its zero value is 1.
	Weight Term
}

// Term is a function of s1, s0 and a row: the product of its parts. The zero
// value is the constant 1. Its functions must be safe for concurrent use.
//
// Say as much as possible with the earlier parts. A linear model with no Joint
// costs the same for any number of scenarios, and one with only powers and X
// costs least under the normal and location-scale densities.
type Term struct {
	Name           string
	Power1, Power0 int       // s1^Power1 · s0^Power0
	X              []float64 // one value a row
	// S1 and S0 set dst to a function of one potential value at the points s.
	S1, S0 func(dst, s []float64)
	// Joint sets dst to a function of both at the points (s1, s0) for one row.
	Joint func(dst, s1, s0 []float64, row int)
	// Conditional says that Joint depends on its row.
	Conditional bool
	// Roughness must be set if S1, S0 or Joint is not smooth in s.
	Roughness Roughness
	// Polynomial, if not nil, is a sum of monomials. It is for a study that has
	// [nuisance.Data.T], whose terms may not have S1, S0 or Joint.
	Polynomial []Monomial
}

// Roughness is the worst that a function does. A rough one needs slower sums.
type Roughness int

// The degrees of roughness.
const (
	Smooth Roughness = iota
	Kink             // as in |s1|
	Jump             // as in s1 > s0
)

func (m *Model) roughness(withWeight bool) (worst Roughness) {
	if withWeight {
		worst = m.Weight.Roughness
	}
	for _, t := range m.Terms {
		worst = max(worst, t.Roughness)
	}
	return worst
}

// Link relates a working model's linear predictor to the surface.
type Link string

// The links. The zero value is Identity.
const (
	Identity Link = "identity"
	Log      Link = "log"
	Logit    Link = "logit"
)

// Function is a working model of any smooth form.
type Function struct {
	Names []string  // of the coefficients
	Start []float64 // where Newton's method starts
	// F returns f(s1, s0; eta) for a row, and sets its first and second
	// derivatives in eta; hessian is square and stored by rows. Both arrive
	// zeroed. F must be safe for concurrent use.
	F func(gradient, hessian []float64, s1, s0 float64, row int, eta []float64) float64
	// Conditional says that F depends on its row.
	Conditional bool
}

// Linear returns the default working model, f = η₀ + η₁·s1 + η₂·s0.
func Linear() *Model {
	return &Model{Terms: []Term{{Name: "(Intercept)"}, {Name: "s1", Power1: 1}, {Name: "s0", Power0: 1}}}
}

// Names returns the names of the model's coefficients.
func (m *Model) Names() []string {
	if m.Custom != nil {
		return slices.Clone(m.Custom.Names)
	}
	names := make([]string, len(m.Terms))
	for a, t := range m.Terms {
		names[a] = t.Name
	}
	return names
}

// Separable reports whether the model is linear in η and each of its terms,
// and its weight, is a function of s1 times one of s0, with no jump. Further scenarios then
// cost next to nothing.
func (m *Model) Separable() bool {
	return m.linear() && m.roughness(true) < Jump && m.Weight.Joint == nil && !slices.ContainsFunc(m.Terms, func(t Term) bool { return t.Joint != nil })
}

func (m *Model) linear() bool { return m.Custom == nil && (m.Link == "" || m.Link == Identity) }

// Conditional reports whether f depends on a row's covariates.
func (m *Model) Conditional() bool {
	if m.Custom != nil {
		return m.Custom.Conditional
	}
	return slices.ContainsFunc(m.Terms, func(t Term) bool {
		return t.X != nil || t.Conditional || slices.ContainsFunc(t.Polynomial, func(u Monomial) bool { return u.X != nil })
	})
}

func (m *Model) check(rows int) error {
	switch {
	case !slices.Contains([]Link{"", Identity, Log, Logit}, m.Link):
		return fmt.Errorf("unknown link %q: choose identity, log or logit", string(m.Link))
	case len(m.Names()) == 0:
		return errors.New("the working model has no terms")
	case m.Custom != nil && (m.Custom.F == nil || len(m.Custom.Start) != len(m.Custom.Names)):
		return errors.New("a custom working model needs a function, and a start for each coefficient")
	}
	for _, t := range append(slices.Clip(m.Terms), m.Weight) {
		if t.Power1 < 0 || t.Power0 < 0 {
			return fmt.Errorf("the term %s has a negative power", t.Name)
		}
		if t.X != nil && len(t.X) != rows {
			return fmt.Errorf("the term %s has %d values for %d rows", t.Name, len(t.X), rows)
		}
	}
	return nil
}

func (t *Term) parts() working.Term {
	return working.Term{Power1: t.Power1, Power0: t.Power0, X: t.X, S1: t.S1, S0: t.S0, Joint: t.Joint}
}

// forEngines returns a model that has been checked in the form that they take.
func (m *Model) forEngines() *working.Model {
	w := &working.Model{
		Link: map[Link]working.Link{Log: working.Log, Logit: working.Logit}[m.Link], Weight: m.Weight.parts(),
		Conditional: m.Conditional(), Smooth: m.roughness(false) == Smooth, Jumps: m.roughness(true) == Jump,
		SmoothWeight: m.Weight.Roughness == Smooth, ConditionalWeight: m.Weight.Conditional,
	}
	for a := range m.Terms {
		w.Terms = append(w.Terms, m.Terms[a].parts())
	}
	if m.Custom != nil {
		w.Custom = &working.Function{Start: m.Custom.Start, F: m.Custom.F}
	}
	return w
}

// checkWeight refuses a weight that is negative at the strata
// that pair a sample of the rows with each arm's observed values.
func (m *Model) checkWeight(data nuisance.Data) error {
	weight := m.Weight.parts()
	if weight.Constant() {
		return nil
	}
	const side = 17
	var s [2][]float64
	for arm := range s {
		values := engine.ArmValues(data, arm)
		for i := range side * side {
			rank := [2]int{i / side, i % side}[arm]
			s[arm] = append(s[arm], values[rank*(len(values)-1)/(side-1)])
		}
	}
	w, spare := make([]float64, side*side), make([]float64, side*side)
	for row := 0; row < len(data.S); row += 1 + len(data.S)/10000 {
		weight.At(w, spare, s, row, [2]float64{}, 0)
		if i := slices.IndexFunc(w, func(v float64) bool { return v < 0 }); i >= 0 {
			return fmt.Errorf("the weight must not be negative, but is %.4g at s1 = %.4g, s0 = %.4g", w[i], s[1][i], s[0][i])
		}
	}
	return nil
}

// Predict returns f(s1, s0; eta) for a row, which matters only to a model that
// holds covariates. If gradient is not nil it is set to the derivatives in eta.
func (m *Model) Predict(gradient []float64, s1, s0 float64, row int, eta []float64) float64 {
	return m.PredictBoth(gradient, [2]float64{s0, s1}, [2]float64{math.NaN(), math.NaN()}, row, eta)
}

// PredictBoth is Predict at the values of S and of T, each by arm.
func (m *Model) PredictBoth(gradient []float64, s, t [2]float64, row int, eta []float64) float64 {
	q, s1, s0 := len(eta), s[1], s[0]
	if gradient == nil {
		gradient = make([]float64, q)
	}
	if m.Custom != nil {
		clear(gradient)
		return m.Custom.F(gradient, make([]float64, q*q), s1, s0, row, eta)
	}
	point, f := []float64{s0, s1, 0}, 0.0
	for a := range m.Terms {
		term := m.Terms[a].parts()
		term.At(gradient[a:a+1], point[2:], [2][]float64{point[:1], point[1:2]}, row, [2]float64{}, 0)
		gradient[a] *= m.Terms[a].polynomialAt(s, t, row)
		f += eta[a] * gradient[a]
	}
	switch m.Link {
	case Log:
		f = math.Exp(f)
		floats.Scale(f, gradient)
	case Logit:
		f = 1 / (1 + math.Exp(-f))
		floats.Scale(f*(1-f), gradient)
	}
	return f
}
