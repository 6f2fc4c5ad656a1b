package selection

import (
	"io"
	"maps"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/input/suspect"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
)

// Description is what a file holds.
type Description struct {
	Rows     int               `json:"rows"`
	Columns  []Summary         `json:"columns"`
	Warnings []message.Message `json:"warnings"`
}

// Type is how a column is read.
type Type string

// The types. A column is Unreadable if an analysis that used it would be refused.
const (
	Number     Type = "number"
	Labelled   Type = "labelled"
	Date       Type = "date"
	Text       Type = "text"
	Empty      Type = "empty"
	Unreadable Type = "unreadable"
)

// Summary describes a column. A date's numbers are days since 1970.
type Summary struct {
	Name     string   `json:"name"`
	Label    string   `json:"label"`
	Type     Type     `json:"type"`
	Missing  int      `json:"missing"`
	Distinct int      `json:"distinct"`
	Min      *float64 `json:"min"`
	Median   *float64 `json:"median"`
	Mean     *float64 `json:"mean"`
	Max      *float64 `json:"max"`
	// Levels are given for text, labels and numbers with few values: the first mostLevels in order.
	Levels   []Level           `json:"levels"`
	Warnings []message.Message `json:"warnings"`
}

// Level is one of a column's values.
type Level struct {
	Value string `json:"value"`
	Label string `json:"label"`
	Count int    `json:"count"`
}

// A summary lists mostLevels levels, and numbers as levels if there are only fewNumbers (heuristic).
const (
	mostLevels = 50
	fewNumbers = 6
)

// Describe reads every column of a file.
func Describe(source io.Reader, options table.Options) (*Description, error) {
	cells, err := table.Scan(source, table.Request{Choose: func(h table.Header) (picks []table.Pick, _ error) {
		for place, name := range h.Names {
			picks = append(picks, table.Pick{Name: name, Place: place})
		}
		return picks, nil
	}}, options)
	if err != nil {
		return nil, err
	}
	names := cells.Header.Names
	d := &Description{Rows: cells.Rows, Columns: []Summary{}, Warnings: append([]message.Message{}, cells.Notes...)}
	var ids []table.Column
	var visit *table.Column
	people, visitName := suspect.PersonColumns(names), suspect.VisitColumn(names)
	for k, name := range names {
		c, fault := cells.Column(k, table.Declared, nil)
		s := Summary{Name: name, Levels: []Level{}, Warnings: []message.Message{}}
		if fault != nil {
			s.Warnings = append(s.Warnings, message.Of(fault))
			c, _ = cells.Column(k, table.Labels, nil) // failing that, there is nothing to summarise
		} else if !slices.Contains(people, name) {
			s.Warnings = append(s.Warnings, suspect.Column(c, suspect.Other)...)
		}
		s.summarise(c)
		if fault != nil {
			s.Type = Unreadable
		}
		if cells.Header.Labels != nil {
			s.Label = cells.Header.Labels[k]
		}
		if slices.Contains(people, name) {
			ids = append(ids, c)
		} else if name == visitName && name != "" {
			visit = &c
		}
		if name != "" || s.Type != Empty {
			d.Columns = append(d.Columns, s)
		}
	}
	if repeats := suspect.Repeats(ids, names, visit); !repeats.Empty() {
		d.Warnings = append(d.Warnings, repeats)
	}
	return d, nil
}

func (s *Summary) summarise(c table.Column) {
	seen := slices.DeleteFunc(slices.Clone(c.Values), math.IsNaN)
	slices.Sort(seen)
	s.Missing, s.Distinct = len(c.Values)-len(seen), len(slices.Compact(slices.Clone(seen)))
	switch {
	case len(seen) == 0:
		s.Type = Empty
		return
	case c.Levels != nil:
		s.Type = Text
	case c.Date:
		s.Type = Date
	case slices.ContainsFunc(slices.Collect(maps.Keys(c.Labels)), func(v float64) bool { _, found := slices.BinarySearch(seen, v); return found }):
		s.Type = Labelled
	default:
		s.Type = Number
	}
	if s.Type != Text {
		mean := 0.0
		for _, v := range seen {
			mean += v / float64(len(seen))
		}
		s.Min, s.Median, s.Mean, s.Max = new(seen[0]), new(seen[(len(seen)-1)/2]/2+seen[len(seen)/2]/2), &mean, new(seen[len(seen)-1])
	}
	for len(seen) > 0 && len(s.Levels) < mostLevels {
		count, _ := slices.BinarySearch(seen, math.Nextafter(seen[0], math.Inf(1)))
		if v := seen[0]; s.Type == Text || c.Labels[v] != "" || (s.Type != Date && s.Distinct <= fewNumbers) {
			s.Levels = append(s.Levels, Level{c.Spell(v), c.Labels[v], count})
		}
		seen = seen[count:]
	}
}
