package report

import (
	"regexp"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// panel draws one part of a figure.
type panel func(draw.Canvas)

// panelOf draws a plot with its title and its axes' labels broken into lines, so that none is cut off.
func panelOf(p *plot.Plot) panel {
	// An axis's label is centred on the data, which the other axis and the title push aside.
	const xMargin, yMargin = 60, 70
	return func(c draw.Canvas) {
		fitted, size := *p, c.Size()
		fitted.Title.Text = fit(&fitted.Title.TextStyle, p.Title.Text, size.X)
		fitted.X.Label.Text = fit(&fitted.X.Label.TextStyle, p.X.Label.Text, size.X-xMargin)
		fitted.Y.Label.Text = fit(&fitted.Y.Label.TextStyle, p.Y.Label.Text, size.Y-yMargin)
		fitted.Draw(c)
	}
}

// fit breaks a label into lines of at most a width. It makes the style smaller where they would be many.
func fit(style *text.Style, label string, width vg.Length) string {
	const fewLines, smallest = 2, 7
	lines := wrap(*style, label, width)
	for len(lines) > fewLines && style.Font.Size > smallest {
		style.Font.Size--
		lines = wrap(*style, label, width)
	}
	return strings.Join(lines, "\n")
}

// words keeps "rho = 0.5" together.
var words = regexp.MustCompile(`\S+( = \S+)?`)

// wrap breaks a label between words, or within one that is too long for a line.
func wrap(style text.Style, label string, width vg.Length) (lines []string) {
	if strings.TrimSpace(label) == "" {
		return []string{label}
	}
	current := ""
	for _, word := range words.FindAllString(label, -1) {
		if current != "" && style.Width(current+" "+word) <= width {
			current += " " + word
			continue
		} else if current != "" {
			lines, current = append(lines, current), ""
		}
		for _, letter := range word {
			if current != "" && style.Width(current+string(letter)) > width {
				lines, current = append(lines, current), ""
			}
			current += string(letter)
		}
	}
	return append(lines, current)
}
