package estimate

import "github.com/strataboot/strataboot/pkg/estimate/internal/equation"

// Estimator is one of the paper's three estimators.
type Estimator int

const (
	// EIF solves the equation of the efficient influence function (Theorem 3,
	// Lemma 3). Given the density, it is consistent if the treatment model or the
	// outcome model is right (Theorem 4).
	EIF = Estimator(equation.EIF)
	// TPPD weights outcomes by the treatment probability and the principal density (Lemma 2).
	TPPD = Estimator(equation.TPPD)
	// PDOM averages the outcome model over the principal density (Lemma 1).
	PDOM = Estimator(equation.PDOM)
)

func (e Estimator) String() string { return [...]string{"eif", "tp+pd", "pd+om"}[e] }

// Target is a surface.
type Target int

// The surfaces m₁, m₀ and τ.
const (
	Treated Target = iota
	Control
	Effect
)

func (t Target) String() string { return [...]string{"eta1", "eta0", "tau"}[t] }
