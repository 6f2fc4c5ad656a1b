package nuisance

import (
	"fmt"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
)

// Design is the right side of a regression.
type Design struct {
	Terms       []Term
	NoIntercept bool
	// LinearS adds S itself to an outcome model. Where no other term holds S,
	// that is faster than a [Term] for it.
	LinearS bool
}

// Term is a column of a regression: the product of its parts, each of whose zero
// value stands for 1.
type Term struct {
	Name string
	// X holds one value a row.
	X []float64
	// S sets dst to the term's values at the points s for one row. It is for
	// the outcome model only, and must be safe for concurrent use.
	S func(dst, s []float64, row int)
	// Powers takes the place of S in a study that has [Data.T]: the term is
	// X·S^Powers[0]·T^Powers[1].
	Powers [2]int
}

// formula returns the design as the parts take it; nil stays nil.
func (d *Design) formula() *regression.Formula {
	if d == nil {
		return nil
	}
	f := &regression.Formula{NoIntercept: d.NoIntercept, LinearS: d.LinearS}
	for _, t := range d.Terms {
		f.Terms = append(f.Terms, regression.Term(t))
	}
	return f
}

// checkInCovariates checks the design of a regression that holds no post-treatment variable.
func (d *Design) checkInCovariates(data Data) error {
	return d.check(data, func(t Term) error {
		if regression.Term(t).HoldsPost() {
			return fmt.Errorf("the term %s depends on S, which only the outcome model may", t.Name)
		}
		return nil
	})
}

func (d *Design) checkOfOutcome(data Data) error {
	return d.check(data, func(t Term) error {
		switch {
		case data.T == nil && t.Powers != [2]int{}:
			return fmt.Errorf("the term %s has Powers, which are for a study with T", t.Name)
		case data.T != nil && (t.S != nil || min(t.Powers[0], t.Powers[1]) < 0):
			return fmt.Errorf("with a second post-treatment variable, the outcome model's term %s must be a product of powers", t.Name)
		}
		return nil
	})
}

func (d *Design) check(data Data, checkForm func(Term) error) error {
	if d == nil {
		return nil
	}
	for _, t := range d.Terms {
		if err := checkForm(t); err != nil {
			return err
		}
		if t.X == nil {
			continue
		}
		if err := checkColumn("the term "+t.Name, t.X, len(data.Treated)); err != nil {
			return err
		}
	}
	return nil
}
