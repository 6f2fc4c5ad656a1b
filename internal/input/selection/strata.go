package selection

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// maxStrata bounds the rows at which to predict (heuristic).
const maxStrata = 100_000

// ReadStrata reads a file with a row for each stratum. It returns their names, and a column for each of some
// potential values, which is NaN where the file lacks it; and it sets the covariates' values.
func ReadStrata(source io.Reader, values []string, covariates []nuisance.Covariate) (names []string, s [][]float64, err error) {
	potential, wanted := slices.Clone(values), make([]string, len(covariates))
	for k, x := range covariates {
		wanted[k] = x.Name
	}
	var picks []table.Pick
	cells, err := table.Scan(source, table.Request{Hints: slices.Concat(potential, wanted), Choose: func(h table.Header) ([]table.Pick, error) {
		potential = slices.DeleteFunc(potential, func(name string) bool { return !h.Has(name) })
		for k, name := range slices.Concat(wanted, potential) {
			place, err := h.Find(name)
			if err != nil {
				return nil, message.Errorf("the working model needs %s, but %w", message.Column(name), err)
			}
			picks = append(picks, table.Pick{Name: name, Place: place, Verbatim: k < len(covariates) && covariates[k].Levels != nil})
		}
		return picks, nil
	}}, table.Options{})
	if err != nil {
		return nil, s, err
	} else if cells.Rows > maxStrata {
		return nil, s, fmt.Errorf("%d strata are over the limit of %d", cells.Rows, maxStrata)
	}
	for row := range cells.Rows {
		names = append(names, fmt.Sprint("row ", row+1))
	}
	for range values {
		s = append(s, slices.Repeat([]float64{math.NaN()}, cells.Rows))
	}
	for k, pick := range picks {
		kind := table.Numbers
		if pick.Verbatim {
			kind = table.Labels
		}
		c, err := cells.Column(k, kind, nil)
		if err != nil {
			return nil, s, err
		} else if k >= len(covariates) {
			s[slices.Index(values, pick.Name)] = c.Values
		} else if covariates[k].Values, err = coded(c, covariates[k].Levels); err != nil {
			return nil, s, err
		}
	}
	return names, s, nil
}

// coded returns a column's values, as places among some levels unless those are nil.
func coded(c table.Column, levels []string) ([]float64, error) {
	for row, v := range c.Values {
		if math.IsNaN(v) {
			return nil, message.Errorf("row %d has no value of %s", row+1, message.Column(c.Name))
		} else if levels == nil {
			continue
		}
		code := slices.Index(levels, c.Spell(v))
		if label := c.Labels[v]; code < 0 && label != "" {
			code = slices.Index(levels, label)
		}
		c.Values[row] = float64(code)
		if code < 0 {
			return nil, message.Errorf("row %d has %s for %s, whose levels are %s", row+1, spelling.Quote(cmp.Or(c.Labels[v], c.Spell(v))), message.Column(c.Name), spelling.List(levels))
		}
	}
	return c.Values, nil
}
