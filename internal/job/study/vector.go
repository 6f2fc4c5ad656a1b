package study

import (
	"github.com/strataboot/strataboot/internal/analysis/diagnosis"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The names of what a sample's vector holds, in their order there.
var (
	Estimators = []string{"eif", "tp+pd", "pd+om"}
	Terms      = []string{"(Intercept)", "s1", "s0"}
	targets    = []string{"eta1", "eta0", "tau"}
)

// BandGrid holds the values of ρ that a band must cover at once.
var BandGrid = [...]float64{0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9}

// FarOff is the number of analytic errors from which an estimate should carry a warning.
const FarOff = 3

// A sample's vector starts with these.
const (
	Truth = iota
	// AnalyticCovered is 1 if eif ± z analytic errors holds the truth.
	AnalyticCovered
	// Warned is 1 if any check failed; one value for each check follows.
	Warned
)

// Then come, for each estimator, its error and for each method these.
const (
	Covered = iota
	Length
	BandCovered
	// AllCovered is the share of all three targets' coefficients whose intervals cover.
	AllCovered
	measures
)

// Last come eif's figures for each term of the target. A term starts with these,
const (
	TermTruth = iota
	TermError
	// TermDistance is the size of the error in analytic standard errors.
	TermDistance
	termHead
)

// and has for each method Covered, Length, BandCovered, and from CoveredAt on whether
// the interval covers at each ρ of the band.
const (
	CoveredAt    = BandCovered + 1
	termMeasures = CoveredAt + len(BandGrid)
)

// Vector says where each figure lies in a sample's vector.
type Vector struct {
	Checks  []string
	Methods []bootstrap.Method
	// ByTerm is false for numerical version 1, which lacks the last part.
	ByTerm bool
}

// VectorOf returns a simulation's vector.
func VectorOf(s *pb.Simulation) Vector {
	methods := []bootstrap.Method{bootstrap.Percentile, bootstrap.Normal, bootstrap.Basic, bootstrap.BC, bootstrap.BCa, bootstrap.Hull}
	if s.Learn == "" {
		return Vector{Checks: diagnosis.Checks[:5], Methods: methods[:4]}
	}
	return Vector{diagnosis.Checks, methods, true}
}

// ErrorAt returns the place of an estimator's estimate less the truth.
func (v Vector) ErrorAt(estimator int) int {
	return Warned + 1 + len(v.Checks) + estimator*(1+len(v.Methods)*measures)
}

// MeasureAt returns the place of a measure of an estimator's intervals.
func (v Vector) MeasureAt(estimator, method, measure int) int {
	return v.ErrorAt(estimator) + 1 + method*measures + measure
}

// TermAt returns the place where a term's figures start.
func (v Vector) TermAt(term int) int {
	return v.ErrorAt(len(Estimators)) + term*(termHead+len(v.Methods)*termMeasures)
}

// TermMeasureAt returns the place of a measure of a term's intervals.
func (v Vector) TermMeasureAt(term, method, measure int) int {
	return v.TermAt(term) + termHead + method*termMeasures + measure
}

// Width is the length of the vector.
func (v Vector) Width() int {
	if v.ByTerm {
		return v.TermAt(len(Terms))
	}
	return v.TermAt(0)
}
