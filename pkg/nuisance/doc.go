// Package nuisance fits the three models that the estimators of Lu, Jiang and
// Ding rest on: the probability of treatment π(X), the mean outcome μ_z(S, X) in
// each arm, and the law p_z(S, X) of the post-treatment variable S in each arm.
//
// [New] prepares a study and fits it. [Model.Fit] fits it again under row
// weights, which is how a resample is given. [Fit.Blocks] evaluates a fit at
// the rows.
//
// A study may have sampling weights, an S that is constant in one arm, missing values
// and a censored outcome; see [Data] and [Options]. The models of what is missing are
// fitted with the others, and a [Block] hides them: its rows can be summed as if complete.
//
// A study may also have a second post-treatment variable, [Data.T]. Its law given S
// is then a fourth model, and a block has a [Second].
//
// # Parts
//
// This package checks its input, puts the models together, and shows them as blocks. Each model is a
// package below internal, which is given the sample and knows nothing of the whole:
//
//	sample       the rows, sorted by arm
//	regression   generalised linear models, splines and score tests
//	selection    forward selection of terms, and cross-fitted predictions
//	pursuit      the linear scores in which several regressions curve
//	treatment    π(X)
//	outcome      μ_z(S, X)
//	density      the interface of a law of S; below it kernel, locationscale, ordinal and point
//	second       the law of T
//	missing      weights for missing values, with those of package censoring
//
// # Conventions
//
//   - A pair is indexed by arm: 0 is control, and 1 treated.
//   - A row is a place in the [Data]. Inside, rows are sorted by arm, and a place is
//     a row's position in that order.
//   - Weights count as numbers of copies of each row, and nil means equal weights.
//   - A law of S is given by its quantiles at [Model.Nodes]. A normal score is Φ⁻¹(F(S | X)).
//     Under [Ordinal] it is also given by the chances of its cells, which the estimators take instead.
//   - A [Model] may be shared among goroutines. A [Fit] and its [Block] may not, and
//     their storage is used again by the next fit.
package nuisance
