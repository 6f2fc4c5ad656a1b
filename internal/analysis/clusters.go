package analysis

import (
	"math"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// clusterTrial is a study that gave the treatment to a few clusters whole. It is the zero value for any other, and for a survey.
type clusterTrial struct {
	// clusters is their effective number, and columns the number of covariate columns that belong to the cluster.
	clusters, columns float64
}

func (s *Set) clusterTrial() clusterTrial {
	if !s.ClusterTrial() {
		return clusterTrial{}
	}
	first := s.Imputation(0)
	columns, _ := first.Informative().SmallClusterTrial()
	// The difference between the arms rests on the harmonic mean of their counts.
	return clusterTrial{math.Round(4 / (1/first.EffectiveClusters(0) + 1/first.EffectiveClusters(1))), float64(columns)}
}

// ClusterTrial reports whether the study gave the treatment to a few clusters whole.
func (s *Set) ClusterTrial() bool {
	_, small := s.SmallClusterTrial()
	return small && s.Weights == nil
}

// EffectiveClusters returns Kish's effective number of an arm's clusters, given their sizes.
func (s *Set) EffectiveClusters(arm int) float64 {
	sizes := make([]float64, s.Units())
	for row, cluster := range s.Cluster {
		if Arm(s.Treated[row]) == arm {
			sizes[cluster]++
		}
	}
	return nuisance.EffectiveRows(sizes)
}

// freedom is that of the analysis of covariance of the clusters' means.
func (t clusterTrial) freedom() float64 { return max(t.clusters-2-t.columns, 1) }

// TrialFreedom returns the degrees of freedom of a small cluster trial, and +Inf for any other study.
func (p *Prepared) TrialFreedom() float64 {
	if p.trial.clusters == 0 {
		return math.Inf(1)
	}
	return p.trial.freedom()
}

// newSampler keeps each arm's number of clusters, unless the trial has strata of its own. It makes good the variance that
// drawing so few loses, wherever the scheme and the strata allow.
func (t clusterTrial) newSampler(d bootstrap.Design, treated []bool, seed uint64) (*bootstrap.Sampler, error) {
	if t.clusters == 0 {
		return bootstrap.NewSampler(d, seed)
	}
	if d.Stratum == nil {
		d.Stratum = Numbered(treated)
	}
	rescaled := d
	rescaled.Rescaled = d.Scheme != bootstrap.Bayesian
	if sampler, err := bootstrap.NewSampler(rescaled, seed); err == nil {
		return sampler, nil
	}
	return bootstrap.NewSampler(d, seed)
}

// inflate makes good, in a baseline's analytic errors, the variance that each arm's models take from the clusters' residuals.
func (t clusterTrial) inflate(b *Baseline) {
	if t.clusters == 0 {
		return
	}
	ratio := t.clusters / max(t.clusters-2*(1+t.columns), t.clusters/4)
	simd.Affine(b.StdErrors, math.Sqrt(ratio), b.StdErrors, 0)
	for _, covariances := range [...][]float64{b.Covariances, b.TraitCovariances, b.MarginalCovariance} {
		simd.Affine(covariances, ratio, covariances, 0)
	}
}
