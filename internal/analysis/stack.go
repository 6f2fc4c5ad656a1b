package analysis

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// imputation is one of a stack's copies after the first.
type imputation struct {
	fitted *nuisance.Model
	models [3]*estimate.Model
}

// addImputations fits the copies after the first. They learn for themselves, but take its
// kind of density, and its knots and levels so that their coefficients mean the same.
func (p *Prepared) addImputations(stack *Set) error {
	if stack.Imputations == 0 {
		return nil
	}
	data := p.Set.Data
	data.X = stack.X
	models, _, err := p.models(data, true)
	if err != nil {
		return err
	}
	for k := 1; k < stack.Imputations; k++ {
		set, own := stack.Imputation(k), imputation{}
		options, err := p.nuisanceOptions(set)
		if err == nil {
			own.fitted, err = nuisance.New(set.Informative(), p.Settled(options))
		}
		if err != nil {
			return inImputation(k, err)
		}
		for t, m := range models {
			own.models[t] = fromRow(m, k*len(set.S), len(set.S))
			if slices.Index(models[:], m) < t {
				own.models[t] = own.models[slices.Index(models[:], m)]
			}
		}
		p.later = append(p.later, own)
	}
	return nil
}

func inImputation(k int, err error) error {
	if k == 0 || err == nil {
		return err
	}
	return fmt.Errorf("in imputation %d: %w", k+1, err)
}

// fromRow returns the model for so many rows from the first one given.
func fromRow(m *estimate.Model, first, rows int) *estimate.Model {
	move := func(t estimate.Term) estimate.Term {
		if t.X != nil {
			t.X = t.X[first:][:rows]
		}
		t.Polynomial = slices.Clone(t.Polynomial)
		for k, u := range t.Polynomial {
			if u.X != nil {
				t.Polynomial[k].X = u.X[first:][:rows]
			}
		}
		if joint := t.Joint; joint != nil {
			t.Joint = func(dst, s1, s0 []float64, row int) { joint(dst, s1, s0, first+row) }
		}
		return t
	}
	out := &estimate.Model{Link: m.Link, Weight: move(m.Weight)}
	for _, t := range m.Terms {
		out.Terms = append(out.Terms, move(t))
	}
	return out
}

// setPool estimates each imputation, so that a replicate of one can be made one of all.
func (s *Slice) setPool() (err error) {
	var vectors [][]float64
	for k, plan := range s.plans {
		result, err := plan.NewReplicator().Replicate(nil)
		if err != nil {
			return inImputation(k, s.locate(err))
		}
		vectors = append(vectors, s.appendValues(nil, result))
	}
	s.pool, err = bootstrap.NewPool(vectors, s.Settings.Seed)
	return err
}

// poolBaselines joins the imputations' baselines into the first, by Rubin's rules.
func (s *Slice) poolBaselines(all []*Baseline) error {
	var vectors [][]float64
	for _, b := range all {
		vectors = append(vectors, slices.Clone(b.Estimates))
	}
	pool, err := bootstrap.NewPool(vectors, s.Settings.Seed)
	if err != nil {
		return err
	}
	first := all[0]
	mean := func(value func(*Baseline) float64) (sum float64) {
		for _, b := range all {
			sum += value(b) / float64(len(all))
		}
		return sum
	}
	for k := range first.Estimates {
		within := mean(func(b *Baseline) float64 { return b.StdErrors[k] * b.StdErrors[k] })
		first.Estimates[k], first.StdErrors[k] = pool.Estimate(k), math.Sqrt(within+pool.Between(k, k))
		first.Between = append(first.Between, float32(math.Sqrt(pool.Between(k, k))))
	}
	// pooled joins the matrices of a field, given the column at which each one's values start and their number.
	pooled := func(field func(*Baseline) []float64, blocks []span) {
		next := 0
		for _, block := range blocks {
			for i := range block.size * block.size {
				within := mean(func(b *Baseline) float64 { return field(b)[next] })
				field(first)[next] = within + pool.Between(block.start+i/block.size, block.start+i%block.size)
				next++
			}
		}
	}
	usual, ofTraits, marginal := s.covarianceSpans()
	pooled(func(b *Baseline) []float64 { return b.Covariances }, usual)
	pooled(func(b *Baseline) []float64 { return b.TraitCovariances }, ofTraits)
	pooled(func(b *Baseline) []float64 { return b.MarginalCovariance }, marginal)
	return nil
}

// span is some neighbouring values of the vector.
type span struct{ start, size int }

// covarianceSpans returns the values that each matrix of a baseline's three fields is of.
func (s *Slice) covarianceSpans() (usual, ofTraits, marginal []span) {
	for scenario := range s.Scenarios() {
		body := len(s.head) + scenario*len(s.body)
		column := body // eif's coefficients come first
		for _, m := range s.Analysis.Models {
			usual, column = append(usual, span{column, len(m.Terms)}), column+len(m.Terms)
		}
		for _, share := range s.traits {
			if s.keepsCovariance(share) {
				first := slices.IndexFunc(s.body, func(at slot) bool { return at.Trait == TraitShare{true, share} })
				ofTraits = append(ofTraits, span{body + first, len(s.Analysis.Models[estimate.Effect].Terms)})
			}
		}
	}
	if first := slices.IndexFunc(s.head, func(at slot) bool { return at.Kind == MarginalKind }); first >= 0 {
		marginal = []span{{first, len(s.head) - first}}
	}
	return usual, ofTraits, marginal
}
