package locationscale

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density/densitytest"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample/sampletest"
)

var builders = map[string]density.Builder{"normal": NewNormal, "general": New}

func TestTheyAreLaws(t *testing.T) {
	for name, build := range builders {
		t.Run(name, func(t *testing.T) { densitytest.Check(t, build) })
	}
}

func TestAnSThatTheCovariatesFixIsRefused(t *testing.T) {
	s := sampletest.Draw(t, 100, func(r *sampletest.Row, _ *rand.Rand) { r.S = r.X1 - r.X2 })
	for name, build := range builders {
		m, err := build(density.Input{Sample: s, Design: regression.Linear(s)})
		if err == nil {
			err = m.NewLaws([2]density.Law{})[0].Fit(sample.Ones(s.Rows()), new(density.Work))
		}
		if !errors.Is(err, density.ErrConstant) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestACutNeverPartsRowsThatTie(t *testing.T) {
	index := []float64{0, 1, 1, 1 + 1e-12, 1, 1, 2, 3}
	g := cutAt(index, slices.Sorted(slices.Values(index)), 2)
	if g.count != 2 || !slices.Equal(g.of, []uint8{0, 0, 0, 0, 0, 0, 1, 1}) {
		t.Errorf("%+v", g)
	}
}
