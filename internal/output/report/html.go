package report

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
)

//go:embed report.html.tmpl
var pageSource string

var pageTemplate = template.Must(template.New("report").Parse(pageSource))

type page struct {
	Title, Sizes, Terms                   string
	Answer, Findings, Sentences, Untested []string
	Notes, Warnings                       []string
	Assumptions, Facts                    [][]string
	// Figures are by their names. One that has no panels is nil.
	Figures                      map[string]*pageFigure
	Main, Baseline, Flow         Table
	Effect, Diagnostics, Balance Table
	Strata                       *pageStrata
	Masses                       Table
	Monotonicity                 string
	More, TraitTables            []Table
	Rerun                        rerun
	Config, Digest, Version      string
}

// pageStrata is the section on them. Its tables are open if they are Named, as those of a binary S are.
type pageStrata struct {
	Named                      bool
	Figure                     *pageFigure
	Tables                     []Table
	Findings, Sentences, Notes []string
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

func (v view) html(w io.Writer, config []byte, pieces paper) (err error) {
	p := page{
		Title: Plain(v.Words.Title), Sizes: v.sizes(), Terms: v.terms(), Answer: pieces.answer, Warnings: v.spellAll(v.Warnings), Figures: map[string]*pageFigure{},
		Main: pieces.main, Baseline: pieces.baseline, Flow: pieces.flow, Assumptions: v.assumptions(), Facts: v.facts(),
		Findings: v.findings(), Untested: slices.Concat(v.traitOpening(), v.headline()), Notes: v.notes(),
		Effect: v.coefficients("tau"), Diagnostics: v.diagnostics(), Balance: v.balance(), TraitTables: v.traitTables(true),
		Masses: v.massCheck(), Monotonicity: v.monotonicityCheck(),
		Rerun: v.rerun(), Config: string(config), Digest: v.Data.Value.Sha256, Version: v.version(),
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
	for _, f := range pieces.figures {
		if p.Figures[f.name], err = f.inline(); err != nil {
			return err
		}
	}
	if len(v.Strata) > 0 {
		p.Strata = &pageStrata{
			Named: v.HasNamedStrata(), Figure: p.Figures["strata"], Tables: []Table{v.strataEffects(), v.strataMeans(true)},
			Findings: v.strataFindings(), Sentences: v.strataSentences(), Notes: v.strataNotes(),
		}
	}
	return pageTemplate.Execute(w, p)
}

// sizes is the line under the title.
func (v view) sizes() string {
	text := fmt.Sprintf("%s rows, of which %s are treated", Count(v.Data.Value.RowsUsed), Count(v.Data.Value.RowsTreated))
	if v.Bootstrapped() {
		return text + "; " + Count(v.Replicates.Completed) + " bootstrap replicates"
	}
	return text + "; analytic intervals"
}

func (v view) figures() []*figure {
	// These may show effects in cells, with no axis on which to name the unit.
	maps := []*figure{v.bands(), v.traitFigure(), v.strataFigure()}
	for _, f := range maps {
		if v.Words.Unit != "" {
			f.caption += " Effects are in " + v.Words.Unit + "."
		}
	}
	return append(maps, v.answerFigure(), v.comparison(), v.heatMap(), v.checks(), v.binFigure(), v.curveFigure())
}
