package learn

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestAGramRegressesAndPassesOverAnAliasedColumn(t *testing.T) {
	// y is 1 + 2x, plus residuals that are orthogonal to both under the weights.
	ones, x, y := []float64{1, 1, 1}, []float64{-1, 0, 1}, []float64{0, 0, 4}
	var g Gram
	g.Add([][]float64{ones, x, x, y}, []float64{1, 2, 0})
	g.Add([][]float64{ones, x, x, y}, []float64{0, 0, 1})
	if beta := g.Regress(3)[0]; !floats.EqualApprox(beta, []float64{1, 2, 0}, 1e-12) || math.Abs(g.At(3, 3)-4) > 1e-12 {
		t.Errorf("the coefficients are %v, and the sum of squares %v", beta, g.At(3, 3))
	}
}
