package report

import (
	"reflect"
	"testing"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// notedCanvas notes the text and the shapes that it is given.
type notedCanvas struct {
	vg.CanvasWriterTo
	text   string
	shapes vg.Path
}

func (c *notedCanvas) FillString(_ font.Face, _ vg.Point, text string) { c.text += text }
func (c *notedCanvas) Fill(path vg.Path)                               { c.shapes = append(c.shapes, path...) }

func TestAPDFHasWesternTextAsTextAndOtherTextAsItsOutline(t *testing.T) {
	face, at := font.DefaultCache.Lookup(newPlot("", "", "").X.Label.TextStyle.Font, 10), vg.Point{X: 100, Y: 50}
	draw := func(label string) *notedCanvas {
		var c notedCanvas
		pdfCanvas{&c}.FillString(face, at, label)
		return &c
	}
	if c := draw("café"); c.text != "caf\xe9" || c.shapes != nil {
		t.Errorf("café is %q and %d shapes", c.text, len(c.shapes))
	}
	gamma := draw("IFN-γ")
	if gamma.text != "" || reflect.DeepEqual(gamma.shapes, draw("IFN-β").shapes) {
		t.Fatalf("IFN-γ is the text %q, or has the outline of IFN-β", gamma.text)
	}
	low, high := at, at
	for _, part := range gamma.shapes {
		low = vg.Point{X: min(low.X, part.Pos.X), Y: min(low.Y, part.Pos.Y)}
		high = vg.Point{X: max(high.X, part.Pos.X), Y: max(high.Y, part.Pos.Y)}
	}
	// Capitals rise by about seven tenths of the size, and γ falls by two.
	if spare := at.X + face.Width("IFN-γ") - high.X; low.X < at.X || spare < 0 || spare > 1 || int(high.Y-at.Y+0.5) != 7 || int(at.Y-low.Y+0.5) != 2 {
		t.Errorf("from %v, the outline reaches from %v to %v", at, low, high)
	}
}
