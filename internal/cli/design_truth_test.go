package cli

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/internal/output/result"
)

// population is a large sample of a design's people, at ρ = 0.5, from which truths are read.
type population struct {
	people []*study.Person
	// means gives a person's mean outcome in each arm.
	means func(*study.Person) [2]float64
}

func (p population) effect(person *study.Person) float64 {
	m := p.means(person)
	return m[1] - m[0]
}

// project returns the coefficients of y on some terms, among the people for whom those are not nil.
func (p population) project(terms func(*study.Person) []float64, y func(*study.Person) float64) []float64 {
	var gram, moments []float64
	for _, person := range p.people {
		g := terms(person)
		if gram == nil && g != nil {
			gram, moments = make([]float64, len(g)*len(g)), make([]float64, len(g))
		}
		for a, v := range g {
			moments[a] += v * y(person)
			for b, u := range g {
				gram[a*len(g)+b] += v * u
			}
		}
	}
	var eta mat.VecDense
	if err := eta.SolveVec(mat.NewDense(len(moments), len(moments), gram), mat.NewVecDense(len(moments), moments)); err != nil {
		panic(err)
	}
	return eta.RawVector().Data
}

func (p population) mean(in func(*study.Person) bool, y func(*study.Person) float64) float64 {
	return p.project(func(person *study.Person) []float64 {
		if in(person) {
			return []float64{1}
		}
		return nil
	}, y)[0]
}

func everyone(*study.Person) bool { return true }

// truths gives those of a result's rows, by the labels of [labelled].
func (p population) truths(got parsed) map[string]float64 {
	truths := map[string]float64{"E(Y)": p.mean(everyone, p.effect)}
	_, terms := judged(got.Estimates)
	names := []string{"(Intercept)", "s1", "s0", "t1", "t0"}
	values := func(person *study.Person) (g []float64) {
		for _, term := range terms {
			g = append(g, []float64{1, person.S[1], person.S[0], person.T[1], person.T[0]}[slices.Index(names, term)])
		}
		return g
	}
	for a, v := range p.project(values, p.effect) {
		truths[terms[a]] = v
	}
	for _, e := range got.Bins {
		in := func(person *study.Person) bool { // a null end is NaN, and fails every comparison
			change := result.Number(person.S[1] - person.S[0])
			return !(e.Low != nil && change <= *e.Low) && !(e.High != nil && change > *e.High)
		}
		if e.Estimator == "eif" && e.Target == "tau" {
			truths[e.Term] = p.mean(in, p.effect)
			truths["share "+e.Term] = p.mean(everyone, func(person *study.Person) float64 { return map[bool]float64{true: 1}[in(person)] })
		}
	}
	return truths
}

// curve returns each arm's true mean along an axis, as a polynomial of degree 6 fitted between two points.
func (p population) curve(axis string, from, to float64) func(at float64) [2]float64 {
	along := map[string][2]float64{"s1": {0, 1}, "s0": {1, 0}, "change": {-1, 1}}[axis]
	powers := func(x float64) (g []float64) {
		for k, u := 0, (2*x-from-to)/(to-from); k <= 6; k++ {
			g = append(g, math.Pow(u, float64(k)))
		}
		return g
	}
	var eta [2][]float64
	for arm := range eta {
		eta[arm] = p.project(func(person *study.Person) []float64 {
			if x := along[0]*person.S[0] + along[1]*person.S[1]; x >= from && x <= to {
				return powers(x)
			}
			return nil
		}, func(person *study.Person) float64 { return p.means(person)[arm] })
	}
	return func(at float64) [2]float64 {
		return [2]float64{floats.Dot(eta[0], powers(at)), floats.Dot(eta[1], powers(at))}
	}
}

// labelled returns eif's rows for the effect and the shares, by a label of each.
func labelled(got parsed) map[string]result.Estimate {
	rows := map[string]result.Estimate{}
	for _, e := range slices.Concat(got.Effects, got.Estimates, got.Bins) {
		if e.Estimator == "eif" && e.Target == "tau" {
			rows[e.Term] = e
		} else if e.Estimator == "eif" && e.Target == "share" {
			rows["share "+e.Term] = e
		}
	}
	return rows
}
