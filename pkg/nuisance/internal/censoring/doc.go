// Package censoring makes an outcome of a time to an event, and allows for the rows that were lost before the
// horizon. Censoring is taken as unrelated to the time, given the columns of the models.
//
// A [Model] belongs to one arm. It has a [Cox] model of the hazard of censoring, which gives G(t), a row's
// chance of being uncensored at t. The inverse probability of censoring weight (IPCW) of a row that was
// not lost is 1/G at its own time.
//
// An augmented model also has a Cox model of the event, and one of any competing event. They give Q(t), the mean
// outcome of a row that is still at risk at t. Each row, lost or not, then has the pseudo-outcome
//
//	Y* = Δ·Y/G(T) + ∫ Q(t)/G(t) dM(t)
//
// where Δ marks a row that was not lost, and M is the martingale of censoring. The mean of Y* given the columns
// is that of Y if either G or Q is right (Robins and Rotnitzky 1992; Rubin and van der Laan 2007).
//
// No hazard need be proportional: its coefficients may differ between a few periods of time.
package censoring
