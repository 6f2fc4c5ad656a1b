package point

import (
	"slices"
	"testing"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density/densitytest"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample/sampletest"
)

func TestEveryQuantileIsThePoint(t *testing.T) {
	s := sampletest.Draw(t, 20, nil)
	quantiles, _ := densitytest.Evaluate(&Law{Value: 3, Nodes: density.NewNodes(8, 1)}, s, 1)
	if !slices.Equal(quantiles, slices.Repeat([]float64{3}, 8*s.Arms[1].Len())) {
		t.Errorf("the quantiles are %v", quantiles)
	}
}
