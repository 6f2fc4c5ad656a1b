package dataset

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/analysis/screen"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
	"github.com/strataboot/strataboot/pkg/nuisance"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Build makes a data set from the table of an analysis's [Wants], whose storage
// it takes over. It fills in the analysis's codings and factors.
func Build(t *table.Table, a *pb.Analysis) (*Set, *pb.DataSummary, error) {
	summary := &pb.DataSummary{RowsRead: uint64(t.RowsRead), RowsUnselected: uint64(t.RowsUnselected), PostValues: t.PostValues}
	if JoinsRows(a) {
		summary.People = uint64(t.Rows)
	}
	c := &checker{analysis: a, summary: summary, suspicions: t.Notes}
	s, err := c.build(t)
	if err != nil {
		return nil, nil, c.withContext(err)
	}
	summary.Warnings, summary.WarningMarkup = wire.EncodeAll(slices.Concat(c.suspicions, c.warnings))
	return s, summary, nil
}

// checker has what is found of a table as it becomes a set.
type checker struct {
	analysis *pb.Analysis
	summary  *pb.DataSummary
	// suspicions are those of the columns as they were read.
	suspicions []message.Message
	warnings   []message.Message
}

func (c *checker) warn(format string, args ...any) {
	c.warnings = append(c.warnings, message.New(format, args...))
}

// screen checks one copy of the study, and completes the summary.
func (c *checker) screen(s *Set) error {
	a, summary := c.analysis, c.summary
	found, err := screen.Run(s, screen.Study{
		Posts: analysis.NewVariables(a.Post, a.Post2), Outcome: a.Outcome, Cluster: a.ClusterBy, Stratum: a.StratifyBy, Weights: a.SamplingWeights,
		Horizon: a.Horizon, BinaryOutcome: summary.BinaryOutcome, Survivors: a.Survivors,
		PostHadBlanks: slices.ContainsFunc(slices.Concat(summary.Missing, summary.MissingKept), func(m *pb.Count) bool { return m.Name == a.Post }),
	})
	c.warnings = append(c.warnings, found.Warnings...)
	summary.DegreesOfFreedom = s.Freedom()
	summary.RowsEvent, summary.RowsCompeting, summary.RowsCensored = found.Events, found.Competing, found.Censored
	if s.Cluster != nil {
		summary.Clusters = uint64(s.Units())
	}
	if arm, values := s.OneSided(); values != nil {
		summary.ConstantArm, summary.ConstantValue = analysis.ArmName(arm), values[0]
		if a.Post2 != "" {
			summary.ConstantValue2 = values[1]
		}
	}
	return err
}

// withContext adds to a refusal what may have led to it: the rows that were left out, and the suspicions.
func (c *checker) withContext(err error) error {
	var lines []message.Message
	if steps := RowFlow(c.summary, func(n uint64) string { return strconv.FormatUint(n, 10) }); steps != nil {
		lines = append(lines, message.New("Of the %d rows read: %s.", c.summary.RowsRead, message.Join(steps, "; ")))
	}
	if lines = append(lines, c.suspicions...); lines == nil {
		return err
	}
	return message.Errorf("%w\n%s", err, message.Join(lines, "\n"))
}

func (c *checker) build(t *table.Table) (*Set, error) {
	a, summary := c.analysis, c.summary
	if err := c.arrangeStack(t); err != nil {
		return nil, err
	}
	other, err := c.codeTreatment(&t.Columns[0])
	if err != nil {
		return nil, err
	}
	summary.TreatedValue, summary.ControlValue = a.Treated, a.Control
	if err := c.checkMissingTimes(t); err != nil {
		return nil, err
	}
	if err := c.checkSurvivors(t, other); err != nil {
		return nil, err
	}
	dropped, err := c.markDropped(t, other)
	if err == nil && a.Status != "" {
		err = c.codeStatus(t, dropped)
	}
	if err != nil {
		return nil, err
	}
	c.checkCohort(t, other, dropped)
	dropRows(t, dropped)
	s := &Set{Data: nuisance.Data{Treated: indicators(t.Columns[0].Values), S: t.Columns[1].Values, Y: t.Columns[2].Values}, Imputations: int(summary.Imputations)}
	if a.Post2 != "" {
		s.T = named(t, a.Post2).Values
	}
	s.FillConstants()
	if a.Status != "" {
		setStatus(s, named(t, a.Status).Values, len(a.Competing) > 0)
	} else if err := c.codeOutcome(&t.Columns[2]); err != nil {
		return nil, err
	}
	if a.Survivors {
		s.Y = analysis.SurvivorsOutcomes(s.S, s.Y)
	}
	for _, z := range t.Columns[0].Values[:summary.RowsUsed] {
		summary.RowsTreated += uint64(z)
	}
	summary.RowsControl = summary.RowsUsed - summary.RowsTreated
	if err := c.setDesign(s, t); err != nil {
		return nil, err
	}
	if err := c.setPropensity(s, t); err != nil {
		return nil, err
	}
	c.describeRoles(s, t)
	c.setCovariates(s, t.Columns[3:3+len(a.Covariates)])
	first := s.Imputation(0)
	if err := c.screen(first); err != nil {
		return nil, err
	}
	s.Redundant = first.Redundant
	return s, nil
}

// setPropensity gives a set its known probabilities of treatment, if a column has them.
func (c *checker) setPropensity(s *Set, t *table.Table) error {
	column := named(t, c.analysis.PropensityColumn)
	if column == nil {
		return nil
	}
	if row := slices.IndexFunc(column.Values, func(p float64) bool { return !(p > 0 && p < 1) }); row >= 0 {
		return message.Errorf("%s: %s takes the value %g, but a probability of treatment must lie strictly between 0 and 1. Rows that had only one possible treatment can be left out with %s",
			message.Flag("propensity"), message.Column(column.Name), column.Values[row], message.Flag("where"))
	}
	s.Propensity = slices.Clone(column.Values)
	return nil
}

func indicators(values []float64) []bool {
	out := make([]bool, len(values))
	for i, v := range values {
		out[i] = v == 1
	}
	return out
}

func (c *checker) setCovariates(s *Set, columns []table.Column) {
	for _, column := range columns {
		x := covariate(column, slices.Contains(c.analysis.Factors, column.Name))
		if x.Levels != nil {
			x.Levels = analysis.DropUnusedLevels(x.Values, x.Levels)
		}
		s.X = append(s.X, x)
		c.describeCovariate(s, x, column)
	}
	s.FillCovariates()
	c.analysis.Factors = nil
	for k, x := range s.X {
		if k >= len(columns) {
			c.summary.Indicators = append(c.summary.Indicators, x.Name)
		} else if x.Levels != nil {
			c.analysis.Factors = append(c.analysis.Factors, x.Name)
			c.summary.Factors = append(c.summary.Factors, &pb.Count{Name: x.Name, Count: uint64(len(x.Levels))})
		}
	}
}

// covariate makes a factor of numbers that are named as one, or that all have labels.
func covariate(c table.Column, factor bool) nuisance.Covariate {
	x := nuisance.Covariate{Name: c.Name, Values: c.Values, Levels: c.Levels}
	if c.Levels != nil || (!factor && slices.ContainsFunc(c.Values, func(v float64) bool { return !math.IsNaN(v) && c.Labels[v] == "" })) {
		return x
	}
	codes, taken := map[float64]float64{}, map[string]bool{}
	for _, v := range c.Values {
		if !math.IsNaN(v) {
			codes[v] = 0
		}
	}
	for code, v := range slices.Sorted(maps.Keys(codes)) {
		level := c.Labels[v]
		if level == "" || taken[level] {
			level = strings.TrimSpace(level + " " + c.Spell(v))
		}
		codes[v], taken[level], x.Levels = float64(code), true, append(x.Levels, level)
	}
	for row, v := range x.Values {
		if !math.IsNaN(v) {
			x.Values[row] = codes[v]
		}
	}
	return x
}
