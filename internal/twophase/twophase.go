// Package twophase finds, from who was assayed, the times at which a study's rule for the assay changes.
package twophase

import "math"

// The limits, all heuristic.
const (
	// Rows are seldom assayed if their share is under seldom times that of the later rows.
	seldom = 0.1
	// A deviance of plainGap needs four or five assays to be missed in a row, which chance does about once in a
	// hundred studies. plainStep allows for a search over all times.
	plainGap  = 9
	plainStep = 16
)

// Row is one person's time, and whether the post-treatment variable was measured.
type Row struct {
	Time    float64
	Assayed bool
}

// AssayedFrom returns the time before which rows are seldom or never assayed, if there is one. The rows must be in order of time.
func AssayedFrom(rows []Row) (time float64, found bool) {
	return likeliest(rows, plainGap, func(before, after tally) bool { return before.share() < seldom*after.share() })
}

// Step returns the time from which the share that is assayed plainly differs, if there is one. The rows must be in order of time.
func Step(rows []Row) (time float64, found bool) {
	return likeliest(rows, plainStep, func(tally, tally) bool { return true })
}

// likeliest returns the change point of greatest binomial likelihood among those that are allowed, if its deviance is over least.
func likeliest(rows []Row, least float64, allowed func(before, after tally) bool) (time float64, found bool) {
	var all, before tally
	for _, r := range rows {
		all.add(r)
	}
	if all.assayed == 0 || all.assayed == all.rows {
		return 0, false
	}
	null := all.logLikelihood()
	for i, r := range rows {
		after := tally{all.rows - before.rows, all.assayed - before.assayed}
		if i > 0 && r.Time > rows[i-1].Time && allowed(before, after) {
			if deviance := 2 * (before.logLikelihood() + after.logLikelihood() - null); deviance > least {
				time, found, least = r.Time, true, deviance
			}
		}
		before.add(r)
	}
	return time, found
}

type tally struct{ rows, assayed float64 }

func (t *tally) add(r Row) {
	t.rows++
	if r.Assayed {
		t.assayed++
	}
}

func (t tally) share() float64 { return t.assayed / t.rows }

func (t tally) logLikelihood() (sum float64) {
	for _, count := range [2]float64{t.assayed, t.rows - t.assayed} {
		if count > 0 {
			sum += count * math.Log(count/t.rows)
		}
	}
	return sum
}
