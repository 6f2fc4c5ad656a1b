package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/input/selection"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
)

// Description lays out what a file holds, for a terminal.
func Description(d *selection.Description, dialect message.Dialect) string {
	t := Table{Title: fmt.Sprintf("%s rows, %s columns\n", Count(d.Rows), Count(len(d.Columns))), Header: []string{"column", "type", "missing", "distinct", "values", ""}, Labels: 6}
	warnings := d.Warnings
	for _, c := range d.Columns {
		t.Rows = append(t.Rows, []string{clipped(c.Name, 32), string(c.Type), Count(c.Missing), Count(c.Distinct), values(c), clipped(c.Label, 40)})
		warnings = append(warnings, c.Warnings...)
		if c.Label != "" {
			t.Header[5] = "label"
		}
	}
	text := t.String()
	for _, warning := range warnings {
		text += "\n" + Plain(dialect.Spell(warning)) + "\n"
	}
	return text
}

func clipped(text string, most int) string {
	if runes := []rune(text); len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return text
}

// values gives a column's levels, or its range and then any labels.
func values(c selection.Summary) string {
	const room = 60
	var parts []string
	if c.Min != nil && len(c.Levels) < c.Distinct {
		spell := func(v float64) string {
			if c.Type == selection.Date {
				return table.Column{Date: true}.Spell(math.Floor(v))
			} else if v == math.Floor(v) && math.Abs(v) < 1e15 {
				return strconv.FormatFloat(v, 'f', 0, 64)
			}
			return strconv.FormatFloat(v, 'g', 6, 64)
		}
		parts = append(parts, fmt.Sprintf("%s to %s, median %s", spell(*c.Min), spell(*c.Max), spell(*c.Median)))
	}
	for _, level := range c.Levels {
		name := clipped(level.Value, room/3)
		if level.Label != "" {
			name += " = " + clipped(level.Label, room/3)
		}
		parts = append(parts, fmt.Sprintf("%s (%s)", name, Count(level.Count)))
	}
	return clipped(strings.Join(parts, ", "), room)
}
