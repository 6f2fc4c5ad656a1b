package selection

import (
	"fmt"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/input/suspect"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// wanted is a want, with its expression unless it is a column's name.
type wanted struct {
	table.Want
	expression *formula.Expression
}

// headerHints lists every name that the analysis may mean.
func (s *selector) headerHints() (headerHints []string) {
	a := s.analysis
	for _, name := range slices.Concat(a.Covariates, []string{a.Treatment, a.Post, a.Post2, a.Outcome, a.Status, a.SamplingWeights, a.Imputation, a.Id, a.ClusterBy, a.StratifyBy, a.PropensityColumn, a.Where}) {
		if e, err := formula.ParseExpression(name); err == nil {
			headerHints = append(headerHints, e.Names()...)
		}
		headerHints = append(headerHints, name)
	}
	slices.Sort(headerHints)
	return slices.DeleteFunc(slices.Compact(headerHints), func(name string) bool { return name == "" })
}

// rejoin puts together the items of a list that its commas took apart: those that make a
// column's name, or that close a parenthesis.
func rejoin(items []string, h table.Header) (joined []string) {
	const mostPieces = 8 // heuristic
	for len(items) > 0 {
		item, pieces := items[0], 1
		unknown := func(piece string) bool { return !h.Has(piece) }
		for n := 2; n <= min(len(items), mostPieces); n++ {
			for _, name := range []string{strings.Join(items[:n], ","), strings.Join(items[:n], ", ")} {
				if h.Has(name) && slices.ContainsFunc(items[:n], unknown) {
					item, pieces = name, n
				}
			}
		}
		for !h.Has(item) && pieces < len(items) && strings.Count(item, "(") > strings.Count(item, ")") {
			item, pieces = item+", "+items[pieces], pieces+1
		}
		joined, items = append(joined, item), items[pieces:]
	}
	return joined
}

// settleCovariates sees to what people write for them out of habit from formulas.
func (s *selector) settleCovariates() error {
	a := s.analysis
	for k, name := range a.Covariates {
		e, err := formula.ParseExpression(name)
		if err != nil || s.header.Has(name) {
			continue
		}
		if column, is := e.Factor(); is {
			a.Covariates[k], a.Factors = column, append(a.Factors, column)
		} else if e.Sum() {
			return message.Errorf("%s: %s would be one covariate, the sum; list them one by one, or write I(%s)", message.Flag("covariates"), spelling.Quote(name), name)
		} else if e.Range() && !strings.Contains(name, " ") {
			s.note(message.New("%s: %s is one covariate, the difference, and not a range of columns. List those one by one; or write I(%s).", message.Flag("covariates"), spelling.Quote(name), name))
		} else if column, is := strings.CutPrefix(name, "i."); is && s.header.Has(column) {
			return message.Errorf("%s: for the categories of %s, write factor(%s)", message.Flag("covariates"), message.Column(column), column)
		} else if e.Product() {
			s.note(message.New("%s: %s is one covariate, the product, and not those columns and their interaction. List them one by one, since interactions are learned; or write I(%s).",
				message.Flag("covariates"), spelling.Quote(name), name))
		}
	}
	return nil
}

// checkDesign refuses the notation of R's survey for several stages, which here would be arithmetic on the groups' numbers.
func (s *selector) checkDesign() error {
	a := s.analysis
	for _, d := range []struct{ flag, name, advice string }{
		{"cluster-by", a.ClusterBy, "give the first stage of sampling alone, which is all that the errors need"},
		{"stratify-by", a.StratifyBy, "make one column that has a value for each stratum"},
		{"id", a.Id, "make one column that has a value for each person"},
		{"sampling-weights", a.SamplingWeights, "the weights of several stages multiply, as in w1 * w2"},
	} {
		e, err := formula.ParseExpression(d.name)
		switch {
		case err != nil || s.header.Has(d.name):
		case len(e.Names()) == 0:
			return message.Errorf("%s: %s names no column; for none, leave it out", message.Flag(d.flag), spelling.Quote(d.name))
		case e.Crossed() && strings.Contains(d.name, ":"):
			return message.Errorf("%s takes one column, and not %s; make one that has a value for each combination. Clusters are told apart by their strata without that",
				message.Flag(d.flag), spelling.Quote(d.name))
		case e.Crossed() && (d.name != a.SamplingWeights || e.Sum()):
			return message.Errorf("%s: %s would be arithmetic on those columns; %s. For the arithmetic, write I(%s)", message.Flag(d.flag), spelling.Quote(d.name), d.advice, d.name)
		}
	}
	return nil
}

func (s *selector) choose(h table.Header) ([]table.Pick, error) {
	a := s.analysis
	s.header, a.Covariates, a.Factors = h, rejoin(a.Covariates, h), rejoin(a.Factors, h)
	if err := s.settleCovariates(); err != nil {
		return nil, err
	}
	if err := s.checkDesign(); err != nil {
		return nil, err
	}
	wants, err := dataset.Wants(a)
	if err != nil {
		return nil, err
	}
	nameAt := map[int]string{}
	for _, w := range wants {
		own, err := s.resolve(w)
		if err != nil {
			return nil, err
		}
		s.wants = append(s.wants, own)
		if own.expression != nil {
			continue
		}
		place := s.picks[s.pickOf(w.Name, w.Kind == table.Labels)].Place
		if other, taken := nameAt[place]; taken {
			return nil, message.Errorf("%s and %s name the same column", message.Column(other), message.Column(w.Name))
		}
		nameAt[place] = w.Name
	}
	if s.where != nil {
		if err := s.pickAll(s.where.Names()); err != nil {
			return nil, message.Errorf("%s: %w", message.Flag("where"), err)
		}
	}
	inspected := []string{suspect.VisitColumn(h.Names)}
	if !s.namesPeople() {
		inspected = append(inspected, suspect.PersonColumns(h.Names)...)
	}
	for _, name := range inspected {
		if name != "" {
			_ = s.pick(name, false) // one that is there twice is not looked at
		}
	}
	return s.picks, nil
}

// resolve takes a want as a column's name if it can, and else as an expression.
func (s *selector) resolve(w table.Want) (wanted, error) {
	e, syntax := formula.ParseExpression(w.Name)
	var names []string
	if syntax == nil {
		names = e.Names()
	}
	known := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !s.header.Has(name) })
	// A name need not match exactly, so "a-b" may be the column a_b. But "-y" is never y.
	either := names != nil && len(known) == len(names) && names[0] != w.Name && !slices.Contains(s.header.Names, w.Name)
	if either && e.Negated() {
		return wanted{w, e}, s.pickAll(names)
	}
	notColumn := s.pick(w.Name, w.Kind == table.Labels)
	switch {
	case notColumn == nil:
		if either {
			column := s.header.Names[s.picks[s.pickOf(w.Name, w.Kind == table.Labels)].Place]
			s.note(message.New("%s was taken as the column %s. For the expression, write %s.", message.Column(w.Name), message.Column(column), spelling.Shell("I("+w.Name+")")))
		}
		return wanted{Want: w}, nil
	case !s.header.Has(w.Name) && strings.HasPrefix(strings.TrimSpace(w.Name), "~"):
		return wanted{}, message.Errorf("%s is not a column's name. As an expression it fails, since %w", message.Column(w.Name), syntax)
	case s.header.Has(w.Name) || (len(known) == 0 && !strings.ContainsAny(w.Name, "([")):
		return wanted{}, notColumn
	case syntax != nil:
		return wanted{}, fmt.Errorf("%w. Nor is it an expression: %w", notColumn, syntax)
	case names == nil:
		return wanted{}, notColumn
	}
	if err := s.pickAll(names); err != nil {
		return wanted{}, message.Errorf("%s is not a column's name%s As an expression it fails, since %w", message.Column(w.Name), spelling.Hint(w.Name, s.header.Names), err)
	}
	return wanted{w, e}, nil
}

// pickOf returns the place among the picks of a name, or −1.
func (s *selector) pickOf(name string, verbatim bool) int {
	return slices.IndexFunc(s.picks, func(p table.Pick) bool { return p.Name == name && p.Verbatim == verbatim })
}

func (s *selector) pick(name string, verbatim bool) error {
	place, err := s.header.Find(name)
	if err == nil && s.pickOf(name, verbatim) < 0 {
		s.picks = append(s.picks, table.Pick{Name: name, Place: place, Verbatim: verbatim})
	}
	return err
}

func (s *selector) pickAll(names []string) error {
	for _, name := range names {
		if err := s.pick(name, false); err != nil {
			return err
		}
	}
	return nil
}
