package report

import (
	"image/color"
	"io"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	_ "gonum.org/v1/plot/vg/vgsvg" // registers the format
)

// The colours are from Okabe and Ito's palette, which colour-blind readers can tell apart.
var (
	blue   = color.NRGBA{0, 114, 178, 255}
	orange = color.NRGBA{213, 94, 0, 255}
	green  = color.NRGBA{0, 158, 115, 255}
	grey   = color.NRGBA{110, 110, 110, 255}
)

func faded(c color.NRGBA, alpha uint8) color.NRGBA {
	mix := func(v uint8) uint8 { return uint8(255 - (255-int(v))*int(alpha)/255) }
	return color.NRGBA{mix(c.R), mix(c.G), mix(c.B), 255}
}

// figure is a set of panels. A file tiles them, and the web page lets them flow.
type figure struct {
	name, caption string
	panels        []panel
	width, height vg.Length // of a panel
}

func newFigure(name, caption string) *figure {
	return &figure{name: name, caption: caption, width: 250, height: 210}
}

// write draws some panels, three to a row, as "svg" or "pdf".
func (f *figure) write(w io.Writer, format string, panels []panel) error {
	tiles := draw.Tiles{Cols: min(len(panels), 3), Rows: (len(panels) + 2) / 3, PadX: 12, PadY: 12, PadLeft: 2, PadRight: 8, PadTop: 4, PadBottom: 4}
	if len(panels) == 4 {
		tiles.Cols = 2
	}
	canvas, err := draw.NewFormattedCanvas(f.width*vg.Length(tiles.Cols), f.height*vg.Length(tiles.Rows), format)
	if err != nil {
		return err
	}
	if format == "pdf" {
		canvas = pdfCanvas{canvas}
	}
	whole := draw.New(canvas)
	whole.FillPolygon(color.White, []vg.Point{whole.Min, {X: whole.Max.X}, whole.Max, {Y: whole.Max.Y}})
	for i, panel := range panels {
		panel(tiles.At(whole, i%tiles.Cols, i/tiles.Cols))
	}
	_, err = canvas.WriteTo(w)
	return err
}

func newPlot(title, x, y string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = Plain(title), Plain(x), Plain(y)
	for style, size := range map[*text.Style]vg.Length{
		&p.Title.TextStyle: 11, &p.X.Label.TextStyle: 10, &p.Y.Label.TextStyle: 10, &p.X.Tick.Label: 9, &p.Y.Tick.Label: 9, &p.Legend.TextStyle: 9,
	} {
		style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
	}
	p.Title.Padding, p.Legend.Padding = 4, 2
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Tick.Marker, axis.Tick.Length, axis.Label.Padding = roundTicks{}, 4, 3
		axis.Color, axis.Tick.Color = grey, grey
	}
	return p
}

// roundTicks labels three to seven multiples of 1, 2 or 5 times a power of ten.
type roundTicks struct{}

func (roundTicks) Ticks(low, high float64) (ticks []plot.Tick) {
	unit := math.Pow(10, math.Floor(math.Log10((high-low)/6)))
	step := 10 * unit
	for _, multiple := range []float64{5, 2, 1} {
		if (high-low)/(multiple*unit) < 7 {
			step = multiple * unit
		}
	}
	for k := math.Ceil(low/step - 1e-9); k*step <= high+step*1e-9 && len(ticks) < 10; k++ {
		value, _ := strconv.ParseFloat(strconv.FormatFloat(k*step+0, 'g', 12, 64), 64) // without the product's rounding error
		label := strconv.FormatFloat(value, 'f', -1, 64)
		if len(label) > 9 {
			label = strconv.FormatFloat(value, 'g', -1, 64)
		}
		ticks = append(ticks, plot.Tick{Value: min(max(value, low), high), Label: label})
	}
	return ticks
}

// tickLevels puts an axis's ticks at some levels, unless they are too many to label.
func tickLevels(axis *plot.Axis, levels []float64) {
	if len(levels) > listedLevels {
		return
	}
	ticks := evenTicks(levels)
	for k := range ticks {
		ticks[k].Value = levels[k]
	}
	axis.Tick.Marker = ticks
}

func line(c color.Color, width vg.Length, points ...plotter.XY) *plotter.Line {
	return &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: c, Width: width}}
}

// addLine adds one to a plot, and returns it.
func addLine(p *plot.Plot, l *plotter.Line) *plotter.Line {
	p.Add(l)
	return l
}

func dashed(points ...plotter.XY) *plotter.Line {
	l := line(grey, 0.6, points...)
	l.Dashes = []vg.Length{3, 3}
	return l
}

func area(c color.Color, points plotter.XYs) *plotter.Polygon {
	return &plotter.Polygon{XYs: []plotter.XYs{points}, Color: c, LineStyle: draw.LineStyle{Color: c}}
}

func bar(c color.Color, from, to, height float64) *plotter.Polygon {
	gap := (to - from) * 0.06
	return area(c, plotter.XYs{{X: from + gap}, {X: to - gap}, {X: to - gap, Y: height}, {X: from + gap, Y: height}})
}
