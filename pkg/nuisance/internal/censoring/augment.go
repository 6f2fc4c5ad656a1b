package censoring

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Time is cut into about so many bins (heuristic). The error that they leave where G is wrong falls as their number squared.
const usualBins = 10

// bin is a stretch of time in which Q is taken as constant. The integral in the pseudo-outcome is then a sum, so its cost
// is linear in the rows; and it still has mean 0 wherever G is right. With W = 1/G, a row that reaches the bin adds
//
//	Q·(W at the bin's start − W at its end)
//
// where the second is the row's own inverse weight if its follow-up ends there.
type bin struct {
	// start is the first index, and middle that of the median loss, at whose time Q is taken.
	start, middle int
	// loss is the mean cost of an event between this middle and the next.
	loss float64
}

// setBins gives the bins about equal sums of their share of the losses and their share of the events.
func (m *Model) setBins() {
	losses := m.hazards[Lost].whole.exits
	var events []sample.Span
	if m.hazards[Event] != nil {
		events = m.hazards[Event].whole.exits
	}
	allLosses, allEvents := float64(countRows(losses)), float64(countRows(events))
	first, share, later := 0, 0.0, events
	for k, run := range losses {
		for ; len(later) > 0 && later[0].Low < run.Low; later = later[1:] {
			share += float64(later[0].Len()) / allEvents
		}
		if k > 0 && share > 2.0/usualBins {
			m.bins = append(m.bins, binOf(losses[first:k]))
			first = k
		}
		if first == k {
			share = 0
		}
		share += float64(run.Len()) / allLosses
	}
	m.bins = append(m.bins, binOf(losses[first:]))
	m.bins[0].start = 0
	for k := range m.bins {
		m.bins[k].loss = m.meanLoss(m.bins[k].middle, m.nextMiddle(k))
	}
}

func binOf(losses []sample.Span) bin {
	left, k := countRows(losses)/2, 0
	for ; left >= losses[k].Len(); k++ {
		left -= losses[k].Len()
	}
	return bin{start: losses[0].Low, middle: losses[k].Low}
}

func (m *Model) nextMiddle(k int) int {
	if k+1 == len(m.bins) {
		return len(m.Rows)
	}
	return m.bins[k+1].middle
}

// meanLoss returns that of the events between two indexes, or 0 if there is none.
func (m *Model) meanLoss(from, to int) float64 {
	var sum, count float64
	for _, row := range m.Rows[from:to] {
		if m.times.Exit(row) == Event {
			sum += m.times.loss(m.times.Time[row])
			count++
		}
	}
	return sum / max(count, 1)
}

// augmentation is the storage for a chunk of rows.
type augmentation struct {
	// expected is the mean loss of a row that is at risk at the middle of a bin. atStart and atEnd are its W there.
	expected, atStart, atEnd []float64
	survives, ifExits        []float64
}

// augment sets the pseudo-outcomes of some rows, whose inverse weights and relative hazards of censoring are set.
// It goes backwards in time, as Q must.
func (m *Model) augment(f *Fit, rows sample.Span) {
	f.Outcomes = scratch.ResizeColumn(f.Outcomes, len(m.Rows))
	a, losses := &f.chunk, f.Outcomes[rows.Low:rows.High]
	for _, column := range [...]*[]float64{&a.expected, &a.atStart, &a.atEnd, &a.survives, &a.ifExits} {
		*column = scratch.Resize(*column, rows.Len())
	}
	simd.Mul(losses, m.losses[rows.Low:], f.Inverse[rows.Low:])
	if m.hazards[Event] != nil {
		m.addIntegral(losses, f, rows)
	}
	if m.times.Summary == RestrictedMean {
		simd.Affine(losses, -1, losses, m.times.Horizon-m.times.Landmark)
	}
}

func (m *Model) addIntegral(dst []float64, f *Fit, rows sample.Span) {
	a := &f.chunk
	for exit := range Lost {
		if m.hazards[exit] != nil {
			f.hazards[exit].setRelative(rows)
		}
	}
	clear(a.expected)
	copy(a.atEnd, f.Inverse[rows.Low:])
	for k, b := range slices.Backward(m.bins) {
		m.stepBack(f, k)
		reach := max(b.start-rows.Low, 0) // the rows from here on reach the bin
		if reach >= rows.Len() {
			continue
		}
		atStart, atEnd := a.atStart[reach:], a.atEnd[reach:]
		f.hazards[Lost].between(atStart, 0, b.start)
		m.invert(atStart)
		simd.Axpy(atEnd, -1, atEnd, atStart)
		simd.AddProduct(dst[reach:], a.expected[reach:], atEnd)
		copy(atEnd, atStart)
	}
}

// stepBack takes the expected losses from the middle of the next bin to that of this one. In between, a row
// either stays at risk or has an event, whose kind goes by the hazards.
func (m *Model) stepBack(f *Fit, k int) {
	a, from, to := &f.chunk, m.bins[k].middle, m.nextMiddle(k)
	f.hazards[Event].between(a.survives, from, to)
	if m.hazards[Competing] == nil {
		simd.Fill(a.ifExits, m.bins[k].loss)
	} else {
		const tiny = 1e-300 // where neither has any hazard
		simd.Affine(a.ifExits, m.bins[k].loss, a.survives, 0)
		f.hazards[Competing].between(a.atStart, from, to)
		simd.Axpy(a.survives, 1, a.atStart, a.survives)
		simd.Affine(a.survives, 1, a.survives, tiny)
		simd.Div(a.ifExits, a.ifExits, a.survives)
	}
	simd.Affine(a.survives, -1, a.survives, 0)
	simd.Exp(a.survives, a.survives)
	simd.Axpy(a.expected, -1, a.ifExits, a.expected)
	simd.Mul(a.expected, a.expected, a.survives)
	simd.Axpy(a.expected, 1, a.ifExits, a.expected)
}
