package nuisance

import "slices"

// bend is a column of an outcome model that holds S: a power of S less a centre, perhaps
// times a function of the covariates. In a study that has T, it may hold a power of that too.
type bend struct {
	powers [2]int // of S and of T
	center [2]float64
	times  []float64 // in the model's order
	// knots, if not nil, make it a piece of a natural spline in S instead; see [splinePiece].
	knots []float64
}

// power returns a bend about the model's centre.
func (o *outcomeModel) power(ofS, ofT int) bend {
	return bend{powers: [2]int{ofS, ofT}, center: o.center}
}

// offerBend offers a bend to the model.
func (o *outcomeModel) offerBend(m *Model, form Form, covariates []string, b bend) offer {
	column := slices.Repeat([]float64{1}, m.Rows())
	copy(column, b.times)
	if b.knots != nil {
		splinePiece(column, make([]float64, m.Rows()), m.s, b.knots)
	}
	for variable, values := range [2][]float64{m.s, m.t} {
		for range b.powers[variable] {
			for i, v := range values {
				column[i] *= v - b.center[variable]
			}
		}
	}
	scaling := standardise(column, o.intercept)
	return offer{form: form, covariates: covariates, columns: [][]float64{column}, take: func() {
		o.design, o.scalings, o.bends = o.with("S", column), append(slices.Clip(o.scalings), scaling), append(slices.Clip(o.bends), b)
	}}
}

func (o *outcomeModel) addBend(m *Model, b bend) { o.offerBend(m, "", nil, b).take() }

// addFree adds a column that does not hold S.
func (o *outcomeModel) addFree(name string, column []float64) {
	o.names, o.columns = slices.Insert(slices.Clone(o.names), o.free, name), slices.Insert(slices.Clone(o.columns), o.free, column)
	o.free++
}

// Bend is what learning adds to the line of [Block.MeanLine]. With d = S − Center, row
// i's mean outcome is higher by Slopes[i]·d + Square·d² + Cube·d³.
type Bend struct {
	Center float64
	// Slopes is empty where the slope is the same in every row.
	Slopes       []float64
	Square, Cube float64
}

// Degree returns the highest power of S in the mean outcome.
func (b *Bend) Degree() int {
	switch {
	case b.Cube != 0:
		return 3
	case b.Square != 0:
		return 2
	}
	return 1
}

// Straight reports whether nothing is added.
func (b *Bend) Straight() bool { return len(b.Slopes) == 0 && b.Degree() == 1 }

// PolynomialOutcome reports whether the mean outcome is at most a cubic in S, which
// [Block.MeanLine] and [Block.MeanBend] then give between them.
func (m *Model) PolynomialOutcome() bool {
	return m.t == nil && m.outcome[0].terms == nil && m.outcome[0].family == leastSquares
}

// MeanBend returns an arm's departure from its line. It must not be changed.
func (b *Block) MeanBend(arm int) *Bend { return &b.bends[arm] }

func (o *outcomeModel) evaluateBend(dst *Bend, f *Fit, arm int, places []int) {
	*dst = Bend{Slopes: dst.Slopes[:0]}
	for k, b := range o.bends {
		dst.Center = b.center[0]
		coefficient := o.slope(f, arm, 1+k)
		switch b.powers[0] {
		case 1:
			if len(dst.Slopes) == 0 {
				dst.Slopes = resize(dst.Slopes, len(places))
				clear(dst.Slopes)
			}
			for i, place := range places {
				dst.Slopes[i] += coefficient * b.times[place]
			}
		case 2:
			dst.Square = coefficient
		case 3:
			dst.Cube = coefficient
		}
	}
}

// add adds the bend to dst, at so many values s for each row.
func (b *Bend) add(dst, s []float64, each int) {
	for i := 0; i*each < len(s); i++ {
		slope, out := 0.0, dst[i*each:][:each]
		if len(b.Slopes) > 0 {
			slope = b.Slopes[i]
		}
		for k, v := range s[i*each:][:each] {
			d := v - b.Center
			out[k] += d * (slope + d*(b.Square+d*b.Cube))
		}
	}
}
