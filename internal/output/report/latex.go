package report

import (
	"fmt"
	"io"
	"regexp"
	"strings"
)

var (
	latexEscapes = strings.NewReplacer(
		`\`, `\textbackslash{}`, "{", `\{`, "}", `\}`, "$", `\$`, "&", `\&`, "#", `\#`, "%", `\%`, "_", `\_`,
		"^", `\textasciicircum{}`, "~", `\textasciitilde{}`, "<", `\textless{}`, ">", `\textgreater{}`, "|", `\textbar{}`,
		"`", `\textasciigrave{}`, "\n", " ", indent, `\quad{}`, "\u00a0", "~",
	)
	minusSign = regexp.MustCompile(`-(\d)`)
)

func latexText(text string) string { return latexEscapes.Replace(Plain(text)) }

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
	const longName, longHeading = 24, 16 // letters (heuristic)
	var out strings.Builder
	names := "l"
	if len(t.Header) == 2 {
		names = `p{0.7\linewidth}`
	}
	out.WriteString("\\begin{table}\n\\centering\n\\small\n\\setlength{\\tabcolsep}{4pt}\n\\caption{" + latexText(t.Title+".") + "}\n")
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
