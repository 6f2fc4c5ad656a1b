package report

import (
	"time"

	"codeberg.org/go-pdf/fpdf"
	"golang.org/x/image/font/sfnt"
	fixedpoint "golang.org/x/image/math/fixed"
	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	_ "gonum.org/v1/plot/vg/vgpdf" // registers the format
)

// The PDF writer would otherwise stamp each file with the time, and list its fonts in the order of a map.
func init() {
	epoch := time.Unix(0, 0).UTC()
	fpdf.SetDefaultCreationDate(epoch)
	fpdf.SetDefaultModificationDate(epoch)
	fpdf.SetDefaultCatalogSort(true)
}

// pdfCanvas is for the PDF writer, which takes text only as Windows-1252. Any other text, such as IFN-γ, is drawn as its outline.
type pdfCanvas struct{ vg.CanvasWriterTo }

func (c pdfCanvas) FillString(face font.Face, at vg.Point, label string) {
	if western, err := charmap.Windows1252.NewEncoder().String(label); err == nil {
		c.CanvasWriterTo.FillString(face, at, western)
		return
	}
	c.Fill(outline(face, at, label))
}

// outline traces a line of text from a point of its baseline. A letter that the font lacks is an empty box.
func outline(face font.Face, at vg.Point, label string) (path vg.Path) {
	em := fixedpoint.Int26_6(face.Face.UnitsPerEm())
	scale := face.Font.Size / vg.Length(em)
	for i, r := range label {
		letter := string(r)
		origin := at.Add(vg.Point{X: face.Width(label[:i]+letter) - face.Width(letter)})
		var pen vg.Point
		for _, segment := range segmentsOf(face.Face, r, em) {
			var p [3]vg.Point
			for k, point := range segment.Args {
				p[k] = origin.Add(vg.Point{X: vg.Length(point.X), Y: -vg.Length(point.Y)}.Scale(scale))
			}
			switch segment.Op {
			case sfnt.SegmentOpMoveTo:
				path.Move(p[0])
			case sfnt.SegmentOpLineTo:
				path.Line(p[0])
			case sfnt.SegmentOpQuadTo: // PDF has only cubic curves
				pull := p[0].Scale(2.0 / 3)
				path.CubeTo(pull.Add(pen.Scale(1.0/3)), pull.Add(p[1].Scale(1.0/3)), p[1])
			case sfnt.SegmentOpCubeTo:
				path.CubeTo(p[0], p[1], p[2])
			}
			pen = path[len(path)-1].Pos
		}
	}
	return path
}

// segmentsOf returns a letter's outline, in the font's own units and with y pointing down.
func segmentsOf(f *sfnt.Font, r rune, em fixedpoint.Int26_6) sfnt.Segments {
	index, err := f.GlyphIndex(nil, r)
	if err != nil {
		return nil
	}
	segments, err := f.LoadGlyph(nil, index, em, nil)
	if err != nil {
		return nil
	}
	return segments
}
