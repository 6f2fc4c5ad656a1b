package bootstrap

import (
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/simd"
)

// Pool joins the analyses of several imputations of one study by Rubin's rules. With m
// imputations, B the variance of their estimates and W the mean variance within one, the
// mean estimate has the variance W + (1 + 1/m)·B.
//
// It also makes a replicate of any one imputation into a replicate of the pooled estimate,
// so that a [Distribution] or a [Band] serves as ever; then [Stretch] their limits.
type Pool struct {
	mean       []float64
	deviations [][]float64
	seed       uint64
}

// NewPool takes a vector of estimates from each of two or more imputations.
func NewPool(estimates [][]float64, seed uint64) (*Pool, error) {
	if len(estimates) < 2 {
		return nil, errors.New("pooling needs at least two imputations")
	}
	p := &Pool{mean: make([]float64, len(estimates[0])), seed: seed}
	for _, vector := range estimates {
		if len(vector) != len(p.mean) {
			return nil, errors.New("the imputations give different numbers of estimates")
		}
		for k, v := range vector {
			p.mean[k] += v / float64(len(estimates))
		}
	}
	for _, vector := range estimates {
		deviation := make([]float64, len(vector))
		simd.Axpy(deviation, -1, p.mean, vector)
		p.deviations = append(p.deviations, deviation)
	}
	return p, nil
}

// Estimate returns the pooled estimate at a place in the vector.
func (p *Pool) Estimate(k int) float64 { return p.mean[k] }

// inflation takes a sum of squared deviations to (1 + 1/m)·B.
func (p *Pool) inflation() float64 {
	m := float64(len(p.deviations))
	return (1 + 1/m) / (m - 1)
}

// Between returns what imputing adds to the covariance of two estimates: (1 + 1/m)·B.
func (p *Pool) Between(j, k int) (sum float64) {
	for _, deviation := range p.deviations {
		sum += deviation[j] * deviation[k]
	}
	return sum * p.inflation()
}

// Replicate changes a replicate of one imputation in place. It moves it from that
// imputation's estimates to the pooled ones, and adds a normal draw with the covariance of
// [Pool.Between], which depends only on the seed and the index. Use the imputations in turn.
func (p *Pool) Replicate(values []float64, imputation, index int) {
	const stream = 1 // the Sampler has 0
	random := rand.New(newSource(p.seed, index, stream))
	for m, deviation := range p.deviations {
		multiple := random.NormFloat64() * math.Sqrt(p.inflation())
		if m == imputation {
			multiple--
		}
		// In a plain loop a value rounds alike wherever it lies in the vector.
		for k, v := range deviation {
			values[k] += multiple * v
		}
	}
}

// PooledFreedom returns the degrees of freedom of a pooled estimate (Barnard and Rubin 1999).
// share is the part of its variance that [Pool.Between] gives, and complete is the degrees
// of freedom with nothing missing, which may be +Inf.
func PooledFreedom(imputations int, share, complete float64) float64 {
	share = min(max(share, 0), 0.999)
	inverse := share * share / float64(imputations-1)
	if !math.IsInf(complete, 1) {
		inverse += (complete + 3) / (complete + 1) / complete / (1 - share)
	}
	return 1 / inverse
}

// vast degrees of freedom are as good as infinite.
const vast = 1e6

// Stretch returns the factor by which to move the limits of a bootstrap interval away from
// its estimate, so that it is as wide as Student's t would make it. Replicates take their own
// spread as known, which it is not where it rests on few degrees of freedom.
func Stretch(level, freedom float64) float64 {
	if !(freedom < vast) {
		return 1
	}
	return student(freedom).Quantile((1+level)/2) / distuv.UnitNormal.Quantile((1+level)/2)
}

// StretchedPValue returns Student's p-value for an estimate whose interval at some level,
// before [Stretch], runs from low to high. It is under 1 − level just when the stretched
// interval excludes 0.
func StretchedPValue(estimate, low, high, level, freedom float64) float64 {
	reach := high - estimate
	if estimate > 0 {
		reach = estimate - low
	}
	// An interval that ends at its estimate is no proof of anything.
	stdError := max(reach, (high-low)/10) / distuv.UnitNormal.Quantile((1+level)/2)
	if !(stdError > 0) {
		return math.NaN()
	}
	return 2 * student(min(freedom, vast)).Survival(math.Abs(estimate)/stdError)
}

func student(freedom float64) distuv.StudentsT { return distuv.StudentsT{Sigma: 1, Nu: freedom} }
