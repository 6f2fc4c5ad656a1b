package regression

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// PostTerm is a term in the post-treatment variables: powers of S and T, each less a centre,
// perhaps times a function of the covariates.
type PostTerm struct {
	Powers [2]int
	Center [2]float64
	Times  *sample.Column // nil for 1
	// Knots, if not nil, make it a piece of a natural spline in S instead; see [splinePiece].
	Knots []float64
	// At, if not nil, makes it the indicator of that value of S instead.
	At *float64
}

// PostModel is a design whose first columns hold only covariates, and whose others hold
// post-treatment variables. A copy can gain columns without changing the original.
type PostModel struct {
	Design
	// Free is the number of those first columns, and Scalings standardise the others.
	Free     int
	Scalings []sample.Scaling
	// Terms describe the last columns.
	Terms []PostTerm
	// Center is where [PostModel.Power] takes its powers about.
	Center [2]float64
}

// NewPostModel returns one that has only a design's columns.
func NewPostModel(d Design) *PostModel { return &PostModel{Design: d, Free: len(d.Columns)} }

// Power returns the term S^ofS·T^ofT, about the model's centre.
func (p *PostModel) Power(ofS, ofT int) PostTerm {
	return PostTerm{Powers: [2]int{ofS, ofT}, Center: p.Center}
}

// AddFree adds a column that holds only covariates.
func (p *PostModel) AddFree(name string, column *sample.Column) {
	column.Store()
	p.Names = slices.Insert(slices.Clone(p.Names), p.Free, name)
	p.Columns = slices.Insert(slices.Clone(p.Columns), p.Free, column)
	p.Free++
}

// AddColumn standardises and adds one that holds S, and that only the caller can evaluate elsewhere.
// It must come before any term.
func (p *PostModel) AddColumn(s *sample.Sample, name string, column []float64) {
	p.Scalings = append(slices.Clip(p.Scalings), sample.Standardise(column, p.Intercept))
	p.Design = p.With(name, s.Stored(column))
}

// Propose returns the standardised columns of some terms, and a function that adds them.
func (p *PostModel) Propose(s *sample.Sample, terms ...PostTerm) (columns []*sample.Column, add func()) {
	var scalings []sample.Scaling
	for _, t := range terms {
		column := t.column(s)
		scaling := sample.Standardise(column, p.Intercept)
		scalings, columns = append(scalings, scaling), append(columns, t.proposed(s, column, scaling))
	}
	return columns, func() {
		for _, column := range columns {
			p.Design = p.With("S", column)
		}
		p.Scalings, p.Terms = slices.Concat(p.Scalings, scalings), slices.Concat(p.Terms, terms)
	}
}

// DropTerm takes out the term that has a column which [PostModel.Propose] gave.
func (p *PostModel) DropTerm(column *sample.Column) {
	k := slices.Index(p.Columns, column) - p.Free
	term := k - (len(p.Scalings) - len(p.Terms))
	p.Design = p.Without([]*sample.Column{column})
	p.Scalings, p.Terms = slices.Delete(slices.Clone(p.Scalings), k, k+1), slices.Concat(p.Terms[:term], p.Terms[term+1:])
}

// AddTerms adds some terms.
func (p *PostModel) AddTerms(s *sample.Sample, terms ...PostTerm) {
	_, add := p.Propose(s, terms...)
	add()
}

// proposed returns the column of a term's standardised values. That of a power of S takes no room unless it is added.
func (t PostTerm) proposed(s *sample.Sample, values []float64, scaling sample.Scaling) *sample.Column {
	if !s.Lean || t.Times != nil || t.Knots != nil || t.At != nil || t.Powers[1] > 0 {
		return s.Stored(values)
	}
	return s.Computed(sample.Exact(s.S), func(dst, x []float64) {
		for i, v := range x {
			power := 1.0
			for range t.Powers[0] {
				power *= v - t.Center[0]
			}
			dst[i] = power
		}
		simd.Affine(dst, 1/scaling.Scale, dst, -scaling.Center/scaling.Scale)
	})
}

func (t PostTerm) column(s *sample.Sample) []float64 {
	column := scratch.Column[float64](s.Rows())
	if t.Times == nil {
		simd.Fill(column, 1)
	} else {
		copy(column, t.Times.Run(column, 0))
	}
	if t.Knots != nil {
		splinePiece(column, make([]float64, s.Rows()), s.S, t.Knots)
	}
	for i := 0; t.At != nil && i < len(column); i++ {
		if s.S[i] != *t.At {
			column[i] = 0
		}
	}
	for variable, values := range s.Post() {
		for range t.Powers[variable] {
			for i, v := range values {
				column[i] *= v - t.Center[variable]
			}
		}
	}
	return column
}

// Regrouped returns the model in a new order of the rows.
func (p *PostModel) Regrouped(r *sample.Regrouping) *PostModel {
	p = new(*p)
	p.Design, p.Terms = p.Design.Regrouped(r), slices.Clone(p.Terms)
	for k := range p.Terms {
		p.Terms[k].Times = r.Column(p.Terms[k].Times)
	}
	return p
}

// Offsets sets dst to the part of the linear predictor that no post-treatment variable moves.
func (p *PostModel) Offsets(dst, beta []float64, places []int, work *Work) {
	p.PredictAt(dst, beta[:p.Free], places, work)
	shift := 0.0
	for k, s := range p.Scalings {
		shift -= beta[p.Free+k] * s.Center / s.Scale
	}
	simd.Affine(dst, 1, dst, shift)
}

// Slope returns the coefficient of the k-th column after the free ones, in its own units.
func (p *PostModel) Slope(beta []float64, k int) float64 { return beta[p.Free+k] / p.Scalings[k].Scale }

// AddTermsAt adds the terms' part of the linear predictor to dst, at one value of S and of T for each place.
func (p *PostModel) AddTermsAt(dst, beta []float64, places []int, at [2][]float64, work *Work) {
	n, first := len(dst), len(p.Scalings)-len(p.Terms)
	both := work.Scratch(2 * n)
	column, centred := both[:n], both[n:]
	for k, t := range p.Terms {
		coefficient := p.Slope(beta, first+k)
		if t.Knots != nil {
			splinePiece(column, centred, at[0], t.Knots)
			simd.Axpy(dst, coefficient, column, dst)
			continue
		}
		if t.Times == nil {
			simd.Fill(column, coefficient)
		} else {
			sample.Gather(column, t.Times, places)
			simd.Affine(column, coefficient, column, 0)
		}
		for variable, power := range t.Powers {
			if power > 0 {
				simd.Affine(centred, 1, at[variable], -t.Center[variable])
			}
			for range power {
				simd.Mul(column, column, centred)
			}
		}
		simd.Axpy(dst, 1, column, dst)
	}
}
