// Package report shows results: as tables for a terminal, CSV, JSON, LaTeX,
// figures, and a web page. Column names and levels stay text in each.
package report

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/strataboot/strataboot/internal/output/result"
)

// JSON writes a value, indented.
func JSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// Plain replaces the characters that would steer a terminal.
func Plain(text string) string {
	return strings.Map(func(r rune) rune {
		if (unicode.IsControl(r) && r != '\n') || unicode.Is(unicode.Bidi_Control, r) {
			return '\ufffd'
		}
		return r
	}, text)
}

// absent stands for a number that does not exist.
const absent = "-"

// rounded shows a value to the third digit of its standard error, or else to
// four digits of its own.
func rounded(v, stdError result.Number) string {
	if !v.Exists() {
		return absent
	}
	decimals := 2 - math.Floor(math.Log10(float64(stdError)))
	if !(math.Abs(decimals) <= 8) || math.Abs(float64(v)) > 1e12 {
		return strconv.FormatFloat(float64(v), 'g', 4, 64)
	}
	return fixed(v, int(max(decimals, 0)))
}

// fixed gives no sign to what rounds to 0.
func fixed(v result.Number, decimals int) string {
	if !v.Exists() {
		return absent
	}
	text := strconv.FormatFloat(float64(v), 'f', decimals, 64)
	if strings.Trim(text, "-0.") == "" {
		return strings.TrimPrefix(text, "-")
	}
	return text
}

// exact shows every digit, or nothing.
func exact(v result.Number) string {
	if !v.Exists() {
		return ""
	}
	return strconv.FormatFloat(float64(v), 'g', -1, 64)
}

func percent(share float64) string { return fmt.Sprintf("%.4g%%", 100*share) }

// Count shows a whole number with its thousands marked.
func Count[T int | uint32 | uint64](n T) string {
	digits := fmt.Sprint(n)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

// Table is rows of text under a header. Its first Labels columns hold names, and
// the rest numbers.
type Table struct {
	Title  string
	Labels int
	Header []string
	Rows   [][]string
	// Note goes under it in a document.
	Note string
}

// String lays the table out for a terminal.
func (t Table) String() string {
	rows := append([][]string{t.Header}, t.Rows...)
	var widths []int
	for _, row := range rows {
		for k, cell := range row {
			if k == len(widths) {
				widths = append(widths, 0)
			}
			widths[k] = max(widths[k], len([]rune(cell)))
		}
	}
	var out strings.Builder
	if t.Title != "" {
		out.WriteString(t.Title + "\n")
	}
	for _, row := range rows {
		var line strings.Builder
		for k, cell := range row {
			width := widths[k]
			if k < t.Labels {
				width = -width
			}
			fmt.Fprintf(&line, "%*s  ", width, strings.ReplaceAll(cell, "\n", " "))
		}
		if row != nil {
			out.WriteString(strings.TrimRight(line.String(), " ") + "\n")
		}
	}
	return Plain(out.String())
}
