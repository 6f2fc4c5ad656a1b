package report

import (
	"fmt"
	"io"
	"regexp"
	"strings"
)

const longName, longHeading = 24, 16 // letters (heuristic)

var (
	latexEscapes = strings.NewReplacer(
		`\`, `\textbackslash{}`, "{", `\{`, "}", `\}`, "$", `\$`, "&", `\&`, "#", `\#`, "%", `\%`, "_", `\_`,
		"^", `\textasciicircum{}`, "~", `\textasciitilde{}`, "<", `\textless{}`, ">", `\textgreater{}`, "|", `\textbar{}`,
		"`", `\textasciigrave{}`, "\n", " ", indent, `\quad{}`, "\u00a0", "~",
	)
	minusSign = regexp.MustCompile(`-(\d)`)
)

// mathSymbols spells those that labels often hold, and that pdflatex cannot set as text.
var mathSymbols = func() *strings.Replacer {
	const pairs = `α \alpha β \beta γ \gamma δ \delta ε \varepsilon ζ \zeta η \eta θ \theta ι \iota κ \kappa λ \lambda μ \mu ν \nu ξ \xi π \pi ρ \rho
		σ \sigma τ \tau υ \upsilon φ \varphi χ \chi ψ \psi ω \omega Γ \Gamma Δ \Delta Θ \Theta Λ \Lambda Ξ \Xi Π \Pi Σ \Sigma Φ \Phi Ψ \Psi Ω \Omega
		≥ \geq ≤ \leq ≠ \neq ≈ \approx − - ∞ \infty √ \surd ₀ _0 ₁ _1 ₂ _2 ₃ _3`
	words := strings.Fields(pairs)
	for k := 1; k < len(words); k += 2 {
		words[k] = `\ensuremath{` + words[k] + "}"
	}
	return strings.NewReplacer(words...)
}()

func latexText(text string) string { return mathSymbols.Replace(latexEscapes.Replace(Plain(text))) }

// typeSize is the largest at which a table fits the line of an article.
func typeSize(t Table) string {
	const (
		lineWidth, gap = 345.0, 8.0 // points
		letterWidth    = 0.48       // of the type's size (heuristic)
	)
	letters := 0
	for k, heading := range t.Header {
		widest := len(heading)
		if first, rest, ok := halves(heading); ok && widest > longHeading {
			widest = max(len(first), len(rest))
		}
		for _, row := range t.Rows {
			if k > 0 || len(row[k]) <= longName {
				widest = max(widest, len(row[k]))
			}
		}
		letters += widest
	}
	switch points := (lineWidth - gap*float64(len(t.Header))) / (letterWidth * float64(letters)); {
	case points >= 9:
		return `\small`
	case points >= 8:
		return `\footnotesize`
	}
	return `\scriptsize`
}

// coefficientTables are the effect's coefficients, after the effects in a binary S's strata.
func (v view) coefficientTables() []Table {
	tables := []Table{v.coefficients("tau")}
	if v.HasNamedStrata() {
		tables = []Table{v.strataEffects(), tables[0]}
	}
	for k := range tables {
		tables[k].Title = v.Words.Title + ". " + tables[k].Title
	}
	return tables
}

// latex writes some tables that need no package.
func latex(w io.Writer, tables []Table) error {
	var parts []string
	for _, t := range tables {
		parts = append(parts, latexTable(t))
	}
	_, err := io.WriteString(w, strings.Join(parts, "\n"))
	return err
}

// latexTable breaks a long heading in two. Beside several columns, a long name has a line of its own.
func latexTable(t Table) string {
	var out strings.Builder
	names := "l"
	if len(t.Header) == 2 {
		names = `p{0.7\linewidth}`
	}
	out.WriteString("\\begin{table}\n\\centering\n" + typeSize(t) + "\n\\setlength{\\tabcolsep}{4pt}\n\\caption{" + latexText(t.Title+".") + "}\n")
	out.WriteString(`\begin{tabular}{` + names + strings.Repeat("r", len(t.Header)-1) + "}\n\\hline\n")
	var headings []string
	for _, heading := range t.Header {
		text := latexText(heading)
		if first, rest, ok := halves(heading); ok && len(heading) > longHeading {
			text = `\shortstack[r]{` + latexText(first) + `\\{}` + latexText(rest) + "}"
		}
		headings = append(headings, text)
	}
	out.WriteString(strings.Join(headings, " & ") + ` \\` + "\n\\hline\n")
	for _, cells := range t.Rows {
		name := latexText(cells[0])
		if len(t.Header) > 2 && len(cells[0]) > longName {
			fmt.Fprintf(&out, `\multicolumn{%d}{p{0.9\linewidth}}{%s} \\`+"\n", len(t.Header), name)
			name = ""
		}
		out.WriteString("{" + name + "}") // so that a [ or * is not read as part of the \\ before it
		for _, c := range cells[1:] {
			out.WriteString(" & " + minusSign.ReplaceAllString(latexText(c), "$$-$$$1"))
		}
		out.WriteString(` \\` + "\n")
	}
	out.WriteString("\\hline\n\\end{tabular}\n")
	if t.Note != "" {
		out.WriteString(`\par\smallskip\parbox{0.9\linewidth}{\footnotesize ` + latexText(t.Note) + "}\n")
	}
	out.WriteString("\\end{table}\n")
	return out.String()
}

// halves breaks a heading before its bracket, or else at the first space after its middle third begins.
func halves(heading string) (first, rest string, ok bool) {
	at := strings.Index(heading, " (")
	if at < 0 {
		at = len(heading)/3 + strings.Index(heading[len(heading)/3:], " ")
	}
	if at < 0 || at >= len(heading) || heading[at] != ' ' {
		return heading, "", false
	}
	return heading[:at], heading[at+1:], true
}
