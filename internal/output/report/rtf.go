package report

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf16"
)

// RTF's lengths are in twips, twentieths of a point.
const (
	// textWidth fits between margins of an inch on A4 paper, and so on Letter too.
	textWidth   = 9020
	letterWidth = 95 // of 10-point Times, with a little to spare
	cellPadding = 80
)

// rtfText escapes all that is not plain ASCII, as UTF-16 with a question mark for readers that lack it.
func rtfText(text string) string {
	var out strings.Builder
	for _, unit := range utf16.Encode([]rune(strings.ReplaceAll(Plain(text), "\n", " "))) {
		switch {
		case unit == '\\' || unit == '{' || unit == '}':
			out.WriteString(`\` + string(rune(unit)))
		case unit < 0x80:
			out.WriteRune(rune(unit))
		default:
			fmt.Fprintf(&out, `\u%d?`, int16(unit))
		}
	}
	return out.String()
}

// rtf writes some tables as a document for Word, with the three rules that journals ask for.
func rtf(w io.Writer, tables []Table) error {
	var out strings.Builder
	out.WriteString(`{\rtf1\ansi\ansicpg1252\uc1\deff0{\fonttbl{\f0\froman Times New Roman;}}\margl1440\margr1440\f0\fs20` + "\n")
	for k, t := range tables {
		fmt.Fprintf(&out, `\pard\keepn\sb360\sa120{\b Table %d.} %s\par`+"\n", k+1, rtfText(t.Title))
		edges := rightEdges(t)
		rtfRow(&out, t.Header, edges, `\trhdr`, `\clbrdrt\brdrs\brdrw15\clbrdrb\brdrs\brdrw10\clvertalb`)
		for i, row := range t.Rows {
			rule := ""
			if i == len(t.Rows)-1 {
				rule = `\clbrdrb\brdrs\brdrw15`
			}
			rtfRow(&out, row, edges, "", rule)
		}
		fmt.Fprintf(&out, `\pard\sb60{\fs18 %s}\par`+"\n", rtfText(t.Note))
	}
	out.WriteString("}\n")
	_, err := io.WriteString(w, out.String())
	return err
}

// rightEdges gives each column of numbers the room that its cells need, and the names what is left.
func rightEdges(t Table) []int {
	const narrowestNames = 1800
	widths := make([]int, len(t.Header))
	widths[0] = textWidth
	for k := 1; k < len(widths); k++ {
		letters := 0
		for word := range strings.SplitSeq(t.Header[k], " ") { // a heading may take two lines, and its capitals are wide
			letters = max(letters, len(word)+1, len(t.Header[k])/2+1)
		}
		for _, row := range t.Rows {
			letters = max(letters, len(row[k]))
		}
		widths[k] = letters*letterWidth + 3*cellPadding
		widths[0] -= widths[k]
	}
	widths[0] = max(widths[0], narrowestNames)
	for k := 1; k < len(widths); k++ {
		widths[k] += widths[k-1]
	}
	for k := range widths {
		widths[k] = widths[k] * textWidth / widths[len(widths)-1]
	}
	return widths
}

func rtfRow(out *strings.Builder, cells []string, edges []int, rowFormat, cellFormat string) {
	fmt.Fprintf(out, `\trowd\trgaph%d\trkeep%s`, cellPadding, rowFormat)
	for _, edge := range edges {
		fmt.Fprintf(out, `%s\cellx%d`, cellFormat, edge)
	}
	for k, text := range cells {
		alignment := `\ql`
		if k > 0 {
			alignment, text = `\qr`, minusSign.ReplaceAllString(text, "−$1")
		}
		fmt.Fprintf(out, "\n"+`\pard\intbl\keepn\sb20\sa20%s %s\cell`, alignment, rtfText(text))
	}
	out.WriteString(`\row` + "\n")
}
