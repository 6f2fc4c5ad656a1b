package nuisance

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
)

// The ridge penalties of [Options.ShrinkClusterLevel], as numbers of clusters that vote for a coefficient of zero. They were
// set in simulated trials of 12 to 30 clusters.
const (
	regressionClusters = 1
	treatmentClusters  = 10
)

// SmallClusterTrial reports whether each cluster lies in one arm, and the clusters count as fewer than 60. If so, it gives the
// number of the covariates' columns that belong to the cluster: those with over half of their variance between clusters.
func (d Data) SmallClusterTrial() (columns int, ok bool) {
	if !d.units().FewClusters() {
		return 0, false
	}
	arms := make([][2]bool, d.Units())
	for row, cluster := range d.Cluster {
		arms[cluster][0], arms[cluster][1] = arms[cluster][0] || !d.Treated[row], arms[cluster][1] || d.Treated[row]
	}
	if slices.Contains(arms, [2]bool{true, true}) {
		return 0, false
	}
	for _, x := range d.X {
		if d.units().OfCluster(x.Values) {
			columns += max(len(x.Levels)-1, 1)
		}
	}
	return columns, true
}

// shrunk gives the columns that belong to the cluster a penalty of so many clusters, if that was asked for.
func (d *draft) shrunk(linear regression.Design, clusters float64) regression.Design {
	if !d.options.ShrinkClusterLevel || d.data.Cluster == nil {
		return linear
	}
	linear.Ridge = make([]float64, len(linear.Columns))
	for _, x := range d.data.X {
		if !d.data.units().OfCluster(x.Values) {
			continue
		}
		for j, name := range linear.Names {
			if name == x.Name {
				linear.Ridge[j] = clusters * float64(d.Rows()) / float64(d.data.Units())
			}
		}
	}
	return linear
}
