// Package point is the law of an S that is constant in an arm.
package point

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
)

// Law is a location and scale law whose scale is zero.
type Law struct {
	Arm   int
	Value float64
	Nodes density.Nodes
}

// Fit implements [density.Law].
func (*Law) Fit([]float64, *density.Work) error { return nil }

// View implements [density.Law].
func (l *Law) View() density.Law { return l }

// Evaluate implements [density.Law].
func (l *Law) Evaluate(dst *density.Values, rows density.Rows, _ *density.Work) {
	n := len(rows.Places)
	dst.Location, dst.Scale, dst.Shape = scratch.ResizeColumn(dst.Location, n), scratch.ResizeColumn(dst.Scale, n), l.Nodes.Z
	simd.Fill(dst.Location, l.Value)
	clear(dst.Scale)
	if rows.Arm == l.Arm {
		clear(rows.Score)
	}
}
