package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/density/densitytest"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample/sampletest"
)

func TestItIsALaw(t *testing.T) { densitytest.Check(t, Settings{Selector: CV}.New) }

func TestGradientMatchesDifferences(t *testing.T) {
	s := sampletest.Draw(t, 300, func(r *sampletest.Row, random *rand.Rand) { r.X2 = float64(random.IntN(3)) })
	weights, last := sampletest.Resample(300, 8), s.Rows()-1
	s.Study.X[1].Levels = []string{"a", "b", "c"}
	s.Study.X[0].Values[s.Order[last]], weights[last] = 25, 1 // isolated, in single precision
	_, laws := densitytest.Fit(t, Settings{Selector: CV}.New, s, weights)
	search := &laws[1].(*Law).search
	x, gradient, ignored := []float64{4, 1.7, 1.1}, make([]float64, 3), make([]float64, 3)
	search.loss(gradient, x)
	for k := range x {
		up, down := slices.Clone(x), slices.Clone(x)
		up[k], down[k] = x[k]+0.01, x[k]-0.01
		if want := (search.loss(ignored, up) - search.loss(ignored, down)) / 0.02; math.Abs(gradient[k]-want) > 0.02+0.002*math.Abs(want) {
			t.Errorf("coordinate %d: %v, want %v", k, gradient[k], want)
		}
	}
}
