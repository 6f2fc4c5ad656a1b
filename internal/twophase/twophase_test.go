package twophase

import "testing"

// rows returns one at each whole time, of which every early-th is assayed before 600, and every late-th from then on. 0 stands for none.
func rows(early, late int) (list []Row) {
	for time := range 1000 {
		every := early
		if time >= 600 {
			every = late
		}
		list = append(list, Row{float64(time), every > 0 && time%every == 0})
	}
	return list
}

func TestTheTimesAtWhichTheRuleChanges(t *testing.T) {
	for _, c := range []struct {
		early, late   int
		gap, hasAStep bool
	}{{4, 4, false, false}, {0, 4, true, true}, {100, 2, true, true}, {10, 2, false, true}, {1, 0, false, true}, {0, 0, false, false}, {1, 1, false, false}} {
		from, gap := AssayedFrom(rows(c.early, c.late))
		step, found := Step(rows(c.early, c.late))
		if gap != c.gap || found != c.hasAStep || (gap && from != 600) || (found && step != 600) {
			t.Errorf("%+v: assayed from %v (%v), with a step at %v (%v)", c, from, gap, step, found)
		}
	}
}

func TestNoChangeFallsWithinATie(t *testing.T) {
	tied := rows(0, 1)
	for i := range tied {
		tied[i].Time = 5
	}
	if from, found := AssayedFrom(tied); found {
		t.Errorf("assayed from %v", from)
	}
}
