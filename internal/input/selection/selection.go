// Package selection takes from a file the columns and rows that an analysis asks for. It tells
// names from expressions, applies --where, and makes one row for each person under --id.
package selection

import (
	"io"
	"slices"

	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/input/suspect"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// selector holds one reading.
type selector struct {
	analysis *pb.Analysis
	where    *formula.Expression
	header   table.Header
	wants    []wanted
	picks    []table.Pick
	cells    *table.Cells
	// rows are those that --where picks, or nil for all. people is nil unless they are joined.
	rows   []int
	people *people
	notes  []message.Message
	// postValues are the words of S that were taken as 0 and as 1.
	postValues []string
}

// Options returns those of an analysis that say how to read its file.
func Options(a *pb.Analysis) table.Options {
	return table.Options{Sheet: a.Sheet, Decimal: a.Decimal, Encoding: a.Encoding, Missing: a.Na, Recode: a.Recode, BeyondLimit: a.BeyondLimit, Dates: a.Dates}
}

// Read returns the table of [dataset.Wants], with [dataset.StratumUnits] if there are weights. It rejoins the analysis's names that hold commas.
func Read(source io.Reader, a *pb.Analysis, threads int) (t *table.Table, err error) {
	s, options := &selector{analysis: a}, Options(a)
	options.Threads = threads
	if a.Where != "" {
		if s.where, err = formula.ParseExpression(a.Where); err != nil {
			return nil, message.Errorf("%s: %w", message.Flag("where"), err)
		}
	}
	if s.cells, err = table.Scan(source, table.Request{Hints: s.headerHints(), Choose: s.choose}, options); err != nil {
		return nil, err
	}
	s.notes, t = append(s.notes, s.cells.Notes...), &table.Table{RowsRead: s.cells.Rows}
	if err := s.pickRows(); err != nil {
		return nil, message.Errorf("%s: %w", message.Flag("where"), err)
	}
	t.RowsUnselected = s.cells.Rows - s.count(s.rows)
	if err := s.findPeople(true); err != nil {
		return nil, err
	}
	for k, w := range s.wants {
		var c table.Column
		if k == 2 && a.Survivors {
			c, err = s.survivorsOutcome(w, t.Columns[1].Values)
		} else {
			c, err = s.column(w, s.role(k))
		}
		if err != nil {
			return nil, err
		}
		t.Columns, t.Rows = append(t.Columns, c), len(c.Values)
	}
	s.suspectRows(t)
	if a.SamplingWeights != "" {
		s.addStratumUnits(t)
	}
	t.Notes, t.PostValues = s.notes, s.postValues
	return t, nil
}

func (s *selector) role(want int) suspect.Role {
	if want >= 3+len(s.analysis.Covariates) {
		return suspect.Other
	}
	return []suspect.Role{suspect.Treatment, suspect.Measure, suspect.Measure, suspect.Covariate}[min(want, 3)]
}

func (s *selector) count(rows []int) int {
	if rows == nil {
		return s.cells.Rows
	}
	return len(rows)
}

func (s *selector) note(m message.Message) { s.notes = message.AppendNew(s.notes, m) }

func (s *selector) inspect(c table.Column, role suspect.Role) {
	for _, warning := range suspect.Column(c, role) {
		s.note(warning)
	}
}

// column gives a want's values, after a look at each of the file's columns that they come from.
func (s *selector) column(w wanted, role suspect.Role) (table.Column, error) {
	if w.Name == s.analysis.Post && w.Kind == table.Numbers {
		w.Kind = postItself
	}
	read := func(ref formula.Reference, verbatim bool) (c table.Column, err error) {
		if ref.Kind == postItself {
			return s.post(ref, role)
		}
		c, err = s.values(s.pickOf(ref.Name, verbatim), ref)
		if err != nil || ref.Kind == table.Labels {
			return c, err
		}
		c = s.byLabels(c, ref.Kind, role)
		if a := s.analysis; !slices.Contains([]string{a.Imputation, a.SamplingWeights, a.PropensityColumn}, w.Name) {
			s.inspect(c, role)
		}
		return c, nil
	}
	if w.expression == nil {
		return read(formula.Reference{Name: w.Name, Kind: w.Kind}, w.Kind == table.Labels)
	}
	rows := s.count(s.rows)
	role = suspect.Operand
	s.checkDifferences(w.expression)
	if s.people != nil {
		rows = s.people.count
	}
	return w.expression.Evaluate(rows, w.Kind, func(ref formula.Reference) (table.Column, error) { return read(ref, false) })
}

func (s *selector) values(pick int, ref formula.Reference) (c table.Column, err error) {
	rows := s.rows
	if ref.Visit != nil && s.people == nil {
		return c, message.Errorf("brackets pick one of a person's rows, so they need %s, the column that numbers the people; they cannot be combined with %s",
			message.Flag("id"), message.Flag("imputation"))
	} else if ref.Visit != nil {
		if rows, err = s.rowsAtVisit(ref.Visit); err != nil {
			return c, err
		}
	}
	if c, err = s.cells.Column(pick, ref.Kind, rows); err != nil || s.people == nil {
		return c, err
	}
	return s.join(c, rows, ref.Visit)
}

// optional returns a column that is only looked at, or nil if it cannot be read.
func (s *selector) optional(name string) *table.Column {
	if k := s.pickOf(name, false); k >= 0 {
		if c, err := s.cells.Column(k, table.Loose, s.rows); err == nil {
			return &c
		}
	}
	return nil
}

// namesPeople reports whether the analysis says which rows belong together.
func (s *selector) namesPeople() bool {
	return s.analysis.Id != "" || s.analysis.Imputation != "" || s.analysis.ClusterBy != ""
}

func (s *selector) suspectRows(t *table.Table) {
	a, names := s.analysis, s.header.Names
	if s.cells.Weight != "" && a.SamplingWeights == "" {
		s.note(message.New("%s declares %s as its weight, which is not used unless you give %s.",
			message.Source("The file", "The data frame"), message.Column(s.cells.Weight), message.Flag("sampling-weights", s.cells.Weight)))
	}
	if s.namesPeople() {
		return
	}
	var ids []table.Column
	for _, name := range suspect.PersonColumns(names) {
		if c := s.optional(name); c != nil {
			ids = append(ids, *c)
		}
	}
	if repeats := suspect.Repeats(ids, names, s.optional(suspect.VisitColumn(names))); !repeats.Empty() {
		s.note(repeats)
	} else {
		s.note(suspect.Duplicates(t.Columns[1], slices.Concat(t.Columns[:1], t.Columns[2:], ids)))
	}
}

// Check finds the faults of an analysis's columns that need no file.
func Check(a *pb.Analysis) error {
	_, err := dataset.Wants(&pb.Analysis{Treatment: a.Treatment, Post: a.Post, Outcome: a.Outcome})
	return err
}
