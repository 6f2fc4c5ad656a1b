package nuisance

import (
	"math"

	"github.com/strataboot/strataboot/internal/simd"
)

// Constant reports whether S takes one value throughout an arm, and gives that value.
// The arm's law is then a point, and no copula has any bearing.
func (d Data) Constant(arm int) (value float64, ok bool) {
	for row, s := range d.S {
		if d.Treated[row] != (arm == 1) || math.IsNaN(s) {
			continue
		}
		if ok && s != value {
			return 0, false
		}
		ok = true
		if s != 0 { // so that −0 gives 0
			value = s
		}
	}
	return value, ok
}

// pointLaw is the law of an S that is constant: a shift law whose scale is zero.
type pointLaw struct {
	arm   int
	value float64
	nodes []float64
}

func (pointLaw) fit([]float64, *workspace) error { return nil }

func (l pointLaw) evaluate(b *Block, _ *workspace) {
	n := len(b.places)
	b.Location[l.arm], b.Scale[l.arm], b.Shape[l.arm] = resize(b.Location[l.arm], n), resize(b.Scale[l.arm], n), l.nodes
	simd.Fill(b.Location[l.arm], l.value)
	clear(b.Scale[l.arm])
	if b.Arm == l.arm {
		clear(b.Score)
	}
}
