package analysis

import (
	"math"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/bootstrap"
)

// clusterTrial is a study that gave the treatment to a few clusters whole. It is the zero value for any other, and for a survey.
type clusterTrial struct {
	// columns is the number of the covariates' that belong to the cluster.
	clusters, columns int
}

func (s *Set) clusterTrial() clusterTrial {
	if !s.ClusterTrial() {
		return clusterTrial{}
	}
	columns, _ := s.Imputation(0).Informative().SmallClusterTrial()
	return clusterTrial{s.Units(), columns}
}

// ClusterTrial reports whether the study gave the treatment to a few clusters whole.
func (s *Set) ClusterTrial() bool {
	_, small := s.SmallClusterTrial()
	return small && s.Weights == nil
}

// freedom is that of the analysis of covariance of the clusters' means.
func (t clusterTrial) freedom() float64 { return float64(max(t.clusters-2-t.columns, 1)) }

// TrialFreedom returns the degrees of freedom of a small cluster trial, and +Inf for any other study.
func (p *Prepared) TrialFreedom() float64 {
	if p.trial.clusters == 0 {
		return math.Inf(1)
	}
	return p.trial.freedom()
}

// resampled keeps each arm's number of clusters, and makes good the variance that drawing so few loses.
func (t clusterTrial) resampled(d bootstrap.Design, treated []bool) bootstrap.Design {
	if t.clusters == 0 || d.Stratum != nil {
		return d
	}
	d.Stratum, d.Rescaled = Numbered(treated), d.Scheme != bootstrap.Bayesian
	return d
}

// inflate makes good, in a baseline's analytic errors, the variance that each arm's models take from the clusters' residuals.
func (t clusterTrial) inflate(b *Baseline) {
	if t.clusters == 0 {
		return
	}
	ratio := float64(t.clusters) / max(float64(t.clusters-2*(1+t.columns)), float64(t.clusters)/4)
	simd.Affine(b.StdErrors, math.Sqrt(ratio), b.StdErrors, 0)
	for _, covariances := range [...][]float64{b.Covariances, b.TraitCovariances, b.MarginalCovariance} {
		simd.Affine(covariances, ratio, covariances, 0)
	}
}
