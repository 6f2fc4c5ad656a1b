package report

import (
	"io"
	"regexp"
	"strings"
)

var (
	latexEscapes = strings.NewReplacer(
		`\`, `\textbackslash{}`, "{", `\{`, "}", `\}`, "$", `\$`, "&", `\&`, "#", `\#`, "%", `\%`, "_", `\_`,
		"^", `\textasciicircum{}`, "~", `\textasciitilde{}`, "<", `\textless{}`, ">", `\textgreater{}`, "|", `\textbar{}`,
		"`", `\textasciigrave{}`, "\n", " ",
	)
	minusSign = regexp.MustCompile(`-(\d)`)
)

func latexText(text string) string { return latexEscapes.Replace(Plain(text)) }

// latex writes the table of the effect's coefficients, after that of a binary S's strata. It needs no package.
func (v view) latex(w io.Writer) error {
	text := v.latexTable(v.coefficients("tau"))
	if v.HasNamedStrata() {
		text = v.latexTable(v.strataEffects()) + "\n" + text
	}
	_, err := io.WriteString(w, text)
	return err
}

func (v view) latexTable(t Table) string {
	var out strings.Builder
	row := func(cells []string) {
		for k, c := range cells {
			c = latexText(c)
			if k == 0 {
				out.WriteString("{" + c + "}") // so that a [ or * is not read as part of the \\ before it
			} else {
				out.WriteString(" & " + minusSign.ReplaceAllString(c, "$$-$$$1"))
			}
		}
		out.WriteString(` \\` + "\n")
	}
	out.WriteString("\\begin{table}\n\\centering\n\\caption{" + latexText(v.title()+". "+t.Title+".") + "}\n")
	out.WriteString(`\begin{tabular}{l` + strings.Repeat("r", len(t.Header)-1) + "}\n\\hline\n")
	row(t.Header)
	for _, cells := range t.Rows {
		if cells[0] != "" {
			out.WriteString("\\hline\n")
		}
		row(cells)
	}
	out.WriteString("\\hline\n\\end{tabular}\n\\end{table}\n")
	return out.String()
}
