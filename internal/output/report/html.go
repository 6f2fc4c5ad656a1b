package report

import (
	"bytes"
	_ "embed"
	"html/template"
	"io"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
)

//go:embed report.html.tmpl
var pageSource string

var pageTemplate = template.Must(template.New("report").Parse(pageSource))

type page struct {
	Title                        string
	Findings, Sentences          []string
	Notes, Warnings              []message.Message
	Assumptions, Facts           [][]string
	Estimators, Bands, Surface   *pageFigure
	Checks, Bins, Curve, Trait   *pageFigure
	Effect, Diagnostics, Balance Table
	Strata                       *pageStrata
	Masses                       Table
	Monotonicity                 string
	More, TraitTables            []Table
	Config, Digest               string
	Numerics                     uint32
}

// pageStrata is the section on them. Its tables are open if they are Named, as those of a binary S are.
type pageStrata struct {
	Named            bool
	Figure           *pageFigure
	Tables           []Table
	Sentences, Notes []string
}

type pageFigure struct {
	Caption string
	Panels  []template.HTML
}

// inline draws each panel as an SVG element, or returns nil if there are none.
func (f *figure) inline() (*pageFigure, error) {
	if len(f.panels) == 0 {
		return nil, nil
	}
	out := &pageFigure{Caption: f.caption}
	for i := range f.panels {
		var svg bytes.Buffer
		if err := f.write(&svg, "svg", f.panels[i:i+1]); err != nil {
			return nil, err
		}
		_, element, _ := strings.Cut(svg.String(), "<svg")
		out.Panels = append(out.Panels, template.HTML("<svg"+element)) // the SVG writer escapes all text
	}
	return out, nil
}

func (v view) html(w io.Writer, config []byte) (err error) {
	p := page{
		Title: Plain(v.title()), Findings: v.findings(), Notes: v.Notes, Warnings: v.Warnings, Assumptions: v.assumptions(), Facts: v.facts(),
		Effect: v.coefficients("tau"), Diagnostics: v.diagnostics(), Balance: v.balance(), TraitTables: v.traitTables(true),
		Masses: v.massCheck(), Monotonicity: v.monotonicityCheck(),
		Config: string(config), Digest: v.Data.Value.Sha256, Numerics: v.Numerics,
	}
	for _, s := range v.signs("tau") {
		p.Sentences = append(p.Sentences, v.sentence(s))
	}
	p.Sentences = append(p.Sentences, v.positiveShare()...)
	for _, t := range []Table{
		v.averages(), v.modelledEffects(), v.binTable(), v.curveTable("tau"), v.curveTable(analysis.Efficacy), v.diagonal(), v.coefficients("eta1"), v.coefficients("eta0"),
	} {
		if len(t.Rows) > 0 {
			p.More = append(p.More, t)
		}
	}
	figures := v.figures()
	for i, place := range []**pageFigure{&p.Estimators, &p.Bands, &p.Surface, &p.Checks, &p.Bins, &p.Curve, &p.Trait} {
		if *place, err = figures[i].inline(); err != nil {
			return err
		}
	}
	if len(v.Strata) > 0 {
		p.Strata = &pageStrata{Named: v.HasNamedStrata(), Tables: []Table{v.strataEffects(), v.strataMeans(true)}, Sentences: v.strataSentences(), Notes: v.strataNotes()}
		p.Strata.Figure, err = figures[len(figures)-1].inline()
		if err != nil {
			return err
		}
	}
	return pageTemplate.Execute(w, p)
}

func (v view) figures() []*figure {
	return []*figure{v.comparison(), v.bands(), v.heatMap(), v.checks(), v.binFigure(), v.curveFigure(), v.traitFigure(), v.strataFigure()}
}
