package nuisance

// Assay describes an arm in which the outcome is a time, and only some rows show S.
type Assay struct {
	// LeftEarly rows were censored before the time From, until which such rows were seldom or never assayed. They are
	// weighted for given the covariates alone, so their censoring is taken as unrelated to S. Both may be 0.
	From      float64
	LeftEarly int

	// Assayed is the arm's mean outcome among the weighted rows that show S. AssayedGivenX is the same with censoring allowed
	// for given the covariates alone, and Whole is that among all the arm's rows. None is adjusted for confounding. The
	// last two agree if the weights are right, and all three if censoring is also unrelated to S.
	Assayed, AssayedGivenX, Whole float64
	// StdError is that of Whole, and AssayError that of the others' difference from it, as far as the draw for the assay explains it.
	StdError, AssayError float64
}

// Assay returns an arm's, or nil unless the options are [Options.Augmented] and some of its rows have a time but no S.
// It fits further models, and is for the full sample.
func (f *Fit) Assay(arm int) (*Assay, error) {
	if f.missing == nil {
		return nil, nil
	}
	c, ok, err := f.missing.Compare(arm)
	if !ok {
		return nil, err
	}
	a := &Assay{Assayed: c.Assayed, AssayedGivenX: c.AssayedGivenX, Whole: c.Whole, StdError: c.StdError, AssayError: c.AssayError}
	a.From, a.LeftEarly = f.model.missing.AssayedFrom(arm)
	return a, nil
}
