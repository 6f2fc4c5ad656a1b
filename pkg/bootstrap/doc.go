// Package bootstrap draws resamples as row weights, and turns the replicates
// of any statistic into standard errors, intervals and simultaneous bands. It
// knows nothing of the statistic. [Pool] joins the analyses of several imputations.
//
// # Conventions
//
//   - A resample is a weight for each row, never a copy of the table.
//   - A unit is what is drawn: a row, or a whole cluster.
//   - Replicate i depends only on the design, the seed and i, so replicates may be
//     drawn in any order, on any machine.
//   - A level is a probability, such as 0.95. Intervals are two-sided.
//   - What cannot be had from too few replicates is NaN.
//
// Quantiles and intervals follow Davison and Hinkley, Bootstrap Methods and their
// Application (1997), chapter 5.
package bootstrap
