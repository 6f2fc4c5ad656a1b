package missing

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/twophase"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/censoring"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Where the outcome is a time, S is often assayed in the cases and in a sample of the rest. The model of who is
// assayed must see all that the sampler saw: the whole time and status, and not only what is known at the horizon.
//
// The rest may be drawn only from those who finished. No row that left early can then be stood for by one like it, so
// the weights come in three steps:
//
//  1. for censoring before the time from which rows are assayed, given X alone, over the whole cohort;
//  2. for the assay, among the rows that are left;
//  3. for any later censoring, given S and X, among those that were assayed.
//
// The first assumes that early censoring is unrelated to S, given X. In a case-cohort study it has nothing to do.

// samplingGroup is some rows that have one regression for the assay.
type samplingGroup struct {
	holds func(place int) bool
	// shown has what they show of the outcome, by place.
	shown [][]float64
}

// assays lists an arm's rows that have a time and that keep accepts, in order of time.
func (m *Model) assays(arm int, keep func(place int) bool) (list []twophase.Row) {
	for _, place := range m.places(arm, keep) {
		if p := m.patterns[place]; p == complete || p == lacksS {
			list = append(list, twophase.Row{Time: m.Times.Time[m.sample.Order[place]], Assayed: p == complete})
		}
	}
	slices.SortFunc(list, func(a, b twophase.Row) int { return cmp.Compare(a.Time, b.Time) })
	return list
}

func (m *Model) status(place int) censoring.Exit { return m.Times.Status(m.sample.Order[place]) }

// findEarlyLeavers marks the rows that were censored before any such rows were assayed, or hardly any, and gives them a model.
func (m *Model) findEarlyLeavers(arm int) {
	if m.places(arm, m.having(lacksS)) == nil {
		return
	}
	from, found := twophase.AssayedFrom(m.assays(arm, func(place int) bool { return m.status(place) == censoring.Lost }))
	if !found {
		return
	}
	a, times := &m.arms[arm], m.Times
	times.Horizon = from
	a.assayedFrom, a.early = from, censoring.New(m.sample, times, m.places(arm, m.hasTime), m.linear)
	for i, row := range a.early.Rows {
		if times.Exit(row) == censoring.Lost {
			m.patterns[a.early.Places[i]] = leftEarly
		}
	}
}

// samplingGroups divides an arm by status, if it is augmented. A status whose rows were never assayed joins the censored.
func (m *Model) samplingGroups(arm int) (groups []samplingGroup, err error) {
	s, all := m.sample, func(int) bool { return true }
	if m.Times.Event == nil {
		return []samplingGroup{{all, [][]float64{s.Y}}}, nil
	}
	if !m.Augmented {
		event, followed, lost := m.Times.AtHorizon()
		return []samplingGroup{{all, [][]float64{s.Sorted(event), s.Sorted(followed), s.Sorted(lost)}}}, nil
	}
	var assayed [censoring.Followed]bool
	for _, place := range m.places(arm, m.having(complete)) {
		assayed[m.status(int(place))] = true
	}
	for status := range censoring.Followed {
		holds := func(place int) bool {
			own := m.status(place)
			return own == status && assayed[own] || status == censoring.Lost && !assayed[own]
		}
		rows := m.assays(arm, holds)
		if rows != nil && !assayed[status] {
			return nil, fmt.Errorf("in the %s arm only rows that had an event show S, so none can stand for the other %d", sample.ArmNames[arm], len(rows))
		}
		if rows != nil {
			groups = append(groups, samplingGroup{holds, m.timeColumns(rows)})
		}
	}
	return groups, nil
}

// timeColumns returns, by place, what the chance of an assay may follow among some rows: the time, whether
// that reaches the horizon, and whether it reaches one at which their share that is assayed plainly changes.
func (m *Model) timeColumns(rows []twophase.Row) [][]float64 {
	s := m.sample
	times := sample.Filled(s.Sorted(m.Times.Time), 0)
	step, found := twophase.Step(rows)
	if !found {
		step = math.Inf(1)
	}
	followed, late := make([]float64, len(times)), make([]float64, len(times))
	for place, time := range times {
		if m.Times.Exit(s.Order[place]) == censoring.Followed {
			followed[place] = 1
		}
		if time >= step {
			late[place] = 1
		}
	}
	return [][]float64{times, followed, late}
}

// AssayedFrom returns the time before which an arm's censored rows are weighted for given X alone, and their number.
func (m *Model) AssayedFrom(arm int) (time float64, rows int) {
	return m.arms[arm].assayedFrom, len(m.places(arm, m.having(leftEarly)))
}
